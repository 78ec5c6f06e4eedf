"""isofact:variogram"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputString

from ...core.choices import DEFAULT_MIN_PAIRS, LAG_METHODS
from ..compat import TABLE
from ..parameters import ELEVATION, WEIGHTING, Parameter, choice, number, switch, text
from .base import MODELS, REPORT, Algorithm, layer_output

if TYPE_CHECKING:
    from ...core.variogram.pairs import Direction
    from ..inputs import Inputs
    from ..outputs import Outputs


class Variogram(Algorithm):
    ID, TITLE, GROUP = "variogram", "Experimental variogram", MODELS
    TAGS = "variogram, semivariogram, madogram, correlogram, indicator, anisotropy, autocorrelation"
    HELP = """Shows how samples differ as the distance between them grows: for all directions together, or along the
    azimuths that you list. The report also has the variogram map, in which anisotropy shows as a streak.

    The table has a row for each lag with pairs: its azimuth and any dip, its number, its pairs, their mean distance,
    and gamma, the estimator's value. Samples at one place are not merged here; their pairs fall in the first lag.

    Pair weights steady the variogram of clustered samples, and give each lag a standard error; use them on normal
    scores. Flexible lags cluster the pairs by their separation, so that there is no width or direction to choose.
    Either one also fits a model, as does a variogram text with a ? in it."""
    BASIC = ("INPUT", "FIELD", "LAGS", "MAX_DISTANCE", "AZIMUTHS", "ESTIMATOR", "SCORES")
    ADVANCED = (
        *("PAIR_WEIGHTS", "LAG_METHOD", "MIN_PAIRS", "VARIOGRAM"),
        *("TOLERANCE", "BANDWIDTH", "CUTOFF", *WEIGHTING, "NONDETECT_FIELD", "NEGATIVE_LIMITS", "NODATA", "SEED"),
    )
    IN_3D = (*ELEVATION, "DIPS")
    OWN = {
        "PAIR_WEIGHTS": Parameter(
            "Weight the pairs",
            switch(False),
            "Gives each lag its least variance, and a standard error. Seconds for 1,000 samples, minutes for 3,000.",
        ),
        "LAG_METHOD": Parameter(
            "Kind of lags",
            choice(LAG_METHODS),
            "Of one width, or flexible: clusters of pairs, by default out to half the samples' width.",
        ),
        "MIN_PAIRS": Parameter(
            "Fewest pairs in a flexible lag",
            number(DEFAULT_MIN_PAIRS, 1, whole=True),
            "A smaller cluster is merged into the nearest.",
        ),
        "VARIOGRAM": Parameter(
            "Variogram to draw or fit",
            text(),
            "Such as ? nugget + ? spherical(?), where each ? is fitted to the lags. It is of the scores only if the "
            "lags are. Empty: one is chosen for pair weights and flexible lags, and otherwise there is none.",
        ),
    }
    OUTPUTS = {"OUTPUT": layer_output("Lags", TABLE, "A row for each lag."), "REPORT": REPORT}
    VALUES = {"FITTED_VARIOGRAM": (QgsProcessingOutputString, "Fitted variogram")}
    MERGES_SAMPLES = False

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.choices import ESTIMATORS
        from ...core.transform.fitting import sample_scores
        from ...core.variogram.experimental import LagOptions, variogram_map
        from ...core.variogram.study import StudyOptions, study_variogram

        progress, samples, of_scores = inputs.progress, inputs.samples, inputs.switch("SCORES")
        samples.require_variation()
        if not of_scores:
            samples.require_measured("A variogram of raw values")
        lags = LagOptions(
            inputs.whole("LAGS"),
            inputs.number("MAX_DISTANCE"),
            read_directions(inputs, samples.dimension == 3),
            inputs.choice("ESTIMATOR", ESTIMATORS),
            inputs.number("CUTOFF"),
        )
        options = StudyOptions(
            lags,
            inputs.choice("LAG_METHOD", LAG_METHODS),
            inputs.whole("MIN_PAIRS"),
            inputs.switch("PAIR_WEIGHTS"),
            inputs.fit.template,
        )
        values = (
            sample_scores(samples, inputs.transform, inputs.whole("SEED"), progress) if of_scores else samples.values
        )
        study = study_variogram(samples.points, values, options, progress.part(0, 0.8))
        outputs.results["FITTED_VARIOGRAM"] = str(study.model or "")
        if outputs.wants("REPORT"):
            from ...ui.reports.variogram import variogram_report

            surface = variogram_map(samples.points, values, lags, progress.part(0.8, 0.95))
            outputs.write_report(variogram_report(samples, study, surface, lags.estimator, of_scores, outputs.record()))
        outputs.write_table("OUTPUT", study.table())


def read_directions(inputs: Inputs, in_3d: bool = False) -> list[Direction]:
    from ...core.variogram.pairs import directions_of

    cone = inputs.read("Double", "TOLERANCE"), inputs.number("BANDWIDTH") or float("inf")
    return directions_of(inputs.numbers("AZIMUTHS"), inputs.numbers("DIPS"), *cone, in_3d)
