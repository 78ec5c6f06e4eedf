"""The user's data in the core's own types: samples, targets, grids, polygons and files."""
