"""One class for each algorithm. `execute` imports the core itself, so that declaring a dialog costs nothing."""

from .decluster import Decluster
from .fit import Fit
from .krige import Krige
from .map import Map
from .predict import Predict
from .validate import Validate
from .variogram import Variogram
from .variogramunits import VariogramUnits

ALGORITHMS = (Map, Predict, Krige, Fit, Variogram, VariogramUnits, Validate, Decluster)
