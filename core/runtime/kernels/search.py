"""Nearest samples of many targets. The numpy twin is `kriging.search.nearest_in_numpy`.

The targets' box is halved again and again. At each level the samples too far from the box to matter are dropped, and
those among the nearest wherever the target lies are set aside, so a target chooses among a handful. Arithmetic is
strict, so that equal distances are equal here and in numpy; the lower index wins.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .signatures import INTEGER, entry, filled, given, helper

_LEAF = 16  # Targets in a leaf of the search. Set by hand; it affects only speed.
_MARGIN = 1e-12  # keeps rounding in the bounds from deciding a tie


@helper(False)
def _smallest(values: Array, count: int, rank: int, work: Array) -> float:
    """Return the value of that rank, from 0, among the first `count`."""
    if count <= 48:  # counting has no branches to mispredict
        best = np.inf
        for i in range(count):
            below = 0
            for j in range(np.uint64(count)):
                below += values[j] <= values[i]
            best = min(best, values[i] if below > rank else np.inf)
        return best
    for i in range(count):
        work[i] = values[i]
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = work[(low + high) // 2], low, high
        while i <= j:
            while work[i] < pivot:
                i += 1
            while work[j] > pivot:
                j -= 1
            if i <= j:
                work[i], work[j] = work[j], work[i]
                i += 1
                j -= 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            break
    return work[rank]


@entry(given(2), given(1, INTEGER), given(2), filled(1, INTEGER), filled(2, INTEGER), fastmath=False)
def nearest(samples: Array, candidates: Array, targets: Array, order: Array, out: Array) -> None:
    """Shuffle `order`, so that near targets follow each other, and fill out[i] for target order[i].

    Points are 3 x count. The candidates are sorted, and at least as many as a row of out.
    """
    wanted, size = out.shape[1], len(candidates)
    depth_limit = 60
    pool = np.empty((depth_limit + 2) * size, np.int64)  # only the part that is used is ever touched
    for i in range(size):
        pool[i] = candidates[i]
    settled = np.empty(wanted, np.int64)
    closest, furthest, work = np.empty(size), np.empty(size), np.empty(size)
    low, high = np.empty(3), np.empty(3)
    apart, ranks, leaf = np.empty((64, _LEAF)), np.empty(_LEAF, np.int64), np.zeros((3, _LEAF))
    filled_to = np.empty(_LEAF, np.int64)

    stack = [(0, len(order), 0, size, 0, 0)]
    while stack:
        first, last, begin, end, sure, depth = stack.pop()
        widest = 0
        for axis in range(3):
            least, most = np.inf, -np.inf
            for i in range(first, last):
                least, most = min(least, targets[axis, order[i]]), max(most, targets[axis, order[i]])
            low[axis], high[axis] = least, most
            if most - least > high[widest] - low[widest]:
                widest = axis

        count, needed, kept = end - begin, wanted - sure, end
        for i in range(count):
            near, far = 0.0, 0.0
            for axis in range(3):
                before, after = low[axis] - samples[axis, pool[begin + i]], samples[axis, pool[begin + i]] - high[axis]
                near += max(before, after, 0.0) ** 2
                far += min(before, after) ** 2
            closest[i], furthest[i] = near, far
        if needed:
            outer = _smallest(furthest, count, needed - 1, work) * (1 + _MARGIN)
            inner = _smallest(closest, count, needed, work) * (1 - _MARGIN) if count > needed else np.inf
            for i in range(count):
                if furthest[i] < inner:
                    settled[sure] = pool[begin + i]
                    sure += 1
                elif closest[i] <= outer:
                    pool[kept] = pool[begin + i]
                    kept += 1
        count, needed = kept - end, wanted - sure

        if (last - first > _LEAF or count > len(apart)) and depth < depth_limit:
            middle, split = (low[widest] + high[widest]) / 2, first
            for i in range(first, last):
                if targets[widest, order[i]] < middle:
                    order[i], order[split] = order[split], order[i]
                    split += 1
            if first < split < last:
                stack.append((split, last, end, kept, sure, depth + 1))
                stack.append((first, split, end, kept, sure, depth + 1))
                continue

        if count > len(apart):
            apart = np.empty((count, _LEAF))
        for start in range(first, last, _LEAF):
            lanes = min(_LEAF, last - start)
            for t in range(lanes):
                filled_to[t] = sure
                for axis in range(3):
                    leaf[axis, t] = targets[axis, order[start + t]]
                for j in range(sure):
                    out[start + t, j] = settled[j]
            for i in range(count):
                x, y, z = samples[0, pool[end + i]], samples[1, pool[end + i]], samples[2, pool[end + i]]
                for t in range(lanes):
                    apart[i, t] = (leaf[0, t] - x) ** 2 + (leaf[1, t] - y) ** 2 + (leaf[2, t] - z) ** 2
            for i in range(count):
                for t in range(lanes):
                    ranks[t] = 0
                for j in range(i):
                    for t in range(lanes):
                        ranks[t] += apart[j, t] <= apart[i, t]
                for j in range(i + 1, count):
                    for t in range(lanes):
                        ranks[t] += apart[j, t] < apart[i, t]
                for t in range(lanes):
                    if ranks[t] < needed:
                        out[start + t, filled_to[t]] = pool[end + i]
                        filled_to[t] += 1
