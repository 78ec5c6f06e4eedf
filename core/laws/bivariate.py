"""What a law says of the normal scores at two places: their variogram, madogram and indicator variograms."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from ..runtime.arrays import Array
from .law import Law
from .marginals import Marginal

MEASURES = ("variogram", "madogram", "indicator at Q1", "indicator at Q2", "indicator at Q3")
QUARTILES = ndtri(np.array([0.25, 0.5, 0.75]))
SILLS = np.array([1, 1 / math.sqrt(math.pi), 3 / 16, 1 / 4, 3 / 16])


def measured(a: Array, b: Array) -> Array:
    """Return each pair's part in the MEASURES, along a new first axis. Their means are the experimental values."""
    apart = np.abs(a - b)
    return np.array([apart * apart, apart, *(((a <= cut) != (b <= cut)) + 0 * apart for cut in QUARTILES)]) / 2


def expected(law: Law, rho: Array, order: int = 1000) -> Array:
    """Return the MEASURES at these correlations, [measure, correlation]."""
    return _series(law, rho, _parts(law.marginal, min(order, law.marginal.orders)), SILLS)


def indicator_variograms(law: Law, t: Array, rho: Array) -> Array:
    """Return the indicator variograms of cutoffs at the scores `t`, [score, correlation]."""
    return _series(law, rho, law.marginal.integrals(t, law.marginal.orders)[1:].T ** 2, ndtr(t) * ndtr(-t))


def _series(law: Law, rho: Array, parts: Array, sills: Array) -> Array:
    """The parts of a sill fall like p^-1.5 and T_p like p^(-beta (1 - rho)), which gives the sum of those left out."""
    correlations = law.correlations(rho, parts.shape[1])
    covariance = parts @ correlations
    if law.marginal.is_discrete:
        return sills[:, None] - covariance
    if law.beta < math.inf:
        beyond = 1 / (1 + 2 * law.beta * (1 - rho))
    else:  # T_p falls geometrically
        x = np.sqrt(-np.log(np.maximum(correlations[-1], 1e-300)).clip(max=0))
        beyond = 1 - math.sqrt(math.pi) * x * erfcx(x)
    return sills[:, None] - covariance - np.outer(sills - parts.sum(axis=1), correlations[-1] * beyond)


@lru_cache(maxsize=32)
def _parts(marginal: Marginal, order: int) -> Array:
    """Return each factor's part of each measure's sill, [measure, factor]. A score is the sum of its indicators, and a
    madogram of theirs.
    """
    t, step = np.linspace(-5.5, 5.5, 2201, retstep=True)
    integrals = marginal.integrals(t, order)[1:]
    at_quartiles = marginal.integrals(QUARTILES, order)[1:].T
    return np.vstack([(step * integrals.sum(axis=1)) ** 2, step * (integrals**2).sum(axis=1), at_quartiles**2])
