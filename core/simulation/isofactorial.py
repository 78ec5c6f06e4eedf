"""Sequential simulation of a value, under any law."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..data.space.grid import Grid, Tile
from ..data.survey.samples import Samples
from ..kriging.search import Neighbourhood
from ..model.model import Model
from ..model.support import Support, require_support_model
from ..posterior.imputation import member_scores
from ..runtime.arrays import Array, generator
from ..runtime.messages import note
from .classes import ClassSimulation, SampleClasses
from .options import Observer, SimulationOptions


class IsofactorialSimulation:
    """Each node is drawn from the disjunctive kriging of the samples and the earlier nodes.

    The model's members differ only in their draw of any hidden scores.
    """

    is_approximate = True

    def __init__(
        self,
        model: Model,
        samples: Samples | None,
        grid: Grid,
        options: SimulationOptions,
        neighbourhood: Neighbourhood,
    ) -> None:
        law, member, shrinkage = model.law, model.without_uncertainty().members[0], None
        self._grid, self._options, self._scores, data = grid, options, np.empty((0, 1)), None
        if samples is not None:
            self._scores = member_scores(replace(model, members=(member,) * len(model.members)), samples)
            data = SampleClasses(samples.points, np.searchsorted(law.marginal.edges(), self._scores))
        if options.direct_blocks:
            require_support_model(law, "Direct block simulation")
            support = Support(law, member.anamorphosis, member.variogram, grid.block_sides())
            member = replace(member, anamorphosis=support.anamorphosis(), variogram=support.variogram())
            shrinkage = support.shrinkage
            note(f"Samples and blocks have the correlation r = {support.r:.3f}.")
        self.model, self._member = replace(model, members=(member,)), member
        self._loop = ClassSimulation(law, member.variogram, data, grid, options, neighbourhood, shrinkage)
        self.lattice = self._loop.lattice

    def tiles(self, observe: Observer | None = None) -> Iterator[Tile]:
        for k, scores in self._sequentially():
            scores[self._loop.is_empty] = np.nan
            values = self._options.averaged(self._grid, self._member.anamorphosis(scores))
            if observe:
                observe(k, self._member, scores.reshape(self.lattice.shape), values)
            yield Tile(self._grid.whole, {"realizations": values}, k * len(values))

    def _sequentially(self) -> Iterator[tuple[int, Array]]:
        """Scores are drawn within their classes. A thin class has one for all its nodes, so patches stay flat."""
        loop, count = self._loop, len(self._loop.classes.factors)
        for k, classes in loop.realizations():
            rng = generator(self._options.seed, "law", k)
            if self.model.law.marginal.is_discrete:
                scores = loop.classes.scores(classes, rng.random(len(classes)))
            else:
                scores = loop.classes.scores(np.arange(count), rng.random(count)).take(classes)
            scores[loop.their_nodes] = self._scores[loop.on_node, k % self._scores.shape[1]]
            yield k, scores
