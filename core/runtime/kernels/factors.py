"""The kriging systems of a law's factors. The numpy twin is `kriging.factors.FactorKriging._in_numpy`.

Targets lie side by side in the innermost loop, so that one Cholesky factorization serves many.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from .covariance import add_covariances
from .signatures import FLAG, INTEGER, REAL, entry, filled, given, helper

_LANES = 32  # Targets that are solved side by side, to fill the vector units. Set by hand; it affects only speed.
_0, _1, _2, _3 = map(np.uint64, range(4))


@helper()
def _factorize(lower: Array, width: int, rows: int, lanes: Any, total: Array) -> None:
    """Factor the matrices in place, with their rows packed one after another.

    Rows past `width` are right-hand sides. Pivots are inverted.
    """
    for i in range(rows):
        row = min(i, width) * (min(i, width) + 1) // 2 + max(i - width, 0) * width
        for j in range(min(i + 1, width)):
            other = j * (j + 1) // 2
            for t in range(lanes):
                total[t] = lower[row + j, t]
            for k in range(0, j - 3, 4):
                a, b = np.uint64(row + k), np.uint64(other + k)
                for t in range(lanes):
                    first = lower[a, t] * lower[b, t] + lower[a + _1, t] * lower[b + _1, t]
                    total[t] -= first + lower[a + _2, t] * lower[b + _2, t] + lower[a + _3, t] * lower[b + _3, t]
            for k in range(j - j % 4, j):
                for t in range(lanes):
                    total[t] -= lower[row + k, t] * lower[other + k, t]
            if i == j:
                for t in range(lanes):
                    lower[row + j, t] = 1.0 / np.sqrt(max(total[t], 1e-14))
            else:
                for t in range(lanes):
                    lower[row + j, t] = total[t] * lower[other + j, t]


@entry(
    given(2),
    given(3),
    given(3),
    given(2, INTEGER),
    given(1),
    REAL,
    given(1),
    given(1, FLAG),
    REAL,
    filled(3),
    filled(2),
)
def factor_weights(
    terms: Array,
    splines: Array,
    steps: Array,
    kinds: Array,
    stays: Array,
    power: float,
    shrinkage: Array,
    ordinary: Array,
    jitter: float,
    weights: Array,
    variance: Array,
) -> None:
    """A neighbour's kind is 0 if it is absent, 1 if it has the targets' support, and 2 if it is a sample."""
    count, most, orders = weights.shape
    room = most * (most + 3) // 2
    apart, h, flat = np.zeros((3, room * _LANES)), np.empty(room * _LANES), np.empty(room * _LANES)
    rho, origin = flat.reshape(room, _LANES), np.zeros((3, 1))
    current, growth, lower = np.empty((room, _LANES)), np.ones((room, _LANES)), np.empty((room + most, _LANES))
    place, kind = np.zeros((3, most + 1, _LANES)), np.zeros((most + 1, _LANES))
    scale, solved, sums = np.ones((most + 1, _LANES)), np.empty((most, _LANES)), np.empty((4, _LANES))
    total = np.empty(_LANES)

    for first in range(0, count, _LANES):
        lanes, width, any_ordinary = min(_LANES, count - first), 1, False
        wide = np.uint64(lanes)  # not a constant, which would be unrolled and never vectorized
        for t in range(lanes):
            any_ordinary |= ordinary[first + t]
            for i in range(most):
                kind[i, t] = kinds[first + t, i]
                width = max(width, i + 1 if kinds[first + t, i] else 0)
                for axis in range(len(steps)):
                    place[axis, i, t] = steps[axis, first + t, i]
        # The target is the last row, after the neighbours.
        for t in range(wide):
            kind[width, t] = 1.0
            for axis in range(3):
                place[axis, width, t] = 0.0
        right = width * (width + 1) // 2
        pairs = right + width
        for axis in range(len(steps)):
            pair = 0
            for i in range(width + 1):
                for j in range(min(i + 1, width)):
                    at = np.uint64(pair * _LANES)
                    for t in range(wide):
                        apart[axis, at + np.uint64(t)] = place[axis, i, t] - place[axis, j, t]
                    pair += 1
        for j in range(np.uint64(pairs * _LANES)):
            flat[j] = 0.0
        add_covariances(terms, splines, origin, 0, apart, 0, pairs * _LANES, h, flat)
        for pair in range(pairs):
            for t in range(wide):
                rho[pair, t] = current[pair, t] = max(rho[pair, t], 0.0)
            for t in range(wide if power else _0):
                growth[pair, t] = rho[pair, t] ** power

        for p in range(orders):
            for i in range(width + 1):
                for t in range(wide):
                    scale[i, t] = shrinkage[p] if kind[i, t] == 2.0 else kind[i, t]
            pair, stay = 0, stays[p]
            for i in range(width + 1):
                for j in range(min(i + 1, width)):
                    for t in range(wide if power else _0):
                        rho[pair, t] *= growth[pair, t]
                    for t in range(wide):
                        lower[pair, t] = current[pair, t] * scale[i, t] * scale[j, t]
                    for t in range(wide):
                        current[pair, t] *= stay + (1.0 - stay) * rho[pair, t]
                    pair += 1
                for t in range(wide if i < width else _0):
                    lower[pair - 1, t] = 1.0 + jitter
                    lower[pairs + i, t] = min(kind[i, t], 1.0)
            _factorize(lower, width, width + 1 + any_ordinary, wide, total)

            for t in range(wide):
                sums[0, t], sums[1, t], sums[2, t], sums[3, t] = 1.0, 1.0, 1e-300, 0.0
            for i in range(width):
                for t in range(wide):
                    solved[i, t] = lower[right + i, t]
                    sums[0, t] -= lower[right + i, t] ** 2
                for t in range(wide if any_ordinary else _0):
                    sums[1, t] -= lower[right + i, t] * lower[pairs + i, t]
                    sums[2, t] += lower[pairs + i, t] ** 2
            for t in range(lanes):
                multiplier = sums[1, t] / sums[2, t] if ordinary[first + t] else 0.0
                variance[first + t, p] = max(sums[0, t] + multiplier * sums[1, t], 0.0)
                for i in range(width if multiplier else 0):
                    solved[i, t] += multiplier * lower[pairs + i, t]
            for i in range(width - 1, -1, -1):
                row = i * (i + 1) // 2
                for t in range(wide):
                    sums[3, t] = solved[i, t] * lower[row + i, t]
                for j in range(i):
                    for t in range(wide):
                        solved[j, t] -= lower[row + j, t] * sums[3, t]
                for t in range(lanes):
                    weights[first + t, i, p] = sums[3, t]
        for t in range(lanes):
            for i in range(width, most):
                for p in range(orders):
                    weights[first + t, i, p] = 0.0
