"""`leaf_moves`, compiled. Only its operations on whole arrays are written again, as loops."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from ..arrays import Array
from . import leaf_moves
from .signatures import FLAG, INTEGER, REAL, entry, filled, given


def _next_leaves(stacks, times, samples):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    found = samples.copy()
    for k in range(len(samples)):
        for leaf in stacks[samples[k]]:
            if times[leaf] < times[found[k]]:
                found[k] = leaf
    return found


def _stack_up(stacks, times, samples, leaf):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    for i in samples:
        latest = 0
        for depth in range(stacks.shape[1]):
            if times[stacks[i, depth]] > times[stacks[i, latest]]:
                latest = depth
        stacks[i, latest] = leaf


def _block_product(matrix, rows, vector):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    result = np.zeros(len(rows))
    for a in range(len(rows)):
        row = matrix[rows[a]]
        for b in range(len(rows)):
            result[a] += row[np.uint64(rows[b])] * vector[b]
    return result


def _under(places, centre, radius):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    found, (x, y, z) = np.empty(places.shape[1], np.bool_), (centre[0], centre[1], centre[2])
    for i in range(len(found)):
        found[i] = (places[0, i] - x) ** 2 + (places[1, i] - y) ** 2 + (places[2, i] - z) ** 2 < radius * radius
    return found


def _affected(top, times, is_under, old, time):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    found, count = np.empty(len(top), np.int64), 0
    for i in range(len(top)):
        if top[i] == old or (is_under[i] and times[top[i]] > time):
            found[count] = i
            count += 1
    return found[:count]


# numba wants each of these to have the very signature of its lambda, which can carry no annotations.
overload(leaf_moves.next_leaves)(lambda stacks, times, samples: _next_leaves)
overload(leaf_moves.stack_up)(lambda stacks, times, samples, leaf: _stack_up)
overload(leaf_moves.block_product)(lambda matrix, rows, vector: _block_product)
overload(leaf_moves.under)(lambda places, centre, radius: _under)
overload(leaf_moves.affected)(lambda top, times, is_under, old, time: _affected)
for _name in ("change_in_likelihood", "over_values", "move_score", "proposed", "move_leaf", "move_leaves"):
    register_jitable(error_model="numpy")(getattr(leaf_moves, _name))

_KNOWN = types.Tuple((filled(3), filled(2), filled(2), filled(1, FLAG)))
_KINDS = types.Tuple((filled(1, INTEGER), filled(1), filled(1)))
_LEAVES = types.Tuple((filled(2), filled(1, INTEGER), filled(1), filled(1)))
_STATE = filled(2, INTEGER), filled(1, INTEGER), filled(1), filled(1)


@entry(_KNOWN, _KINDS, _LEAVES, *_STATE, REAL, REAL, INTEGER, given(1, INTEGER), given(2), fastmath=False)
def move_leaves(
    known: Any,
    kinds: Any,
    leaves: Any,
    stacks: Array,
    top: Array,
    scores: Array,
    pull: Array,
    weight: float,
    share: float,
    first: int,
    samples: Array,
    draws: Array,
) -> None:
    leaf_moves.move_leaves(known, kinds, leaves, stacks, top, scores, pull, weight, share, first, samples, draws)
