"""isofact:decluster"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..compat import POINTS
from .base import MODELS, Algorithm, layer_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Decluster(Algorithm):
    ID, TITLE, GROUP = "decluster", "Declustering weights", MODELS
    TAGS = "declustering, cell, weights, clustered, preferential sampling"
    HELP = """Gives crowded samples less weight, so that a histogram or a mean stands for the area and not for where
    people chose to sample. The log gives the mean before and after.

    The output is the sample layer with a weight added, whose mean is 1. The other algorithms decluster by themselves;
    use this to see the weights, or to edit them and pass them on as a weight field."""
    BASIC = ("INPUT", "FIELD", "CELL_SIZE")
    ADVANCED = ("NODATA",)
    OUTPUTS = {"OUTPUT": layer_output("Weighted samples", POINTS, "The samples, ending in their weight.")}
    COPIES_SAMPLES, MERGES_SAMPLES = True, False

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.transform.fitting import sample_weights

        weights = sample_weights(inputs.samples, inputs.transform, inputs.progress)
        values = inputs.samples.by_row(len(weights) * weights[None])
        outputs.write_points("OUTPUT", inputs.rows, ["weight"], values)
