"""Draws from pseudo-distributions along a path. The numpy twin is `simulation.classes.draw_in_numpy`."""

from __future__ import annotations

import numpy as np
from numba import types

from ..arrays import Array
from .signatures import INTEGER, entry, filled, given


@entry(given(1, INTEGER), given(2, INTEGER), given(3), given(2), given(2), given(2), given(2), filled(2, types.uint16))
def draw_classes(
    nodes: Array,
    rows: Array,
    excess: Array,
    tail: Array,
    factors: Array,
    integrals: Array,
    chances: Array,
    state: Array,
) -> None:
    """Fill state[node] for each node in turn. `chances` are uniform, [realization, node]. Absent rows come last.

    Each step of the bisection is taken for all realizations, whose chains of loads then overlap.
    """
    width, (classes, orders) = state.shape[1], factors.shape
    coefficients, levels = np.empty((width, orders)), np.empty(width)
    low, high, middle = np.empty(width, np.int64), np.empty(width, np.int64), np.empty(width, np.int64)
    turns = int(np.ceil(np.log2(classes) - 1e-9))
    for n in range(len(nodes)):
        known = 0
        while known < rows.shape[1] and rows[n, known] >= 0:
            known += 1
        for r in range(width):
            low[r], high[r] = -1, classes - 1
            for p in range(orders):
                coefficients[r, p] = p == 0
        for i in range(known):
            row = np.uint64(rows[n, i])
            for r in range(width):
                own = state[row, r]
                for p in range(orders):
                    coefficients[r, p] += excess[n, i, p] * factors[own, p]
        for _ in range(turns):
            for r in range(width):
                middle[r] = max((low[r] + high[r]) >> 1, 0)
                level, edge = 0.0, np.uint64(middle[r])
                for p in range(orders):
                    level += coefficients[r, p] * integrals[edge, p]
                levels[r] = level
            for i in range(known):
                row, atom = np.uint64(rows[n, i]), tail[n, i]
                for r in range(width):
                    levels[r] += atom if state[row, r] <= middle[r] else 0.0
            for r in range(width):
                is_open, is_under = high[r] - low[r] > 1, levels[r] >= chances[r, n]
                high[r] = middle[r] if is_open & is_under else high[r]
                low[r] = middle[r] if is_open & (not is_under) else low[r]
        for r in range(width):
            state[nodes[n], r] = high[r]
