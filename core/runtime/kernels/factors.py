"""The kriging systems of a law's factors. The numpy twin is `kriging.factors.FactorKriging._in_numpy`.

Each target has a lane, so that one Cholesky factorization serves many. A matrix is stored as its lower triangle, row
after row. After the neighbours' rows come the right-hand sides: the target's, and the ones of ordinary kriging.
"""

from __future__ import annotations

from ..arrays import Array
from .covariance import covariances
from .lanes import LANES, at_least, at_most, everywhere, if_at_most, load, root, store, table
from .signatures import FLAG, INTEGER, REAL, entry, filled, given, helper


@helper(inline=True)
def _row(i: int) -> int:
    return i * (i + 1) // 2


@helper()
def _factorize(lower: Array, width: int, rows: int) -> None:
    """Factor in place, a column at a time, with two rows sharing each load. Pivots are inverted."""
    for j in range(width):
        other = _row(j)
        pivot = load(lower, (other + j, 0))
        for k in range(j):
            pivot -= load(lower, (other + k, 0)) * load(lower, (other + k, 0))
        inverse = 1.0 / root(at_least(pivot, 1e-14))
        store(lower, (other + j, 0), inverse)
        for i in range(j + 1, rows, 2):
            a, b = _row(i), _row(min(i + 1, rows - 1))
            first, second = load(lower, (a + j, 0)), load(lower, (b + j, 0))
            for k in range(j):
                shared = load(lower, (other + k, 0))
                first -= load(lower, (a + k, 0)) * shared
                second -= load(lower, (b + k, 0)) * shared
            store(lower, (a + j, 0), first * inverse)
            store(lower, (b + j, 0), second * inverse)


@helper()
def _solve(lower: Array, width: int, ordinary: Array, any_ordinary: bool, solved: Array) -> None:
    """Fill `solved` with the weights, and then the variance."""
    right, ones = _row(width), _row(width + 1)
    variance, gap, level = everywhere(1.0), everywhere(1.0), everywhere(1e-300)
    for i in range(width):
        own = load(lower, (right + i, 0))
        store(solved, (i, 0), own)
        variance -= own * own
        if any_ordinary:
            gap -= own * load(lower, (ones + i, 0))
            level += load(lower, (ones + i, 0)) * load(lower, (ones + i, 0))
    if any_ordinary:
        multiplier = if_at_most(load(ordinary, (0, 0)), 0.0, 0.0, gap / level)
        variance += multiplier * gap
        for i in range(width):
            store(solved, (i, 0), load(solved, (i, 0)) + multiplier * load(lower, (ones + i, 0)))
    store(solved, (width, 0), at_least(variance, 0.0))
    for i in range(width - 1, -1, -1):
        weight = load(solved, (i, 0)) * load(lower, (_row(i) + i, 0))
        store(solved, (i, 0), weight)
        for j in range(i):
            store(solved, (j, 0), load(solved, (j, 0)) - load(lower, (_row(i) + j, 0)) * weight)


@entry(
    given(2),
    given(3),
    given(3),
    given(2, INTEGER),
    given(2),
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
    errors: Array,
    stays: Array,
    power: float,
    shrinkage: Array,
    ordinary: Array,
    jitter: float,
    weights: Array,
    variance: Array,
) -> None:
    """A neighbour's kind is 0 if it is absent, 1 if it has the targets' support, and 2 if it is a sample.

    `errors` has the error variance of each, or no rows.
    """
    count, most, orders = weights.shape
    room, row = _row(most + 2), most + 1
    rho, current, growth, lower = table(room, LANES), table(room, LANES), table(room, LANES), table(room, LANES)
    place, kind, error = table(3 * row, LANES), table(row, LANES), table(row, LANES)
    scale, solved, is_ordinary = table(row, LANES), table(row, LANES), table(1, LANES)

    for first in range(0, count, LANES):
        lanes, width, any_ordinary = min(LANES, count - first), 1, False
        for t in range(lanes):
            is_ordinary[0, t] = ordinary[first + t]
            any_ordinary |= ordinary[first + t]
            for i in range(most):
                kind[i, t] = kinds[first + t, i]
                width = max(width, i + 1 if kinds[first + t, i] else 0)
            for i in range(most if len(errors) else 0):
                error[i, t] = errors[first + t, i]
            for axis in range(len(steps)):
                for i in range(most):
                    place[3 * i + axis, t] = steps[axis, first + t, i]
        store(kind, (width, 0), 1.0)
        for axis in range(3):
            store(place, (3 * width + axis, 0), 0.0)

        for i in range(1, width + 1):
            x, y, z = load(place, (3 * i, 0)), load(place, (3 * i + 1, 0)), load(place, (3 * i + 2, 0))
            for j in range(i):
                dx, dy, dz = (
                    load(place, (3 * j, 0)) - x,
                    load(place, (3 * j + 1, 0)) - y,
                    load(place, (3 * j + 2, 0)) - z,
                )
                store(rho, (_row(i) + j, 0), at_least(covariances(terms, splines, dx, dy, dz), 0.0))
        for pair in range(_row(width + 1) if power else 0):
            for t in range(LANES):
                growth[pair, t] = rho[pair, t] ** power

        for p in range(orders):
            stay, latest = stays[p], current if p else rho
            for i in range(width + 1):
                own = load(kind, (i, 0))
                store(scale, (i, 0), if_at_most(own, 1.0, own, shrinkage[p]))
                for j in range(i):
                    at = (_row(i) + j, 0)
                    value = load(latest, at)
                    store(lower, at, value * load(scale, (i, 0)) * load(scale, (j, 0)))
                    if p + 1 < orders:
                        if power:
                            store(rho, at, load(rho, at) * load(growth, at))
                        store(current, at, value * (stay + (1.0 - stay) * load(rho, at)))
                store(lower, (_row(i) + i, 0), load(error, (i, 0)) + (1.0 + jitter))
                store(lower, (_row(width + 1) + i, 0), at_most(own, 1.0))
            _factorize(lower, width, width + 1 + any_ordinary)
            _solve(lower, width, is_ordinary, any_ordinary, solved)
            for t in range(lanes):
                variance[first + t, p] = solved[width, t]
                for i in range(most):
                    weights[first + t, i, p] = solved[i, t] if i < width else 0.0
