"""A model together with its samples. Every map, total and realization is conditioned through this package."""
