"""The default neighbourhood of a large survey: all the targets in a tile share one set of samples.

Tiles are the cells of a quadtree, or an octree, that is split until each is about as wide as the circle of its 32
nearest samples. So tiles are small among the samples and large in a gap, and they depend on the samples alone. A tile
takes the samples nearest to its centre, and then some from each of ever coarser thinnings of the survey. Those reach
across a gap, and from one survey line to the next, where the nearest samples would all be on one side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..data.space.nearest import nearest_in_numpy
from ..runtime.arrays import Array, subset
from ..runtime.cancelling import check_cancelled

# benchmarks/satellite.py measures what these give, and the tests hold the seams between tiles.
_WIDTH_RANK, _WIDTH = 32, 1.2  # A tile is at most 1.2 times as wide as the distance to its 32nd sample.
_NEAREST, _NEAREST_IN_GAP = 72, 200  # The first fills the tile, with a margin of about two sample spacings.
_THINNING = 2.5  # Each thinning keeps one sample in each cell of a lattice this many times coarser than the last.
_FROM_EACH, _FROM_EACH_IN_GAP = 10, 40
_GAP = 4.0  # A tile is in a gap if its centre is this many sample spacings from any sample.


class Tiles(NamedTuple):
    """For each tile that has targets, their rows and the samples that they are kriged from."""

    rows: list[Array]
    samples: list[Array]


class TileSearch:
    def __init__(self, points: Array, stretch: float) -> None:
        """Elevations are multiplied by `stretch`."""
        self._scales = np.array([1.0, 1.0, stretch])[: points.shape[1]]
        points = points * self._scales
        self._tree, self._corner = cKDTree(points), points.min(axis=0)
        self._side = float(np.ptp(points, axis=0).max()) * (1 + 1e-9)
        reach = self._tree.query(points[subset(len(points), 2000)], [9])[0]
        self._spacing = max(float(np.median(reach)) / 1.6, 1e-9 * self._side)  # 1.6 is sqrt(8 / pi).
        self._thinnings, kept, size = [], np.arange(len(points)), self._spacing
        while len(kept) > _FROM_EACH_IN_GAP:
            check_cancelled()
            size *= _THINNING
            position = (points[kept] - self._corner) / size
            central_first = np.argsort(((position % 1 - 0.5) ** 2).sum(axis=1), kind="stable")
            kept = np.sort(kept[central_first[np.unique(_keys(position[central_first]), return_index=True)[1]]])
            self._thinnings.append((kept, cKDTree(points[kept])))

    def around(self, targets: Array) -> Tiles:
        tile, centres = self._tiles_of(targets * self._scales - self._corner)
        is_in_gap, samples = self._tree.query(centres)[0] > _GAP * self._spacing, {}
        for kind, nearest, each in (
            (~is_in_gap, _NEAREST, _FROM_EACH),
            (is_in_gap, _NEAREST_IN_GAP, _FROM_EACH_IN_GAP),
        ):
            if kind.any():
                found = [nearest_in_numpy(self._tree, centres[kind], min(nearest, self._tree.n))]
                found += [
                    kept[nearest_in_numpy(tree, centres[kind], min(each, tree.n))] for kept, tree in self._thinnings
                ]
                samples.update(zip(np.flatnonzero(kind).tolist(), map(np.unique, np.hstack(found))))
        rows = np.split(np.argsort(tile, kind="stable"), np.cumsum(np.bincount(tile))[:-1])
        return Tiles(rows[: len(centres)], [samples[number] for number in range(len(centres))])

    def _tiles_of(self, offsets: Array) -> tuple[Array, Array]:
        """Return the number of each target's tile, and the tiles' centres."""
        tile, waiting, size = np.empty(len(offsets), dtype=np.intp), np.arange(len(offsets)), self._side
        centres = [np.empty((0, offsets.shape[1]))]
        while len(waiting):
            cells = np.floor(offsets[waiting] / size)
            _, first, own = np.unique(_keys(cells), return_index=True, return_inverse=True)
            middles = self._corner + (cells[first] + 0.5) * size
            is_tile = size <= _WIDTH * self._tree.query(middles, [min(_WIDTH_RANK, self._tree.n)])[0][:, 0]
            done = is_tile[own]
            tile[waiting[done]] = sum(map(len, centres)) + (np.cumsum(is_tile) - 1)[own[done]]
            centres.append(middles[is_tile])
            waiting, size = waiting[~done], size / 2
        return tile, np.vstack(centres)


def _keys(positions: Array) -> Array:
    """Return a different number for each cell of a unit lattice that holds one of these positions."""
    cells = np.floor(positions).T
    keys = cells[0] + 1j * cells[1]
    if len(cells) == 3:
        keys = np.unique(keys, return_inverse=True)[1] + 1j * cells[2]
    return keys
