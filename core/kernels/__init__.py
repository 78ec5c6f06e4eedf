"""numba forms of the hot loops. Only `core.acceleration` imports them; each has a numpy twin at its caller."""
