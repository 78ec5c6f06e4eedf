"""isofact:predict"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..compat import POINTS
from ..parameters import ELEVATION, MODELLING, SEARCH, Parameter, field
from .base import MAPS, Algorithm, layer_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Predict(Algorithm):
    ID, TITLE, GROUP = "predict", "Predict at points", MAPS
    TAGS = "kriging, interpolation, probability, quantile, wells, locations"
    HELP = """Gives the distribution of the value at each point of another layer, as 'Map with uncertainty' does at each
    cell.

    The output is the target layer with columns added: mean, variance, p_gt_500 for the probability of exceeding 500,
    and q95 for the 95% quantile. A multipoint becomes a row for each of its points."""
    BASIC = ("INPUT", "FIELD", "TARGETS", "THRESHOLDS", "QUANTILES")
    ADVANCED = ("MODEL", *MODELLING, *SEARCH)
    IN_3D = (*ELEVATION, "TARGET_ELEVATION_FIELD")
    OWN = {
        "TARGET_ELEVATION_FIELD": Parameter(
            "3D: elevation field of the targets", field("TARGETS"), "Empty: as for the samples."
        )
    }
    OUTPUTS = {
        "OUTPUT": layer_output(
            "Predictions", POINTS, "The targets, ending in mean, variance, probabilities and quantiles."
        )
    }
    NEEDS_GAUSSIAN = True

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        import numpy as np

        from ...core.estimation.estimator import at_points, warn_if_apart
        from ...core.estimation.local import LocalDistributions
        from ...core.space.elevations import warn_if_targets_outside

        progress, samples, statistics = inputs.progress, inputs.samples, inputs.statistics
        targets, points = inputs.other_points("TARGETS", inputs.text("TARGET_ELEVATION_FIELD"), keep=True)
        warn_if_apart(samples.points, points, "target layer", progress, samples.crs)
        warn_if_targets_outside(samples.points, points, progress)
        model = inputs.model(progress.part(0, 0.5))
        estimator = LocalDistributions(
            model, samples, statistics, inputs.neighbourhood, inputs.drift, len(points), progress
        )
        layers = at_points(estimator, points, progress.part(0.5, 0.95))
        outputs.write_points("OUTPUT", targets, statistics.fields, np.vstack(list(layers.values())))
