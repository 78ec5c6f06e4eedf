"""isofact:map"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..parameters import GRID, MODELLING, SEARCH
from .base import MAPS, REPORT, Algorithm, model_output, raster_output

if TYPE_CHECKING:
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
    BASIC = ("INPUT", "FIELD", "THRESHOLDS", "QUANTILES", *GRID)
    ADVANCED = ("REFERENCE", "MODEL", *MODELLING, *SEARCH)
    OUTPUTS = {
        "MEAN": raster_output("Mean", "The conditional mean.", optional=False),
        "VARIANCE": raster_output("Variance", "The conditional variance."),
        "PROBABILITY": raster_output("Probability of exceeding", "A band for each threshold."),
        "QUANTILE": raster_output("Quantiles", "A band for each quantile."),
        "OUTPUT_MODEL": model_output(),
        "REPORT": REPORT,
    }

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.errors import IsofactError
        from ...core.estimation.diagnostics import diagnose
        from ...core.estimation.estimator import on_grid
        from ...core.estimation.local import LocalDistributions, default_threshold
        from ...core.io.geotiff import precision_for

        progress, samples, grid, statistics = inputs.progress, inputs.samples, inputs.grid, inputs.statistics
        if outputs.wants("PROBABILITY") and not statistics.thresholds:
            statistics = replace(statistics, thresholds=[default_threshold(samples, progress)])
        if not outputs.wants("QUANTILE"):
            statistics = replace(statistics, quantiles=())
        elif not statistics.quantiles:
            raise IsofactError("QUANTILES is empty. Give some, as in 5, 50, 95, or skip the quantile output.")
        outputs.prepare_rasters(grid, statistics.bands, precision_for(samples.values))
        model = inputs.model(progress.part(0, 0.25))
        estimator = LocalDistributions(
            model, samples, statistics, inputs.neighbourhood, inputs.drift, grid.cells, progress
        )
        previews = outputs.write_rasters(on_grid(estimator, grid, progress.part(0.25, 0.85)), samples.name)
        outputs.write_model(model)
        if outputs.wants("REPORT"):
            from ...ui.reports.model import maps_section, model_report

            diagnosis = diagnose(model, samples, inputs.transform, inputs.neighbourhood, progress.part(0.85, 0.9))
            outputs.write_report(
                model_report("Map", diagnosis, outputs.record(), [maps_section(previews, grid, diagnosis)])
            )
