"""isofact:variogram"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..compat import TABLE
from ..parameters import WEIGHTING
from .base import MODELS, REPORT, Algorithm, layer_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Variogram(Algorithm):
    ID, TITLE, GROUP = "variogram", "Experimental variogram", MODELS
    TAGS = "variogram, semivariogram, madogram, correlogram, indicator, anisotropy, autocorrelation"
    HELP = """Shows how samples differ as the distance between them grows: for all directions together, or along the
    azimuths that you list. The report also has the variogram map, in which anisotropy shows as a streak.

    The table has a row for each lag with pairs: its azimuth, its number, its pairs, their mean distance, and gamma,
    the estimator's value. Samples at one place are not merged here; their pairs fall in the first lag."""
    BASIC = ("INPUT", "FIELD", "LAGS", "MAX_DISTANCE", "AZIMUTHS", "ESTIMATOR", "SCORES")
    ADVANCED = ("TOLERANCE", "BANDWIDTH", "CUTOFF", *WEIGHTING, "NODATA", "SEED")
    OUTPUTS = {"OUTPUT": layer_output("Lags", TABLE, "A row for each lag."), "REPORT": REPORT}
    MERGES_SAMPLES = False

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.choices import ESTIMATORS
        from ...core.transform.fitting import sample_scores
        from ...core.variogram.experimental import LagOptions, experimental_variogram, lag_table, variogram_map
        from ...core.variogram.pairs import Direction

        progress, samples, of_scores = inputs.progress, inputs.samples, inputs.switch("SCORES")
        samples.require_variation()
        cone = inputs.read("Double", "TOLERANCE"), inputs.number("BANDWIDTH") or float("inf")
        options = LagOptions(
            inputs.whole("LAGS"),
            inputs.number("MAX_DISTANCE"),
            [Direction(azimuth, 0.0, *cone) for azimuth in inputs.numbers("AZIMUTHS")],
            inputs.choice("ESTIMATOR", ESTIMATORS),
            inputs.number("CUTOFF"),
        )
        values = (
            sample_scores(samples, inputs.transform, inputs.whole("SEED"), progress) if of_scores else samples.values
        )
        lags = experimental_variogram(samples.points, values, options, progress.part(0, 0.6))
        if outputs.wants("REPORT"):
            from ...ui.reports.variogram import variogram_report

            surface = variogram_map(samples.points, values, options, progress.part(0.6, 0.9))
            outputs.write_report(
                variogram_report(samples, lags, surface, options.estimator, of_scores, outputs.record())
            )
        outputs.write_table("OUTPUT", lag_table(lags))
