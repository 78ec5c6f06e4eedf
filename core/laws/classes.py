"""A marginal cut into classes, on which pseudo-distributions are tabulated and drawn."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array
from ..transform.anamorphosis import Anamorphosis
from ..transform.hermite import normal_density, piecewise_quadrature
from .marginals import CLASSES, Marginal


class Classes(NamedTuple):
    edges: Array  # scores, between the classes
    integrals: Array  # I_p at each class's upper edge, [class, order from 0]
    factors: Array  # the mean of X_p in each class, likewise

    @property
    def cumulative(self) -> Array:
        """The probability under each class, and then 1."""
        return np.append(0.0, self.integrals[:, 0])

    def of(self, scores: Array) -> Array:
        return np.searchsorted(self.edges, scores)

    def places(self, scores: Array) -> Array:
        """How far each score is through the probability of its class, from 0 to 1."""
        own = self.of(scores)
        return np.clip((ndtr(scores) - self.cumulative[own]) / np.diff(self.cumulative)[own], 0, 1)

    def scores(self, classes: Array, places: Array) -> Array:
        """At these places, from 0 to 1, through the probability of each class."""
        under, shares = self.cumulative, np.diff(self.cumulative)
        return ndtri(np.clip(under.take(classes) + places * shares.take(classes), 1e-15, 1 - 1e-15))


@lru_cache(maxsize=16)
def classes_of(marginal: Marginal, order: int, count: int = CLASSES) -> Classes:
    edges = marginal.edges(count)
    integrals = np.ascontiguousarray(np.vstack([marginal.integrals(edges, order).T, np.eye(1, order + 1)]))
    parts = np.diff(integrals, axis=0, prepend=0.0)
    return Classes(edges, integrals, parts / parts[:, :1])


class Expansion:
    """Functions of the value, in the factors of a marginal. Under a discrete one, a class stands for its mean."""

    def __init__(self, phi: Anamorphosis, marginal: Marginal, order: int, breaks: Array | None = None) -> None:
        """`breaks` are scores at which a function may jump."""
        self._marginal, self._edges = marginal, marginal.edges()
        jumps = np.append(self._edges if marginal.is_discrete else [], [] if breaks is None else breaks)
        steps = np.unique(np.clip(np.concatenate([np.linspace(-7, 7.5, 291), phi.kinks, jumps]), -7, 7.5))
        self.scores, weights = piecewise_quadrature(steps, 4)
        self.weights = weights * normal_density(self.scores) / (ndtr(7.5) - ndtr(-7))
        self.values, self._factors = phi(self.scores), marginal.factors(self.scores, order)

    def coefficients(self, values: Array) -> Array:
        """From order 0, of a function given at `scores`."""
        mean = self.weights @ values
        return np.append(mean, self._factors[1:] @ (self.weights * (values - mean)))

    def variance(self, values: Array) -> float:
        return float(self.weights @ (values - self.weights @ values) ** 2)

    def structured(self, values: Array, at_scores: Array, scores: Array) -> Array:
        """The part of a function that the factors can carry, at some scores where it is `at_scores`."""
        if not self._marginal.is_discrete:
            return at_scores
        own = np.searchsorted(self._edges, self.scores)
        means = np.bincount(own, self.weights * values) / np.maximum(np.bincount(own, self.weights), 1e-300)
        return means[np.searchsorted(self._edges, scores)]
