"""Coordinate systems, grids, polygons and rasters, apart from any library that reads them."""
