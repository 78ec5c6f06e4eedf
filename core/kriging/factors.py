"""Kriging of a law's factors: one small system for each order, at each target."""

from __future__ import annotations

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..arrays import Array, chunks
from ..laws import Law
from ..variogram.structures import Variogram
from .solvers import pack

_JITTER = 1e-10  # on the diagonal, so that neighbours at almost one place share their weight
_NEGATIVE = -1e-7  # a weight above this is 0 but for rounding


class Weights(NamedTuple):
    weights: Array  # [target, neighbour, order from 1]
    variance: Array  # [target, order from 1]

    @property
    def tail(self) -> Array:
        """Those of the last order, which every higher one shares, [target, neighbour]."""
        return self.weights[:, :, -1]

    @property
    def excess(self) -> Array:
        """Each order's weights less the tail's, from order 0, whose coefficient they bring to 1 - the tail's sum."""
        excess = np.empty(self.weights.shape)
        excess[:, :, 1:], excess[:, :, 0] = self.weights[:, :, :-1] - self.weights[:, :, -1:], -self.tail
        return excess


class Around(NamedTuple):
    """The neighbours of some targets, each [target, neighbour]."""

    rows: Array  # -1 where there is none
    steps: Array  # from the target, with the axes first
    is_sample: Array

    def only(self, kept: Array) -> Around:
        """Packed to the left, and no wider than need be."""
        first = np.argsort(~kept, axis=1, kind="stable")[:, : max(int(kept.sum(axis=1).max()), 1)]
        flat = first + kept.shape[1] * np.arange(len(kept))[:, None]
        steps = self.steps.reshape(len(self.steps), -1).take(flat, axis=1)
        return Around(np.where(kept.take(flat), self.rows.take(flat), -1), steps, self.is_sample.take(flat))


class FactorKriging:
    """`shrinkage` is, for each order, the correlation of a sample's factor with its block's; None for points."""

    def __init__(
        self,
        law: Law,
        variogram: Variogram,
        kernel: ModuleType | None,
        shrinkage: Array | None = None,
        orders: int | None = None,
    ) -> None:
        self._law, self._variogram, self._kernel = law, variogram.scaled(1 / variogram.sill), kernel
        self.orders = orders or law.orders
        self._shrinkage = np.ones(self.orders) if shrinkage is None else shrinkage[: self.orders]

    def weights(self, around: Around, ordinary: Array | None = None, orders: int | None = None) -> Weights:
        """Simple kriging, but at the targets that are `ordinary`. No neighbour shares a nugget with another."""
        (count, width), orders = around.rows.shape, orders or self.orders
        ordinary = np.zeros(count, dtype=bool) if ordinary is None else ordinary
        result = Weights(np.empty((count, width, orders)), np.empty((count, orders)))
        kinds = (around.rows >= 0) * (1 + around.is_sample.astype(np.int64))
        if self._kernel:
            self._kernel.factor_weights(
                *pack(self._variogram, len(around.steps)),
                np.ascontiguousarray(around.steps),
                kinds,
                self._law.recurrence(orders),
                self._law.power,
                self._shrinkage,
                ordinary,
                _JITTER,
                *result,
            )
        else:
            for part in chunks(count, 1_000_000 // (orders * width**2)):
                solved = self._in_numpy(around.steps[:, part], kinds[part], ordinary[part], orders)
                result.weights[part], result.variance[part] = solved
        return result

    def unscreened(self, around: Around) -> Around:
        """Without the neighbours that others screen off: those with a negative weight are dropped until none has."""
        kept, open_rows, rest = around.rows >= 0, np.arange(len(around.rows)), around
        places = np.broadcast_to(np.arange(kept.shape[1]), kept.shape)
        rest = around._replace(rows=np.where(kept, places, -1))
        while True:
            negative = self.weights(rest, orders=1).tail < _NEGATIVE
            target, neighbour = np.nonzero(negative)
            if not len(target):
                return around.only(kept)
            kept[open_rows[target], rest.rows[target, neighbour]] = False
            again = np.flatnonzero(negative.any(axis=1))
            rest = Around(rest.rows[again], rest.steps[:, again], rest.is_sample[again])
            open_rows, rest = open_rows[again], rest.only((rest.rows >= 0) & ~negative[again])

    def _in_numpy(self, steps: Array, kinds: Array, ordinary: Array, orders: int) -> tuple[Array, Array]:
        points, width = np.moveaxis(steps, 0, -1), kinds.shape[1]
        scale = np.where(kinds == 2, self._shrinkage[:orders, None, None], kinds)
        matrix = self._law.correlations(self._variogram.covariance_at(points[:, :, None] - points[:, None]), orders)
        matrix *= scale[..., None] * scale[..., None, :]
        matrix[..., np.arange(width), np.arange(width)] = 1 + _JITTER
        right = self._law.correlations(self._variogram.covariance_at(points), orders) * scale
        sides = np.stack([right, np.broadcast_to(kinds > 0, right.shape)], axis=-1)
        simple, level = np.moveaxis(np.linalg.solve(matrix, sides), -1, 0)
        gap = ordinary * (1 - simple.sum(axis=-1))
        multiplier = gap / np.maximum(level.sum(axis=-1), 1e-300)
        variance = 1 - (simple * right).sum(axis=-1) + multiplier * gap
        return np.moveaxis(simple + multiplier[..., None] * level, 0, -1), np.maximum(variance, 0).T
