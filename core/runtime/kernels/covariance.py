"""Covariances from one point to many, in loops that the compiler turns into vector instructions.

A variogram arrives as `kriging.solvers.pack` lays it out. Indices are unsigned in the inner loops, which spares
numba's test for negative ones.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .constants import MATERN_LOG_START, MATERN_LOG_STEP, MATERN_PIECES
from .signatures import entry, filled, given, helper

_TAYLOR = tuple(1.0 / float(np.prod(np.arange(1.0, k + 1))) for k in range(13, -1, -1))


@helper({"contract"})
def _decay(x: float) -> float:
    """exp(-x) to 1e-14, as a power of a short series: the library's exp would keep the loop scalar."""
    y = min(x, 48.0) * (-1.0 / 64.0)
    p = 0.0
    for coefficient in _TAYLOR:
        p = p * y + coefficient
    for _ in range(6):
        p *= p
    return p


@helper()
def add_covariances(
    terms: Array, splines: Array, origins: Array, at: int, points: Array, start: int, stop: int, h: Array, out: Array
) -> None:
    """Add to out[j] the covariance of origins[:, at] and points[:, j], for start <= j < stop. h is scratch space."""
    first, last = np.uint64(start), np.uint64(stop)
    x, y, z = origins[0, at], origins[1, at], origins[2, at]
    for s in range(len(terms)):
        shape, sill, nu, scale = terms[s, 0], terms[s, 1], terms[s, 2], terms[s, 3]
        xx, xy, xz, yy, yz, zz = terms[s, 4], terms[s, 5], terms[s, 6], terms[s, 7], terms[s, 8], terms[s, 9]
        for j in range(first, last):
            dx, dy, dz = points[0, j] - x, points[1, j] - y, points[2, j] - z
            u, v, w = xx * dx + xy * dy + xz * dz, yy * dy + yz * dz, zz * dz
            h[j] = np.sqrt(u * u + v * v + w * w)
        if shape == 0:
            for j in range(first, last):
                r = min(h[j], 1.0)
                out[j] += sill * (1.0 + r * (0.5 * r * r - 1.5))
        elif shape == 1:
            for j in range(first, last):
                out[j] += sill * _decay(3.0 * h[j])
        elif shape == 2:
            for j in range(first, last):
                out[j] += sill * _decay(3.0 * h[j] * h[j])
        elif shape == 3:
            for j in range(first, last):
                r = min(h[j], 1.0)
                out[j] += sill * (1.0 + r * r * (-7.0 + r * (8.75 + r * r * (-3.5 + 0.75 * r * r))))
        elif nu == 0.5 or nu == 1.5 or nu == 2.5:
            linear, square = (1.0 if nu > 1 else 0.0), (1.0 / 3.0 if nu > 2 else 0.0)
            for j in range(first, last):
                r = min(scale * h[j], 48.0)
                out[j] += sill * (1.0 + r * (linear + r * square)) * _decay(r)
        else:
            for j in range(first, last):
                if h[j] == 0:
                    out[j] += sill
                    continue
                position = min(max((np.log(h[j]) - MATERN_LOG_START) / MATERN_LOG_STEP, 0.0), MATERN_PIECES - 1.0)
                k = int(position)
                t = position - k
                cubic = splines[s, k, 0] + t * (splines[s, k, 1] + t * (splines[s, k, 2] + t * splines[s, k, 3]))
                out[j] += sill * cubic


@entry(given(2), given(3), given(2), given(2), filled(2))
def covariance_matrix(terms: Array, splines: Array, rows: Array, columns: Array, out: Array) -> None:
    """Add to out the covariances between two sets of points, each 3 x count."""
    count = columns.shape[1]
    h = np.empty(count)
    for i in range(rows.shape[1]):
        add_covariances(terms, splines, rows, i, columns, 0, count, h, out[i])


@entry(given(2), given(3), given(2), filled(2))
def covariance_triangle(terms: Array, splines: Array, points: Array, out: Array) -> None:
    """Do the same among one set of points, from the diagonal up."""
    count = points.shape[1]
    h = np.empty(count)
    for i in range(count):
        add_covariances(terms, splines, points, i, points, i, count, h, out[i])
