"""Constants that a kernel shares with its numpy form. This module can be imported without numba."""

# Bessel functions are slow, so a Matérn with no closed form is a cubic spline in ln(h). The tests hold it to 1e-10.
MATERN_LOG_START, MATERN_LOG_STEP, MATERN_PIECES = -28.0, 1 / 128, 4096
BLOCK = 256  # So many neighbouring samples share a bounding box in the sums over pairs. It affects only speed.
EDGE = 1e-9  # This share of a lag keeps rounding from moving a pair that lies on a boundary, as on a regular grid.
LAST_TIME = 9.0  # Dead leaves fall until then, when all but one place in 8,000 is covered.
