"""isofact:variogramunits"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core.choices import UNIT_METHODS
from ..compat import POINTS, TABLE
from ..parameters import ELEVATION, PARAMETERS, WEIGHTING, Parameter, choice, field, layer, switch, text
from .base import MODELS, REPORT, Algorithm, layer_output
from .variogram import read_directions

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class VariogramUnits(Algorithm):
    ID, TITLE, GROUP = "variogramunits", "Variogram in original units", MODELS
    TAGS = "variogram, semivariogram, normal scores, back-transform, hermite, skewed, block variance, dispersion"
    HELP = """Turns the variogram of normal scores into that of the values. For skewed or clustered samples this is far
    steadier than computing it from the values, but it assumes a multigaussian field: compare it with the direct
    variogram in the report.

    With samples, their lags are converted, along with a model fitted to the scores. With a model file alone, its
    variogram is converted. Either way the result is refitted to a text that 'Kriging of raw values' takes.

    In the table, gamma is the converted lag, scores is what it came from, and direct is the values' own; model and
    refitted are the converted model and its text at that distance."""
    BASIC = ("INPUT", "FIELD", "MODEL", "VARIOGRAM", "CAP", "STANDARDIZE", "BLOCK")
    ADVANCED = (
        *("METHOD", "LAGS", "MAX_DISTANCE", "AZIMUTHS", "TOLERANCE", "BANDWIDTH", "FIT_METHOD", *WEIGHTING),
        *("PRIOR", "LOWER_BOUND", "UPPER_BOUND", "NODATA", "SEED"),
    )
    IN_3D = (*ELEVATION, "DIPS")
    OWN = {
        "INPUT": Parameter("Samples", layer(POINTS, optional=True), "A point layer. It may be left out with a model."),
        "FIELD": PARAMETERS["FIELD"]._replace(make=field()),
        "VARIOGRAM": PARAMETERS["VARIOGRAM"]._replace(label="Variogram of the scores"),
        "AZIMUTHS": PARAMETERS["AZIMUTHS"]._replace(
            help="Degrees clockwise from north. Empty: the model's axes, or all directions together if it has none."
        ),
        "STANDARDIZE": Parameter("Standardize", switch(False), "Divides by the variance, so that the sill is 1."),
        "BLOCK": Parameter(
            "Block size", text(), "One side, or east and north: 100, 50. Gives the variance within and between blocks."
        ),
        "METHOD": Parameter(
            "Method", choice(UNIT_METHODS), "A Hermite series, or as a cross-check, 100,000 simulated pairs."
        ),
    }
    OUTPUTS = {"OUTPUT": layer_output("Lags", TABLE, "A row for each lag."), "REPORT": REPORT}
    VALUES = {
        "FITTED_VARIOGRAM": (QgsProcessingOutputString, "Variogram of the values"),
        "WITHIN_BLOCKS": (QgsProcessingOutputNumber, "Variance within blocks"),
        "BETWEEN_BLOCKS": (QgsProcessingOutputNumber, "Variance between blocks"),
    }

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.errors import IsofactError
        from ...core.io.model_file import read_model
        from ...core.variogram.conversion import ConversionOptions, convert_variogram
        from ...core.variogram.experimental import LagOptions

        has_samples, path = inputs.source("INPUT") is not None, inputs.text("MODEL")
        if has_samples and not inputs.text("FIELD"):
            raise IsofactError("The samples need a value field. Give FIELD, or leave INPUT empty and give a MODEL.")
        options = ConversionOptions(
            inputs.model_options,
            LagOptions(inputs.whole("LAGS"), inputs.number("MAX_DISTANCE"), read_directions(inputs)),
            inputs.choice("METHOD", UNIT_METHODS),
            inputs.switch("STANDARDIZE"),
            inputs.numbers("BLOCK"),
        )
        samples = inputs.samples if has_samples else None
        result = convert_variogram(samples, read_model(path) if path else None, options, inputs.progress.part(0, 0.9))
        outputs.results["FITTED_VARIOGRAM"] = str(result.refitted)
        if result.blocks:
            outputs.results.update(WITHIN_BLOCKS=result.blocks.within, BETWEEN_BLOCKS=result.blocks.between)
        if outputs.wants("REPORT"):
            from ...ui.reports.units import units_report

            outputs.write_report(units_report(result, samples, outputs.record()))
        outputs.write_table("OUTPUT", result.table())
