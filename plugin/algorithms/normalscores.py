"""isofact:normalscores"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.choices import DESPIKINGS
from ..compat import POINTS
from ..parameters import MODELLING, Parameter, choice, number
from .base import MODELS, Algorithm, layer_output, model_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class NormalScores(Algorithm):
    ID, TITLE, GROUP = "normalscores", "Normal scores", MODELS
    TAGS = "normal scores, gaussian, transform, anamorphosis, despiking, ties, non-detects, censored, Gibbs"
    HELP = """Turns values into standard normal scores, for use in other tools.

    Tied values and non-detects have no score of their own. 'Classical' gives ties one score. 'Random', 'local average'
    and 'blend' put them in an order. 'Gibbs' draws sets of scores that agree with the order of the values and with
    their variogram; the score is then their mean, and score_sd their spread. 'Automatic' is Gibbs where there are
    non-detects or one value holds a tenth of the samples, and otherwise blend.

    A mean over sets is too smooth for a variogram. Use the sets for that."""
    BASIC = ("INPUT", "FIELD", "METHOD", "SETS")
    ADVANCED = MODELLING
    OWN = {
        "METHOD": Parameter("Method", choice(DESPIKINGS), "How ties and non-detects get their scores."),
        "SETS": Parameter(
            "Score sets to add", number(0, 0, whole=True), "Each is a column: score_1, score_2 and so on."
        ),
    }
    OUTPUTS = {
        "OUTPUT": layer_output("Scores", POINTS, "The samples, ending in any sets, score_sd and score."),
        "OUTPUT_MODEL": model_output(),
    }
    COPIES_SAMPLES = True

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        import numpy as np

        from ...core.inference.normalscores import scores_by

        progress, samples, method = inputs.progress, inputs.samples, inputs.choice("METHOD", DESPIKINGS)
        scores = scores_by(
            method,
            samples,
            inputs.model_options,
            inputs.whole("SETS"),
            progress.part(0, 0.7),
            outputs.wants("OUTPUT_MODEL"),
        )
        if scores.model:
            outputs.write_model(scores.model)
        columns = scores.columns()
        outputs.write_points("OUTPUT", inputs.rows, list(columns), samples.by_row(np.array(list(columns.values()))))
