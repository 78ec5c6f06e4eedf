"""isofact:disjunctive"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..parameters import MODELLING, PARAMETERS, SEARCH, Parameter, switch, without
from .base import DISTRIBUTION_RASTERS, raster_output
from .map import Map

if TYPE_CHECKING:
    from ...core.estimation.estimator import Estimator
    from ...core.estimation.local import Statistics
    from ...core.model import Model
    from ..inputs import Inputs


class Disjunctive(Map):
    ID, TITLE = "disjunctive", "Disjunctive kriging"
    TAGS = "kriging, interpolation, isofactorial, non-gaussian, indicator, probability, recoverable, tonnage, metal"
    HELP = """Maps under any law, for points or for blocks. Give the model that 'Check the law' wrote, or name a law.

    The variance is that of the estimate's error, averaged over all the values that the samples might have had: unlike
    that of 'Map with uncertainty', it does not follow the local level. Probabilities and quantiles do. They are
    repaired, since the method alone can give chances under 0 or over 1.

    Tonnage and metal are what each cell is expected to hold above each threshold. Add cells up for a total."""
    BASIC = ("INPUT", "FIELD", "LAW", "MODEL", "THRESHOLDS", "PIXEL_SIZE", "BLOCKS", "MASK")
    ADVANCED = (
        *("QUANTILES", "EXTENT", "REFERENCE", "THICKNESS", "DENSITY", "UNIT"),
        *without(MODELLING, "LAW", "DRIFT", "MODEL_UNCERTAINTY"),
        *SEARCH,
    )
    OWN = {
        "BLOCKS": Parameter("Of each cell's average", switch(False), "For laws with a normal or a gamma marginal."),
        "NEIGHBORS": PARAMETERS["NEIGHBORS"]._replace(help="0 for all. Empty: all of up to 200, else the nearest 32."),
    }
    OUTPUTS = {
        **Map.OUTPUTS,
        "MEAN": DISTRIBUTION_RASTERS["MEAN"]._replace(help="The estimate."),
        "VARIANCE": raster_output("Error variance", "Of the estimate."),
        "TONNAGE": raster_output("Tonnage", "Tonnes in each cell above each threshold.", by_default=False),
        "METAL": raster_output("Metal", "What those tonnes contain, in the unit of the total.", by_default=False),
    }
    NEEDS_GAUSSIAN, DEFAULT_LAW = False, "bigaussian"

    def model(self, inputs: Inputs) -> Model:
        from ...core.estimation.disjunctive import as_kriged

        return as_kriged(super().model(inputs))

    def bands(self, statistics: Statistics) -> dict[str, list[str]]:
        from ...core.estimation.disjunctive import reserve_bands

        return reserve_bands(statistics)

    def estimator(self, inputs: Inputs, model: Model, statistics: Statistics) -> Estimator:
        from dataclasses import replace

        from ...core.estimation.disjunctive import DisjunctiveEstimates
        from ..zones import read_ground, read_ledger

        samples, grid, ledger = inputs.samples, inputs.grid, replace(read_ledger(inputs), statistics=statistics)
        ground, blocks = read_ground(inputs, samples.crs, grid.surroundings), inputs.switch("BLOCKS")
        return DisjunctiveEstimates(model, samples, ledger, ground, inputs.neighbourhood, grid, blocks, inputs.progress)
