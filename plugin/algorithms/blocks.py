"""isofact:blocks"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .map import Map

if TYPE_CHECKING:
    from ...core.estimation.estimator import Estimator
    from ...core.estimation.local import Statistics
    from ...core.model import Model
    from ..inputs import Inputs


class Blocks(Map):
    ID, TITLE = "blocks", "Map of block averages"
    TAGS = "kriging, block, change of support, average, remediation unit, panel, probability"
    HELP = """As 'Map with uncertainty', but for the average over each cell in place of the point at its centre. Set the
    pixel size to the unit that you will dig or mine.

    An average varies less than a point does, and the nugget drops out of it, so the chance that a whole block is over
    a limit is not the chance that a point in it is. No simulation is needed."""

    def estimator(self, inputs: Inputs, model: Model, statistics: Statistics) -> Estimator:
        from ...core.volumes.blocks import BlockDistributions

        return BlockDistributions(
            model, inputs.samples, statistics, inputs.neighbourhood, inputs.drift, inputs.grid, inputs.progress
        )
