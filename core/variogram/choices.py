"""The named options of the variogram tools. As in `core.choices`: no imports, add to the end, and never reorder."""

LAG_METHODS = ("fixed", "self-organizing map", "k-means")
UNIT_METHODS = ("hermite", "monte carlo")
DEFAULT_MIN_PAIRS = 30
