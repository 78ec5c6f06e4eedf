"""Gaussian simulation: an unconditional field, plus the kriging of what it misses at the samples."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, chunks, generator
from ..estimation.conditioning import Conditioned, Group, prior_groups
from ..kriging.search import Neighbourhood
from ..model import Member, Model
from ..progress import Progress, counted
from ..space.grid import Grid, Tile
from ..space.rasters import Raster
from ..survey.samples import Samples
from .lattice import Lattice, positions_on
from .nodes import Nodes, empty_nodes, simulated_nodes
from .options import Observer, SimulationOptions
from .unconditional import SampleTies, Unconditional

_BATCH_NODES = 16_000_000
_WIDEST_BATCH = 64


class _Batch(NamedTuple):
    group: int
    numbers: list[int]
    is_watched: bool


class GaussianSimulation:
    """Each realization has a member and a random stream of its own, so it is the same however many are asked for.

    Every M realizations use each of the M members once, in a fresh order. In a block the nugget has averaged out.
    """

    def __init__(
        self,
        model: Model,
        samples: Samples | None,
        grid: Grid,
        options: SimulationOptions,
        neighbourhood: Neighbourhood,
        drift: Sequence[Raster],
        progress: Progress,
    ) -> None:
        options.require_room(grid)
        self.model, self._grid, self._options, self._parts = model, grid, options, options.parts
        self._is_point = self._parts == 1 and not options.direct_blocks
        fine = grid.divided(self._parts)
        self.lattice = Lattice.of(fine)
        self._width = int(np.clip(_BATCH_NODES // self.lattice.size, 1, _WIDEST_BATCH))
        rounds = range(math.ceil(options.realizations / len(model.members)))
        self._owners = np.concatenate(
            [generator(options.seed, "members", turn).permutation(len(model.members)) for turn in rounds]
        ).tolist()
        self._groups, self._residuals = prior_groups(model), np.empty((0, len(model.members)))
        self._ties: dict[bool, SampleTies] = {}
        self._last_prior: tuple[int, Unconditional] | None = None
        sites = None
        if samples is not None:
            passes = math.ceil(options.realizations / len(self._groups) / self._width)
            conditioned = Conditioned(model, samples, neighbourhood, 4 * passes * self.lattice.size, progress)
            self._groups, self._residuals, sites = conditioned.groups(), conditioned.residuals, conditioned.sites
            positions = positions_on(fine, self.lattice, samples.points)
            kinds = {group.variogram.is_smooth for group in self._groups}
            self._ties = {smooth: SampleTies(self.lattice, positions, sites.tolerance, smooth) for smooth in kinds}
            progress.note(f"Conditioning on {sites.neighbourhood}, each at its own place.")
        self._targets = simulated_nodes(grid, self._parts, drift, sites, progress)
        self._is_empty = empty_nodes(self._targets, self.lattice.size)

    def tiles(self, progress: Progress, observe: Observer | None = None) -> Iterator[Tile]:
        """A realization at a time, those of one variogram together."""
        count, members = self._options.realizations, self.model.members
        width = min(self._width, math.ceil(count / progress.workers)) if progress.has_executor else self._width
        batches = []
        for index, group in enumerate(self._groups):
            numbers = [k for k in range(count) if self._owners[k] in group.members]
            batches += [_Batch(index, numbers[part], observe is not None) for part in chunks(len(numbers), width)]
        self._last_prior = None
        drawn = progress.in_turn(self._draw, batches, [len(batch.numbers) for batch in batches])
        methods: Counter[str] = Counter()
        for (method, fields, stack), batch in zip(drawn, batches):
            methods[method] += len(stack)
            for row, (k, values) in enumerate(zip(batch.numbers, stack)):
                if observe:
                    observe(k, members[self._owners[k]], fields[row].reshape(self.lattice.shape), values)
                yield Tile(self._grid.whole, {"realizations": values}, k * len(values))
        self._last_prior = None
        progress.note("Drew " + " and ".join(f"{counted(n, 'realization')} by {by}" for by, n in methods.items()) + ".")

    def _draw(self, progress: Progress, batch: _Batch) -> tuple[str, Array, list[Array]]:
        """The method, the fields if they are watched, and the values."""
        group, members, last = self._groups[batch.group], self.model.members, self._last_prior
        if last is None or last[0] != batch.group:
            ties = self._ties[group.variogram.is_smooth] if group.kriging else None
            prior = Unconditional(group.variogram, self.lattice, ties, self._is_point, progress.part(0, 0))
            self._last_prior = last = batch.group, prior
        owners = [self._owners[k] for k in batch.numbers]
        own = {k: members[k] if self._is_point else members[k].averaged(group.variogram.nugget) for k in set(owners)}
        fields, means = self._fields(batch.numbers, group, last[1], progress.part(0, 0.7))
        values = list(progress.part(0.7, 1).map(self._values, list(zip(map(own.__getitem__, owners), fields, means))))
        return last[1].method, fields if batch.is_watched else fields[:0], values

    def _fields(self, batch: list[int], group: Group, prior: Unconditional, progress: Progress) -> tuple[Array, Array]:
        """Each realization's field, before its member's scale, and its mean."""
        model, kriging = self.model, group.kriging
        owners = [self._owners[k] for k in batch]
        fields = np.empty((len(batch), self.lattice.size))
        means = np.zeros(fields.shape) if model.drift.rasters else model.means(np.ones((1, 1))).T[owners]

        def draw(row: int) -> Array:
            return prior.draw(generator(self._options.seed, "realizations", batch[row]), fields[row])

        at_samples = np.column_stack(list(progress.part(0, 0.4).map(draw, range(len(batch)))))
        if kriging:
            estimate = kriging.interpolator((self._residuals / model.scales)[:, owners] - at_samples)
        without_nugget = None if self._is_point else np.zeros((1, len(self.lattice.shape)))

        def condition(targets: Nodes) -> None:
            for part in chunks(len(targets.numbers), kriging.sites.batch) if kriging else ():
                progress.check()
                fields[:, targets.numbers[part]] += estimate(targets.points[part], without_nugget)
            if model.drift.rasters:
                means[:, targets.numbers] = model.means(model.drift.columns(targets.points, targets.rasters)).T[owners]

        list(progress.part(0.4, 1).map(condition, self._targets))
        fields[:, self._is_empty] = np.nan
        return fields, means

    def _values(self, task: tuple[Member, Array, Array]) -> Array:
        """[level, row, column]."""
        member, field, mean = task
        return self._grid.averaged(member.anamorphosis(member.scale * field + mean), self._parts)
