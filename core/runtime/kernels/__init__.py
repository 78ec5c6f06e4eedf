"""numba forms of the hot loops. Only `core.acceleration` imports them; each has a twin in numpy, or in `moves`."""
