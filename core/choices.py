"""The values of each named option. It imports nothing, so the plugin can declare its dialogs without numpy.

Saved Processing models refer to a choice by its place: add to the end, and never reorder.
"""

DEFAULT_SEED = 1

PRIORS = ("empirical", "lognormal", "exponential")
PIECES = ("linear", "exponential", "monomial")
METHODS = ("likelihood", "least squares")
SILLS = ("rescale", "hold")
ESTIMATORS = ("variogram", "madogram", "correlogram", "indicator")
TRENDS = ("none", "linear", "quadratic")  # by degree
SCHEMES = ("leave-one-out", "k-fold", "spatial blocks")
