"""Gaussian fields on a lattice that take given values at the samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kriging.engine import Kriging, SampleLocations
from ...runtime.arrays import Array, chunks
from ...runtime.cancelling import check_cancelled
from ...runtime.tasks import in_threads
from ...variogram.structures import Variogram
from ..lattice import Lattice
from ..nodes import GridNodes
from ..unconditional import SampleNeighbours, Unconditional


class Layout(NamedTuple):
    """This is where the nodes and the samples are. Without samples `locations` is None, and `positions` is empty."""

    lattice: Lattice
    nodes: Sequence[GridNodes]
    locations: SampleLocations | None
    positions: Array  # of the samples, as fractional node numbers

    @property
    def points(self) -> Array:
        """The samples' places, from the first node."""
        return self.positions @ self.lattice.steps


class ConditionedFields:
    """Each is an unconditional field, plus the kriging of what it misses at the samples."""

    def __init__(self, variogram: Variogram, layout: Layout, with_nugget: bool) -> None:
        self._layout, self._kriging, ties = layout, None, None
        self._offsets = None if with_nugget else np.zeros((1, len(layout.lattice.shape)))
        if layout.locations:
            tolerance, is_smooth = layout.locations.tolerance, bool(variogram.smooth_shape)
            ties = SampleNeighbours(layout.lattice, layout.positions, tolerance, is_smooth)
            self._kriging = Kriging(layout.locations, variogram, np.zeros(len(layout.positions)))
        self._prior = Unconditional(variogram, layout.lattice, ties, with_nugget)

    def draw(self, streams: Sequence[np.random.Generator], at_samples: Array) -> Array:
        """Return [stream, field, node], given [stream, field, sample]."""
        fields = np.empty((*at_samples.shape[:2], self._layout.lattice.size))

        def fill(row: int) -> list[Array]:
            return [self._prior.draw(streams[row], field) for field in fields[row]]

        misses = at_samples - np.array(list(in_threads(fill, range(len(streams)))))
        if self._kriging is None:
            return fields
        flat, batch = fields.reshape(-1, fields.shape[2]), self._kriging.locations.batch
        estimate = self._kriging.interpolator(np.ascontiguousarray(misses.reshape(len(flat), -1).T))

        def condition(nodes: GridNodes) -> None:
            for part in chunks(len(nodes.numbers), batch):
                check_cancelled()
                flat[:, nodes.numbers[part]] += estimate(nodes.targets.points[part], self._offsets, 0)

        list(in_threads(condition, self._layout.nodes))
        return fields
