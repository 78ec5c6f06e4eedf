"""One class for each algorithm. `execute` imports the core itself, so that declaring a dialog costs nothing."""

from .backtransform import BackTransform
from .blocks import Blocks
from .checklaw import CheckLaw
from .decluster import Decluster
from .disjunctive import Disjunctive
from .fit import Fit
from .krige import Krige
from .map import Map
from .normalscores import NormalScores
from .predict import Predict
from .simulate import Simulate
from .simulatecategories import SimulateCategories
from .summarize import Summarize
from .validate import Validate
from .variogram import Variogram
from .variogramunits import VariogramUnits
from .volumes import Volumes

ALGORITHMS = (
    Map,
    Predict,
    Krige,
    Blocks,
    Disjunctive,
    Volumes,
    Simulate,
    SimulateCategories,
    Summarize,
    Fit,
    CheckLaw,
    Variogram,
    VariogramUnits,
    Validate,
    Decluster,
    NormalScores,
    BackTransform,
)
