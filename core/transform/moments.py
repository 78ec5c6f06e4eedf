"""The mean and variance of phi(m + s U), U standard normal, for any m and s."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import correlate1d

from ..arrays import Array
from .anamorphosis import Anamorphosis
from .hermite import normal_quadrature, piecewise_quadrature

_STEP = 0.02  # of m
_REACH = 9.0  # m is held within this
_LEAST = 0.05  # the smallest s in the table
_MOST = 8.0  # the largest; by then nearly all of the distribution is at its bounds
_ROOT_STEP = 0.0125  # of sqrt(s)


class MomentTable:
    """Blurs phi and its square by ever wider gaussians, and reads the table by cubics.

    It integrates the function itself, never a Hermite series, which would ring on a spike and could go negative.
    """

    def __init__(self, anamorphosis: Anamorphosis, widest: float) -> None:
        self._anamorphosis = anamorphosis
        margin = 3.0 if math.isfinite(anamorphosis.bounds[1]) else 3.0 + 8 * min(widest, 3.0)
        half = round((_REACH + margin) / _STEP)
        centre = float(anamorphosis(np.zeros(1))[0])
        powers = _deposit(anamorphosis, centre, half)
        count = max(math.ceil((math.sqrt(min(widest, _MOST)) - math.sqrt(_LEAST)) / _ROOT_STEP) + 3, 4)
        levels = (math.sqrt(_LEAST) + _ROOT_STEP * np.arange(count)) ** 2
        kept = round(_REACH / _STEP)
        self._table = np.empty((count, 2 * kept + 1), dtype=complex)  # one look-up fetches the mean and the variance
        for level, blur in enumerate(np.sqrt(np.diff(levels**2, prepend=0.0))):
            taps = math.ceil(7 * blur / _STEP)
            kernel = np.exp(-0.5 * (np.arange(-taps, taps + 1) * _STEP / blur) ** 2)
            powers = correlate1d(powers, kernel / kernel.sum(), mode="nearest")
            first, second = powers[:, half - kept : half + kept + 1]
            self._table[level] = centre + first + 1j * (second - first**2)

    def __call__(self, m: Array, s: Array) -> tuple[Array, Array]:
        rows, columns = self._table.shape
        row, down = _cubic(np.clip((np.sqrt(s) - math.sqrt(_LEAST)) / _ROOT_STEP, 0, rows - 1), rows)
        column, across = _cubic(np.clip((m + _REACH) / _STEP, 0, columns - 1), columns)
        corner, flat = row * columns + column, self._table.ravel()
        both = np.zeros(m.shape, dtype=complex)
        for i in range(4):
            both += down[i] * sum(across[j] * flat[i * columns + j :].take(corner) for j in range(4))
        mean, variance = both.real, both.imag
        if (narrow := s < _LEAST).any():
            nodes, weights = normal_quadrature(25)
            middle = self._anamorphosis(m[narrow])
            z = self._anamorphosis(m[narrow][:, None] + s[narrow][:, None] * nodes) - middle[:, None]
            mean[narrow], variance[narrow] = middle + z @ weights, z**2 @ weights - (z @ weights) ** 2
        return np.clip(mean, *self._anamorphosis.bounds), np.maximum(variance, 0.0)


def _deposit(anamorphosis: Anamorphosis, centre: float, half: int) -> Array:
    """phi - centre and its square on the grid, such that sums against a smooth function equal the integrals."""
    grid = _STEP * np.arange(-half - 4, half + 5)
    kinks = anamorphosis.kinks
    y, weights = piecewise_quadrature(np.union1d(grid, kinks[np.abs(kinks) < grid[-1]]), 3)
    first, shares = _cubic((y - grid[0]) / _STEP, len(grid))
    z = anamorphosis(y) - centre
    powers = [
        sum(np.bincount(first + j, shares[j] * weights * z**power, len(grid)) for j in range(4)) for power in (1, 2)
    ]
    return np.array(powers)[:, 4:-4] / _STEP


def _cubic(position: Array, count: int) -> tuple[Array, list[Array]]:
    """The first of four nodes about each position, and their Lagrange weights."""
    first = np.clip(position.astype(np.intp) - 1, 0, count - 4)
    a = position - first
    b, c, d = a - 1, a - 2, a - 3
    ab, cd = a * b, c * d
    return first, [b * cd / -6, a * cd / 2, ab * d / -2, ab * c / 6]
