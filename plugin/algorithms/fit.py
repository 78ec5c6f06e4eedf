"""isofact:fit"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputString

from ..parameters import MODELLING
from .base import MODELS, REPORT, Algorithm, model_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Fit(Algorithm):
    ID, TITLE, GROUP = "fit", "Fit a model", MODELS
    TAGS = "variogram, semivariogram, likelihood, normal scores, anamorphosis, anisotropy"
    HELP = """Fits the transform to normal scores and their variogram, and saves them as a model file that the other
    algorithms take. Fit once, check the report, then map as often as you like.

    To pin some numbers and fit the rest, write the variogram with a ? for each one to fit:
    0.1 nugget + ? spherical(?, ?, azimuth=30)."""
    BASIC = ("INPUT", "FIELD", "VARIOGRAM")
    ADVANCED = ("MODEL", *MODELLING[1:])
    OUTPUTS = {"OUTPUT_MODEL": model_output(optional=False), "REPORT": REPORT}
    VALUES = {"FITTED_VARIOGRAM": (QgsProcessingOutputString, "Fitted variogram")}

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:

        model = inputs.model(inputs.progress.part(0, 0.8))
        outputs.write_model(model)
        outputs.results["FITTED_VARIOGRAM"] = str(model.variogram)
        if outputs.wants("REPORT"):
            from ...ui.reports.model import model_report

            diagnosis = inputs.diagnosis(model, inputs.progress.part(0.8, 0.9))
            outputs.write_report(model_report("Model", diagnosis, outputs.record()))
