"""The moves of the Gibbs sampler for normal scores, in Python that numba can compile as it stands.

The scores y have the precision U'U, and e = U (y - mean) is kept up to date. U is given by columns, as a tuple of
starts, rows and values. Uniform draws come from a pool, at a cursor, so compiled and plain runs take the same path.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..arrays import Array


def column_dot(u: Any, i: int, e: Array) -> float:
    return float(u[2][u[0][i] : u[0][i + 1]] @ e[u[1][u[0][i] : u[0][i + 1]]])


def column_add(u: Any, i: int, factor: float, e: Array) -> None:
    e[u[1][u[0][i] : u[0][i + 1]]] += factor * u[2][u[0][i] : u[0][i + 1]]


def column_clear(u: Any, i: int, e: Array) -> None:
    e[u[1][u[0][i] : u[0][i + 1]]] = 0.0


def uniform(pool: Array, cursor: Array) -> float:
    cursor[0] += 1
    return float(pool[cursor[0] % len(pool)])


def truncated_normal(low: float, high: float, pool: Array, cursor: Array) -> float:
    """Draw a truncated normal by rejection (Robert, 1995): from a uniform in a narrow interval, an exponential in a
    tail, and otherwise a normal.
    """
    sign = 1.0
    if high <= 0:
        sign, low, high = -1.0, -high, -low
    nearest = max(low, 0.0)
    for _ in range(1000):
        a, b = uniform(pool, cursor), uniform(pool, cursor)
        if (high - low) * max(nearest, 0.6) < 1.2:
            x = low + a * (high - low)
            if b < math.exp((nearest * nearest - x * x) / 2):
                return sign * x
        elif low > 0.2:
            rate = (low + math.sqrt(low * low + 4)) / 2
            x = low - math.log(1 - a) / rate
            if x < high and b < math.exp(-((x - rate) ** 2) / 2):
                return sign * x
        else:
            x = math.sqrt(-2 * math.log(1 - a)) * math.cos(2 * math.pi * b)
            if low < x < high:
                return sign * x
    return sign * nearest


def redraw(
    u: Any, norms: Array, i: int, low: float, high: float, y: Array, e: Array, pool: Array, cursor: Array
) -> None:
    centre = y[i] - column_dot(u, i, e) / norms[i] ** 2
    drawn = centre + truncated_normal((low - centre) * norms[i], (high - centre) * norms[i], pool, cursor) / norms[i]
    if low < drawn < high:
        column_add(u, i, drawn - y[i], e)
        y[i] = drawn


def sweep_between(
    u: Any, norms: Array, which: Array, bounds: Array, sweeps: int, y: Array, e: Array, pool: Array
) -> None:
    """Redraw some scores in turn, each between its own fixed bounds."""
    cursor = np.zeros(1, np.int64)
    for _ in range(sweeps):
        for k in range(len(which)):
            redraw(u, norms, which[k], bounds[k, 0], bounds[k, 1], y, e, pool, cursor)


def sweep_ranks(
    u: Any, norms: Array, order: Array, groups: Array, y: Array, e: Array, pool: Array, cursor: Array
) -> None:
    """Redraw every score between those ranked under and over it.

    `groups` has a row for each run of `order` whose samples are alike: its start, its stop and its censoring.
    """
    ceilings, ceiling = np.empty(len(groups)), math.inf
    for g in range(len(groups) - 1, -1, -1):
        ceilings[g] = ceiling
        if groups[g, 2] >= 0:
            for k in range(groups[g, 0], groups[g, 1]):
                ceiling = min(ceiling, y[order[k]])
    floor = -math.inf
    for g in range(len(groups)):
        low, high = floor if groups[g, 2] >= 0 else -math.inf, ceilings[g] if groups[g, 2] <= 0 else math.inf
        for k in range(groups[g, 0], groups[g, 1]):
            redraw(u, norms, order[k], low, high, y, e, pool, cursor)
            if groups[g, 2] <= 0:
                floor = max(floor, y[order[k]])


def hat_log_density(t: float, below: float, above: float, width: int, slope: float, curvature: float) -> float:
    """The logarithms are the Jacobian of stretching the scores on each side."""
    if not -below < t < above:
        return -math.inf
    return (width - 1) * (math.log1p(t / below) + math.log1p(-t / above)) - t * slope - t * t * curvature / 2


def move_hats(u: Any, ranked: Array, width: int, y: Array, e: Array, pool: Array, cursor: Array) -> None:
    """Move every width-th rank, taking those on each side along in proportion, by slice sampling."""
    count = len(y)
    shares, v = np.empty(2 * width), np.zeros(count)
    for b in range(int(uniform(pool, cursor) * width), count, width):
        peak = y[ranked[b]]
        below = peak - y[ranked[b - width]] if b >= width else math.inf
        above = y[ranked[b + width]] - peak if b + width < count else math.inf
        if below <= 0 or above <= 0:
            continue
        first, last = max(b - width + 1, 0), min(b + width, count)
        for k in range(first, last):
            shares[k - first] = 1 - abs(y[ranked[k]] - peak) / (below if k <= b else above)
            column_add(u, ranked[k], shares[k - first], v)
        slope, curvature = 0.0, 0.0
        for k in range(first, last):
            slope += shares[k - first] * column_dot(u, ranked[k], e)
            curvature += shares[k - first] * column_dot(u, ranked[k], v)

        level, window = math.log(1 - uniform(pool, cursor)), 8 / math.sqrt(curvature)
        left = -window * uniform(pool, cursor)
        left, right, t = max(left, -below), min(left + window, above), 0.0
        for _ in range(200):
            trial = left + (right - left) * uniform(pool, cursor)
            if hat_log_density(trial, below, above, width, slope, curvature) >= level:
                t = trial
                break
            left, right = (trial, right) if trial < 0 else (left, trial)
        for k in range(first, last):
            column_clear(u, ranked[k], v)
            column_add(u, ranked[k], t * shares[k - first], e)
            y[ranked[k]] += t * shares[k - first]


def cycle(u: Any, norms: Array, order: Array, groups: Array, sweeps: int, y: Array, e: Array, pool: Array) -> None:
    """Move single scores, and then hat functions of every width. Single moves alone take thousands of sweeps to mix."""
    cursor = np.zeros(1, np.int64)
    for _ in range(sweeps):
        sweep_ranks(u, norms, order, groups, y, e, pool, cursor)
    ranked, width = np.argsort(y), 4
    while width < len(y):
        move_hats(u, ranked, width, y, e, pool, cursor)
        width *= 4
