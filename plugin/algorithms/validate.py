"""isofact:validate"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ..compat import POINTS, TABLE
from ..parameters import MODELLING, SEARCH, Parameter, text
from .base import MODELS, REPORT, Algorithm, layer_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Validate(Algorithm):
    ID, TITLE, GROUP = "validate", "Cross-validate", MODELS
    TAGS = "validation, leave-one-out, k-fold, accuracy, error, RMSE, CRPS, coverage"
    HELP = """Predicts each sample without it, to show how good a map from these samples and settings would be.

    RMSE is the typical error of the mean. CRPS scores the whole distribution; lower is better. Coverage is the share
    of samples between their P5 and P95, and should be near 0.9.

    Leave-one-out flatters clustered samples, which always have a close neighbour. Spatial blocks hold out whole
    areas."""
    BASIC = ("INPUT", "FIELD", "SCHEME", "FOLDS", "MODEL", "COMPARE_LAWS")
    ADVANCED = ("BLOCK_SIZE", "REFIT", *MODELLING, *SEARCH)
    OWN = {
        "COMPARE_LAWS": Parameter(
            "Laws to compare, such as hermitian(2); indicator(10)",
            text(),
            "With semicolons between. Each is fitted, and judged on the same folds as the model.",
        )
    }
    OUTPUTS = {
        "OUTPUT": layer_output(
            "Validated samples",
            POINTS,
            "The samples, ending in fold, observed, mean, variance, error, q5, q95 and crps.",
        ),
        "COMPARISON": layer_output(
            "Laws compared",
            TABLE,
            "A row for each law, the model's first: rmse, crps, coverage, and the standard error of its gap in crps.",
            optional=True,
        ),
        "REPORT": REPORT,
    }
    VALUES = {
        "RMSE": (QgsProcessingOutputNumber, "RMSE"),
        "CRPS": (QgsProcessingOutputNumber, "CRPS"),
        "COVERAGE": (QgsProcessingOutputNumber, "Share in the 90% interval"),
    }
    COPIES_SAMPLES = True

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        import numpy as np

        from ...core.choices import SCHEMES
        from ...core.estimation.validation import ValidationOptions, compare_laws, comparison_table, cross_validate
        from ...core.laws import parse_law

        progress, samples, neighbourhood = inputs.progress, inputs.samples, inputs.neighbourhood
        options = ValidationOptions(
            inputs.choice("SCHEME", SCHEMES), inputs.whole("FOLDS"), inputs.number("BLOCK_SIZE"), inputs.whole("SEED")
        )
        laws = list(map(parse_law, inputs.texts("COMPARE_LAWS")))
        model = inputs.model(progress.part(0, 0.2))
        refit = inputs.model_options if inputs.switch("REFIT") and not inputs.text("MODEL") else None
        laws = [law for law in dict.fromkeys(laws) if law != model.law]
        middle = 0.2 + 0.7 / (1 + len(laws))
        validation = cross_validate(model, samples, options, neighbourhood, progress.part(0.2, middle), refit)
        others = compare_laws(
            laws, model, samples, inputs.model_options, options, neighbourhood, progress.part(middle, 0.9), bool(refit)
        )
        compared = {model.law: validation, **others}
        outputs.results.update(RMSE=validation.rmse, CRPS=validation.crps, COVERAGE=validation.coverage)
        if outputs.wants("REPORT"):
            from ...ui.reports.laws import comparison_section
            from ...ui.reports.model import model_report

            diagnosis = inputs.diagnosis(model, progress.part(0.9, 0.95), validation)
            answers = [comparison_section(compared)] if others else []
            outputs.write_report(model_report("Validation", diagnosis, outputs.record(), answers=answers))
        outputs.write_table("COMPARISON", comparison_table(compared))
        columns = validation.columns()
        values = samples.by_row(np.array(list(columns.values())))
        outputs.write_points("OUTPUT", inputs.rows, list(columns), values)
