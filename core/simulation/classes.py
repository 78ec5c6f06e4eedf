"""The sequential loop under every law but the gaussian: each node's class is drawn from its disjunctive kriging.

That is no true distribution. Bisection both draws from it and repairs it, since its result never falls as the chance
rises. All realizations share the path, and so the weights.
"""

from __future__ import annotations

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kriging.factors import FactorKriging
from ..laws.classes import Classes
from .path import Leg, Path


class Systems(NamedTuple):
    """Of some nodes, in the order of their turns. Rows are those of the state."""

    nodes: Array
    rows: Array
    excess: Array
    tail: Array


def solve_leg(path: Path, leg: Leg, kriging: FactorKriging, full: int | None, screen: bool) -> Systems:
    """Ordinary kriging where a node has `full` neighbours. With `screen`, none keeps a negative weight."""
    around = path.around(leg)
    ordinary = None if full is None else (around.rows >= 0).sum(axis=1) >= full
    around = kriging.unscreened(around) if screen else around
    weights = kriging.weights(around, ordinary)
    return Systems(path.nodes[leg.turns], around.rows, weights.excess, np.ascontiguousarray(weights.tail))


def draw_leg(systems: Systems, classes: Classes, chances: Array, state: Array, kernel: ModuleType | None) -> None:
    """Fill the nodes' rows of the state, [row, realization], from uniform chances, [realization, node]."""
    orders = systems.excess.shape[2]
    factors, integrals = (np.ascontiguousarray(table[:, :orders]) for table in (classes.factors, classes.integrals))
    (kernel.draw_classes if kernel else _draw_in_numpy)(*systems, factors, integrals, chances, state)


def _draw_in_numpy(
    nodes: Array,
    rows: Array,
    excess: Array,
    tail: Array,
    factors: Array,
    integrals: Array,
    chances: Array,
    state: Array,
) -> None:
    """In waves of the nodes whose neighbours have all been drawn."""
    order = np.argsort(nodes)
    awaited = order[np.searchsorted(nodes[order], rows).clip(max=len(nodes) - 1)]
    awaited = np.where(nodes[awaited] == rows, awaited, -1)
    is_drawn, waiting = np.append(np.zeros(len(nodes), dtype=bool), True), np.arange(len(nodes))
    while len(waiting):
        ready = is_drawn[awaited[waiting]].all(axis=1)
        ready &= np.cumsum(ready) <= max(20_000 // state.shape[1], 1)
        wave, waiting = waiting[ready], waiting[~ready]
        known = state[rows[wave]]  # an absent neighbour has no weight
        coefficients = np.einsum("nip,nirp->nrp", excess[wave], factors[known])
        coefficients[:, :, 0] += 1
        low = np.full((len(wave), state.shape[1]), -1)
        high = low + len(factors)
        while (is_open := high - low > 1).any():
            middle = np.maximum((low + high) // 2, 0)
            level = np.einsum("nrp,nrp->nr", coefficients, integrals[middle])
            level += np.einsum("ni,nir->nr", tail[wave], known <= middle[:, None])
            is_under = level >= chances[:, wave].T
            low, high = np.where(is_open & ~is_under, middle, low), np.where(is_open & is_under, middle, high)
        state[nodes[wave]], is_drawn[wave] = high, True
