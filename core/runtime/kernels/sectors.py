"""The nearest samples in each sector. The numpy twin is `kriging.search.NeighbourSearch._sectors_in_numpy`."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .signatures import INTEGER, REAL, entry, filled, given, helper

_RUN = 16  # candidates that are measured together


@helper(False)
def turn(east: float, north: float) -> float:
    """Return a number from 0 to 4 that rises with the azimuth, and is cheaper."""
    share = north / max(abs(east) + abs(north), 1e-300) if east or north else 1.0
    return 1.0 - share if east >= 0 else 3.0 + share


@entry(
    given(2),
    given(2),
    given(1, INTEGER),
    given(1, INTEGER),
    given(2, INTEGER),
    given(2),
    given(2),
    INTEGER,
    REAL,
    filled(3, INTEGER),
    filled(1, INTEGER),
    fastmath=False,
)
def by_sector(
    samples: Array,
    targets: Array,
    without: Array,
    group: Array,
    candidates: Array,
    centres: Array,
    borders: Array,
    pool: int,
    radius: float,
    out: Array,
    is_open: Array,
) -> None:
    """Fill out[target, sector] from the `pool` nearest samples within the radius. Of equally near ones, the first.

    Each group of targets has candidates in the order of their distance from its centre. Where those are too few to be
    sure, the target `is_open`. Points and the `borders` between sectors are 3 x count.
    """
    sectors, each, size = out.shape[1], out.shape[2], candidates.shape[1]
    turns = np.array([turn(borders[0, k], borders[1, k]) - 1e-12 for k in range(1, sectors)])
    near, outward, squares = np.empty((3, size)), np.empty(size), np.empty(size)
    best, angles, own = np.empty((sectors, each)), np.empty(_RUN), np.empty(_RUN, np.int64)
    for t in range(len(group)):
        g = group[t]
        if t == 0 or g != group[t - 1]:
            for j in range(size):
                for axis in range(3):
                    near[axis, j] = samples[axis, candidates[g, j]]
                outward[j] = np.sqrt(
                    (near[0, j] - centres[0, g]) ** 2
                    + (near[1, j] - centres[1, g]) ** 2
                    + (near[2, j] - centres[2, g]) ** 2
                )
        x, y, z = targets[0, t], targets[1, t], targets[2, t]
        aside = np.sqrt((x - centres[0, g]) ** 2 + (y - centres[1, g]) ** 2 + (z - centres[2, g]) ** 2)
        best[:] = radius * radius
        seen, sure, is_full = 0, 0.0, False
        while seen < size and not is_full:
            start, run = np.uint64(seen), np.uint64(min(_RUN, size - seen))
            for j in range(run):
                east, north = near[0, start + j] - x, near[1, start + j] - y
                squares[start + j] = east**2 + north**2 + (near[2, start + j] - z) ** 2
                angles[j], own[j] = turn(east, north), 0
            for border in turns:
                for j in range(run):
                    own[j] += angles[j] >= border
            for j in range(run):
                sector, square, sample = np.uint64(own[j]), squares[start + j], candidates[g, start + j]
                if square <= best[sector, each - 1] and sample != without[t]:
                    place = each
                    while place and (
                        square < best[sector, place - 1]
                        or (square == best[sector, place - 1] and not 0 <= out[t, sector, place - 1] < sample)
                    ):
                        place -= 1
                        if place + 1 < each:
                            best[sector, place + 1], out[t, sector, place + 1] = (
                                best[sector, place],
                                out[t, sector, place],
                            )
                    if place < each:
                        best[sector, place], out[t, sector, place] = square, sample
            seen += int(run)
            # No sample that is still unseen is nearer than the root of this.
            sure = np.inf if seen == samples.shape[1] else max(outward[seen - 1] * (1 - 1e-9) - aside, 0.0) ** 2
            is_full = True
            for k in range(sectors):
                is_full &= best[k, each - 1] < sure
        is_open[t] = not is_full and seen < samples.shape[1] and np.sum(squares[:seen] < sure) < pool
        for k in range(sectors if seen > pool else 0):
            for place in range(each - 1, -1, -1):
                square, sample = best[k, place], out[t, k, place]
                if sample >= 0:
                    if square < max(outward[pool - 1] - aside, 0.0) ** 2 * (1 - 1e-9):
                        break
                    if (
                        np.sum(
                            (squares[:seen] < square) | ((squares[:seen] == square) & (candidates[g, :seen] < sample))
                        )
                        < pool
                    ):
                        break
                    out[t, k, place] = -1
