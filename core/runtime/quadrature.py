"""Normalized Hermite polynomials, with H_1 = -y, and integrals against the normal density."""

from __future__ import annotations

from functools import cache

import numpy as np

from .arrays import Array


def normal_density(y: Array) -> Array:
    return np.exp(-0.5 * y * y) / np.sqrt(2 * np.pi)


def hermite_polynomials(y: Array, order: int) -> Array:
    """Return h_0 to H_order, along a new first axis."""
    result = np.ones((order + 1, *np.shape(y)))
    for p in range(order):
        result[p + 1] = (-y * result[p] - np.sqrt(p) * result[max(p - 1, 0)]) / np.sqrt(p + 1)
    return result


@cache
def normal_quadrature(count: int) -> tuple[Array, Array]:
    """Return nodes and weights for the mean of a smooth function of a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def piecewise_quadrature(edges: Array, count: int) -> tuple[Array, Array]:
    """Nodes and weights for the integral of a function that is smooth between these edges."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
