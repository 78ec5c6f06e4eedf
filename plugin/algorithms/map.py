"""isofact:map"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..parameters import ELEVATION, GRID, LEVELS, MODELLING, SEARCH
from .base import DISTRIBUTION_RASTERS, MAPS, REPORT, Algorithm, model_output

if TYPE_CHECKING:
    from ...core.estimation.estimator import Estimator
    from ...core.estimation.local import Statistics
    from ...core.model import Model
    from ..inputs import Inputs
    from ..outputs import Outputs


class Map(Algorithm):
    ID, TITLE, GROUP = "map", "Map with uncertainty", MAPS
    TAGS = "kriging, interpolation, interpolate, probability, quantile, exceedance, multigaussian, surface"
    HELP = """Maps what the value is likely to be at every cell, and how sure that is. Choose a layer and a field, and
    press Run: the histogram and the variogram are fitted for you.

    You get the mean (the best estimate), the variance, the probability of exceeding each threshold, and quantiles:
    the true value lies between P5 and P95 nine times in ten. With no threshold, one near the median is used.

    Read the report's verdict first. It says how well the samples were predicted when each was left out.

    The method is simple kriging of declustered normal scores, mixed over plausible histograms and variograms. Each
    result is for the point at a cell's centre."""
    BASIC: Sequence[str] = ("INPUT", "FIELD", "THRESHOLDS", "QUANTILES", *GRID)
    ADVANCED: Sequence[str] = ("REFERENCE", "MODEL", *MODELLING, *SEARCH)
    IN_3D = (*ELEVATION, *LEVELS)
    OUTPUTS = {**DISTRIBUTION_RASTERS, "OUTPUT_MODEL": model_output(), "REPORT": REPORT}
    NEEDS_GAUSSIAN = True

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.estimation.estimator import on_grid
        from ...core.io.geotiff import precision_for

        progress, samples, grid = inputs.progress, inputs.samples, inputs.grid
        statistics = outputs.statistics(samples.values)
        outputs.prepare_rasters(grid, self.bands(statistics), precision_for(samples.values))
        model = self.model(inputs)
        tiles = on_grid(self.estimator(inputs, model, statistics), grid, progress.part(0.25, 0.85))
        previews = outputs.write_rasters(tiles, samples.name)
        outputs.write_model(model)
        if outputs.wants("REPORT"):
            from ...ui.reports.model import maps_section, model_report

            diagnosis, maps = (
                inputs.diagnosis(model, progress.part(0.85, 0.9)),
                maps_section(previews, grid, samples.points),
            )
            outputs.write_report(model_report(self.ID.capitalize(), diagnosis, outputs.record(), [maps]))

    def model(self, inputs: Inputs) -> Model:
        return inputs.model(inputs.progress.part(0, 0.25))

    def bands(self, statistics: Statistics) -> dict[str, list[str]]:
        return statistics.bands

    def estimator(self, inputs: Inputs, model: Model, statistics: Statistics) -> Estimator:
        from ...core.estimation.local import LocalDistributions

        return LocalDistributions(
            model, inputs.samples, statistics, inputs.neighbourhood, inputs.drift, inputs.grid.cells, inputs.progress
        )
