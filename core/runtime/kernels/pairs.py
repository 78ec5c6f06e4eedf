"""Sums over pairs of samples, by lag. The numpy twin is `variogram.pairs._sums_in_numpy`."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .constants import BLOCK, EDGE
from .signatures import FLAG, INTEGER, REAL, entry, filled, given

_FEW_LAGS = 12  # Where a block spans fewer, a pass over it for each lag beats a store for each pair.


@entry(given(2), given(1), given(2), INTEGER, INTEGER, REAL, INTEGER, given(1), FLAG, FLAG, FLAG, filled(2))
def pair_sums(
    points: Array,
    values: Array,
    boxes: Array,
    first: int,
    last: int,
    width: float,
    lags: int,
    cone: Array,
    as_map: bool,
    absolute: bool,
    moments: bool,
    sums: Array,
) -> None:
    """Add the pairs of samples first to last with all later samples. The final row of sums takes those in no lag."""
    count, outside, inverse = len(values), len(sums) - 1.0, 1.0 / width
    reach = (width * (lags + 1) * (1.5 if as_map else 1.0)) ** 2
    distance, term, lag = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    # Neighbours mostly fall in one lag. With four copies of its sums, one addition need not wait for the last.
    copies, slot = np.zeros(16 * len(sums)), np.empty(BLOCK, np.uint32)
    ux, uy, uz, cosine, band = cone[0], cone[1], cone[2], cone[3], cone[4]
    for block in range(first // BLOCK, len(boxes)):
        for i in range(first, last):
            x, y, z, value = points[0, i], points[1, i], points[2, i], values[i]
            gap, far = 0.0, 0.0
            for axis in range(3):
                before, after = boxes[block, axis] - points[axis, i], points[axis, i] - boxes[block, 3 + axis]
                gap += max(before, after, 0.0) ** 2
                far += min(before, after) ** 2
            begin, end = max(block * BLOCK, i + 1), min((block + 1) * BLOCK, count)
            if begin >= end or (gap > reach if as_map else gap > (width * lags * (1 + EDGE)) ** 2):
                continue
            start, size = np.uint64(begin), np.uint64(end - begin)
            for j in range(size):
                dx, dy, dz = points[0, start + j] - x, points[1, start + j] - y, points[2, start + j] - z
                distance[j] = np.sqrt(dx * dx + dy * dy + dz * dz)
                lag[j] = min(max(np.ceil(distance[j] * inverse - EDGE) - 1.0, 0.0), outside)
                difference = values[start + j] - value
                term[j] = abs(difference) if absolute else difference * difference
            if as_map:
                for j in range(size):
                    east = np.rint((points[0, start + j] - x) * inverse * (1 - EDGE))
                    south = np.rint((y - points[1, start + j]) * inverse * (1 - EDGE))
                    inside = max(abs(east), abs(south), 2 * lags * abs(points[2, start + j] - z) * inverse) <= lags
                    lag[j] = (south + lags) * (2 * lags + 1) + east + lags if inside else outside
            elif cosine > 0 or band < np.inf:
                for j in range(size):
                    dx, dy, dz = points[0, start + j] - x, points[1, start + j] - y, points[2, start + j] - z
                    along = abs(dx * ux + dy * uy + dz * uz)
                    if along < cosine * distance[j] or distance[j] ** 2 - along**2 > band * band:
                        lag[j] = outside
            lowest = max(int(np.sqrt(gap) * inverse - 1e-6), 0)
            highest = min(int(np.sqrt(far) * inverse + 1e-6), lags - 1)
            if not as_map and highest - lowest < _FEW_LAGS:
                for own in range(min(lowest, highest), highest + 1):
                    pairs, distances, terms = 0.0, 0.0, 0.0
                    for j in range(size):
                        is_in = 1.0 if lag[j] == own else 0.0
                        pairs += is_in
                        distances += is_in * distance[j]
                        terms += is_in * term[j]
                    sums[own, 0] += pairs
                    sums[own, 1] += distances
                    sums[own, 2] += terms
            else:
                for j in range(size):
                    slot[j] = np.int32(lag[j]) * np.int32(16) + np.int32(j & np.uint64(3)) * np.int32(4)
                for j in range(size):
                    k = np.uint64(slot[j])
                    copies[k] += 1.0
                    copies[k + np.uint64(1)] += distance[j]
                    copies[k + np.uint64(2)] += term[j]
            if moments:
                for j in range(size):
                    k = np.uint64(np.int64(lag[j]))
                    sums[k, 3] += value + values[start + j]
                    sums[k, 4] += value * value + values[start + j] ** 2
    for row in range(len(sums)):
        for copy in range(4):
            for column in range(3):
                sums[row, column] += copies[16 * row + 4 * copy + column]
