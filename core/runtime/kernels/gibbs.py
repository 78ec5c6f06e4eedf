"""`moves`, compiled. Only its three operations on a column of U are written again, as loops."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from ..arrays import Array
from . import moves
from .signatures import FAST, INTEGER, entry, filled, given


def _dot(u, i, e):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    total = 0.0
    for k in range(np.uint64(u[0][i]), np.uint64(u[0][i + 1])):
        total += u[2][k] * e[np.uint32(u[1][k])]
    return total


def _add(u, i, factor, e):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    for k in range(np.uint64(u[0][i]), np.uint64(u[0][i + 1])):
        e[np.uint32(u[1][k])] += factor * u[2][k]


def _clear(u, i, e):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    for k in range(np.uint64(u[0][i]), np.uint64(u[0][i + 1])):
        e[np.uint32(u[1][k])] = 0.0


# numba wants each of these to have the very signature of its lambda, which can carry no annotations.
_OPTIONS: dict[str, Any] = {"fastmath": FAST, "error_model": "numpy"}
overload(moves.column_dot, jit_options=_OPTIONS)(lambda u, i, e: _dot)
overload(moves.column_add, jit_options=_OPTIONS)(lambda u, i, factor, e: _add)
overload(moves.column_clear, jit_options=_OPTIONS)(lambda u, i, e: _clear)
for _name in (
    "uniform",
    "truncated_normal",
    "redraw",
    "sweep_between",
    "sweep_ranks",
    "hat_log_density",
    "move_hats",
    "cycle",
):
    register_jitable(error_model="numpy")(getattr(moves, _name))

_COLUMNS = types.Tuple((filled(1, types.int32), filled(1, types.int32), filled(1)))


@entry(
    _COLUMNS, given(1), given(1, INTEGER), given(2, INTEGER), INTEGER, filled(1), filled(1), given(1), fastmath=False
)
def cycle(u: Any, norms: Array, order: Array, groups: Array, sweeps: int, y: Array, e: Array, pool: Array) -> None:
    moves.cycle(u, norms, order, groups, sweeps, y, e, pool)


@entry(_COLUMNS, given(1), given(1, INTEGER), given(2), INTEGER, filled(1), filled(1), given(1), fastmath=False)
def sweep_between(
    u: Any, norms: Array, which: Array, bounds: Array, sweeps: int, y: Array, e: Array, pool: Array
) -> None:
    moves.sweep_between(u, norms, which, bounds, sweeps, y, e, pool)
