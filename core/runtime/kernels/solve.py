"""Kriging systems in a moving neighbourhood. The numpy twin is `kriging.solvers._local_in_numpy`.

Nearby targets share most of their neighbours. So targets are taken in groups: the samples that all of them use (the
core) are eliminated once, with the targets side by side in the inner loop, and each target is left with a small
system in the few samples that are its own (its part of the fringe).
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .covariance import add_covariances
from .signatures import INTEGER, REAL, entry, filled, given, helper

_GROUP = 64  # Targets that share one factorization, at most. Set by hand; it affects only speed.
_SPARE = 8  # Samples that a group may use beyond one target's count. Set by hand; it affects only speed.
_TINY_PIVOT = 1e-14  # of the sill: the sample adds nothing to those before it, and is passed over


@helper()
def _gather_group(neighbours: Array, first: int, uses: Array, members: Array) -> tuple[int, int]:
    """Take targets from `first` while their samples are few. Returns the counts of targets and of samples."""
    total, width = neighbours.shape
    targets, size = 0, 0
    while first + targets < total and targets < _GROUP:
        new = 0
        for j in range(width):
            sample = neighbours[first + targets, j]
            new += sample >= 0 and uses[sample] == 0
        if size + new > width + _SPARE:
            break
        for j in range(width):
            sample = neighbours[first + targets, j]
            if sample >= 0:
                if uses[sample] == 0:
                    members[size] = sample
                    size += 1
                uses[sample] += 1
        targets += 1
    return targets, size


@helper()
def _eliminate(matrix: Array, core: int, size: int, width: int, floor: float) -> None:
    """Do a Cholesky factorization of the first `core` rows, and leave their Schur complement in the rest."""
    last = np.uint64(width)
    for i in range(size):
        first, above = np.uint64(i), min(i, core)
        for p in range(0, above - 3, 4):
            a, b, c, d = matrix[p, i], matrix[p + 1, i], matrix[p + 2, i], matrix[p + 3, i]
            for j in range(first, last):
                matrix[i, j] -= a * matrix[p, j] + b * matrix[p + 1, j] + c * matrix[p + 2, j] + d * matrix[p + 3, j]
        for p in range(above - above % 4, above):
            a = matrix[p, i]
            for j in range(first, last):
                matrix[i, j] -= a * matrix[p, j]
        if i < core:
            scale = 1.0 / np.sqrt(matrix[i, i]) if matrix[i, i] > floor else 0.0
            for j in range(first, last):
                matrix[i, j] *= scale


@helper()
def _add_products(matrix: Array, rows: int, column: int, start: int, stop: int, out: Array) -> None:
    """Add to out[j] the sum over the first rows of matrix[:, column] * matrix[:, j], for start <= j < stop."""
    for p in range(rows):
        a = matrix[p, column]
        for j in range(np.uint64(start), np.uint64(stop)):
            out[j] += a * matrix[p, j]


@entry(given(2), given(3), given(2), given(1), given(2), given(2), given(2), given(2, INTEGER), REAL, REAL, filled(3))
def local_products(
    terms: Array,
    splines: Array,
    samples: Array,
    diagonal: Array,
    data: Array,
    targets: Array,
    offsets: Array,
    neighbours: Array,
    nugget: float,
    tolerance: float,
    out: Array,
) -> None:
    """Fill out[:, :, target] as `kriging.solvers` describes. Points are 3 x count; absent neighbours are -1."""
    count, most = neighbours.shape
    columns, drifts, nodes = data.shape[1], out.shape[0] - 1, offsets.shape[1]
    capacity = most + _SPARE
    span = capacity + columns + _GROUP
    uses, row_of = np.zeros(len(diagonal), np.int64), np.empty(len(diagonal), np.int64)
    members, ordered, own = np.empty(capacity, np.int64), np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    matrix, points, h = np.empty((capacity, span)), np.zeros((3, span)), np.empty(span)
    shared, squares = np.empty((columns, span)), np.empty(span)
    small, inverse = np.empty((capacity, capacity)), np.empty(capacity)
    sides, side = np.empty((capacity, columns)), np.empty(capacity)
    fringe_products = np.empty((max(drifts, 1), columns))
    floor = _TINY_PIVOT * diagonal.min()

    first = 0
    while first < count:
        group, size = _gather_group(neighbours, first, uses, members)
        core, back = 0, size
        for i in range(size):
            sample = members[i]
            if uses[sample] == group:
                row_of[sample] = core
                core += 1
            else:
                back -= 1
                row_of[sample] = back
            ordered[row_of[sample]] = sample
            uses[sample] = 0

        # Columns: the samples, their data, then the targets.
        start = size + columns
        stop = start + group
        for i in range(size):
            for axis in range(3):
                points[axis, i] = samples[axis, ordered[i]]
            for j in range(np.uint64(stop)):
                matrix[i, j] = 0.0
        for node in range(nodes):
            for axis in range(3):
                for t in range(group):
                    points[axis, start + t] = targets[axis, first + t] + offsets[axis, node]
            for i in range(size):
                add_covariances(terms, splines, points, i, points, start if node else i, stop, h, matrix[i])
        for i in range(size):
            matrix[i, i] = diagonal[ordered[i]]
            for c in range(columns):
                matrix[i, size + c] = data[ordered[i], c]
            x, y, z = points[0, i], points[1, i], points[2, i]
            for j in range(np.uint64(start), np.uint64(stop)):
                apart = (points[0, j] - x) ** 2 + (points[1, j] - y) ** 2 + (points[2, j] - z) ** 2
                matrix[i, j] = matrix[i, j] / nodes + (nugget if apart <= tolerance * tolerance else 0.0)

        _eliminate(matrix, core, size, stop, floor)
        for j in range(size, stop):
            squares[j] = 0.0
        for p in range(core):
            for j in range(np.uint64(start), np.uint64(stop)):
                squares[j] += matrix[p, j] * matrix[p, j]
        for c in range(columns):
            for j in range(size, stop):
                shared[c, j] = 0.0
            _add_products(matrix, core, size + c, size if c < drifts else start, stop, shared[c])

        extra = -1
        for t in range(group):
            found, same = 0, True
            for j in range(most if core < size else 0):
                sample = neighbours[first + t, j]
                if sample >= 0 and row_of[sample] >= core:
                    same = same and found < extra and own[found] == row_of[sample]
                    own[found] = row_of[sample]
                    found += 1
            if not (same and found == extra):
                extra = found
                for d in range(drifts):
                    for c in range(columns):
                        fringe_products[d, c] = shared[d, size + c]
                for i in range(extra):
                    for j in range(i + 1):
                        value = matrix[min(own[i], own[j]), max(own[i], own[j])]
                        for p in range(j):
                            value -= small[i, p] * small[j, p]
                        if j < i:
                            small[i, j] = value * inverse[j]
                        else:
                            inverse[i] = 1.0 / np.sqrt(value) if value > floor else 0.0
                    for c in range(columns):
                        value = matrix[own[i], size + c]
                        for p in range(i):
                            value -= small[i, p] * sides[p, c]
                        sides[i, c] = value * inverse[i]
                    for d in range(drifts):
                        for c in range(columns):
                            fringe_products[d, c] += sides[i, d] * sides[i, c]
            square = squares[start + t]
            for i in range(extra):
                value = matrix[own[i], start + t]
                for p in range(i):
                    value -= small[i, p] * side[p]
                side[i] = value * inverse[i]
                square += side[i] * side[i]
            out[0, 0, first + t] = square
            for c in range(columns):
                value = shared[c, start + t]
                for i in range(extra):
                    value += side[i] * sides[i, c]
                out[0, 1 + c, first + t] = value
                for d in range(drifts):
                    out[1 + d, 1 + c, first + t] = fringe_products[d, c]
        first += group
