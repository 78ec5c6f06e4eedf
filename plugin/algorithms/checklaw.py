"""isofact:checklaw"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputString

from ..parameters import MODELLING, without
from .base import MODELS, REPORT, Algorithm, model_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class CheckLaw(Algorithm):
    ID, TITLE, GROUP = "checklaw", "Check the law", MODELS
    TAGS = "bivariate, bigaussian, isofactorial, madogram, indicator, h-scatterplot, connectivity, hermitian, mosaic"
    HELP = """In a gaussian field the extremes scatter; in a vein or a plume they connect. This tells which law the
    samples follow, recommends one in plain words, and saves a model under it for 'Disjunctive kriging' and 'Simulate'.

    It keeps the gaussian law unless the evidence is clear, which takes some hundreds of samples with close
    neighbours."""
    BASIC = ("INPUT", "FIELD")
    ADVANCED = without(MODELLING, "LAW", "DRIFT")
    OUTPUTS = {"OUTPUT_MODEL": model_output(optional=False), "REPORT": REPORT}
    VALUES = {"RECOMMENDED_LAW": (QgsProcessingOutputString, "Recommended law")}

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.inference.advice import advise
        from ...ui.reports.laws import law_report

        advice = advise(inputs.samples, inputs.model_options, inputs.progress.part(0, 0.9))
        outputs.write_model(advice.model)
        outputs.results["RECOMMENDED_LAW"] = str(advice.model.law)
        if outputs.wants("REPORT"):
            outputs.write_report(law_report(advice, inputs.samples, outputs.record()))
