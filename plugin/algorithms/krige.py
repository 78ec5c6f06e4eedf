"""isofact:krige"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputString

from ..parameters import ELEVATION, FITTING, GRID, LEVELS, SEARCH
from .base import MAPS, Algorithm, raster_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Krige(Algorithm):
    ID, TITLE, GROUP = "krige", "Kriging of raw values", MAPS
    TAGS = "kriging, interpolation, interpolate, ordinary, simple, universal, external drift, block"
    HELP = """Classical kriging, with no transform: ordinary by default, simple with a known mean, or with a trend or
    drift rasters; of points, or of each cell's average.

    The variogram is of the raw values, and is used as it stands. Leave it empty to have one fitted.

    The kriging variance depends on where the samples are and not on their values, so it misleads for skewed data. For
    probabilities and intervals, use 'Map with uncertainty'."""
    BASIC = ("INPUT", "FIELD", "VARIOGRAM", *GRID)
    ADVANCED = (
        *(
            "REFERENCE",
            "KNOWN_MEAN",
            "DISPERSION_VARIANCE",
            "TREND",
            "DRIFT",
            "BLOCK_POINTS",
            "ERROR_VARIANCE",
            "ERROR_FIELD",
        ),
        *(*SEARCH, *FITTING, "NODATA"),
    )
    IN_3D = (*ELEVATION, *LEVELS)
    OUTPUTS = {
        "ESTIMATE": raster_output("Estimate", "The kriged value.", optional=False),
        "VARIANCE": raster_output("Kriging variance", "The variance of its error."),
    }
    VALUES = {"FITTED_VARIOGRAM": (QgsProcessingOutputString, "Variogram used")}

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.choices import TRENDS
        from ...core.estimation.estimator import on_grid
        from ...core.estimation.linear import KrigingOptions, LinearEstimates
        from ...core.io.geotiff import precision_for
        from ...core.space.blocks import block_nodes

        progress, samples, grid = inputs.progress, inputs.samples, inputs.grid
        outputs.prepare_rasters(grid, LinearEstimates.bands, precision_for(samples.values))
        options = KrigingOptions(
            inputs.fit,
            inputs.neighbourhood,
            inputs.number("KNOWN_MEAN"),
            inputs.choice("TREND", TRENDS),
            inputs.number("DISPERSION_VARIANCE"),
        )
        nodes = block_nodes(grid.block_sides(), count) if (count := inputs.whole("BLOCK_POINTS")) else None
        estimator = LinearEstimates(samples, options, inputs.drift, grid.cells, progress.part(0, 0.3), nodes)
        outputs.write_rasters(on_grid(estimator, grid, progress.part(0.3, 1)), samples.name)
        outputs.results["FITTED_VARIOGRAM"] = str(estimator.variogram)
