"""The restricted likelihood of a variogram: exact for few samples, by Vecchia's approximation for many."""

from __future__ import annotations

import math
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from .. import acceleration
from ..arrays import Array, chunks, generator
from ..choices import DEFAULT_SEED
from ..kriging.factors import Around, FactorKriging
from ..kriging.ordering import doublings, predecessors
from ..kriging.solvers import Covariance, LocalSolver, System, factor
from ..laws import GAUSSIAN
from ..progress import Progress
from .structures import Variogram

MOST_EXACT = 500
_PREDECESSORS = 20
_MOST_TERMS = 2000
_FEW_SETS = 4
_EVALUATIONS = 1000  # in a usual fit
_JITTER = 1e-9  # of the sill; lets a smooth model with no nugget be judged


class Regression(NamedTuple):
    """Generalized least squares of each set of values on the drift, under one variogram."""

    coefficients: Array  # [drift function, set]
    root: Array  # upper triangular; root' root is the coefficients' precision
    squares: Array  # of the whitened residuals, for each set
    freedom: int
    log_determinant: float

    def log_likelihood(self, free_scale: bool) -> float:
        """The mean over the sets, less a constant. With `free_scale`, at the variogram's best multiple."""
        squares = float(self.squares.mean())
        misfit = self.freedom * (math.log(squares / self.freedom) + 1) if free_scale else squares
        return -0.5 * (self.log_determinant + misfit) - float(np.log(np.abs(np.diag(self.root))).sum())


class Likelihood:
    def __init__(self, points: Array, drift: Array, progress: Progress, error_variance: Array | float = 0.0) -> None:
        self._points, self._drift = points - np.round(points.mean(axis=0)), drift
        self._error = np.zeros(len(points)) + error_variance
        self._exact = len(points) <= MOST_EXACT
        if self._exact:
            self._kernel = acceleration.kernel("covariance", _EVALUATIONS * len(points) ** 2 * 2e-8, progress)
            return
        terms, neighbours = _vecchia_terms(self._points)
        used, local = np.unique(np.column_stack([terms, neighbours]), return_inverse=True)
        local = local.reshape(len(terms), -1)
        self._used, self._terms = used, local[:, 0]
        self._neighbours = np.where(neighbours < 0, -1, local[:, 1:])
        self._seconds, self._progress = _EVALUATIONS * len(terms) * 2e-5, progress
        self._kernel = acceleration.kernel("solve", self._seconds, progress)

    def regress(self, variogram: Variogram, values: Array) -> Regression:
        """`values` has a column for each set. Raises LinAlgError for a variogram that the samples cannot have."""
        drifts = self._drift.shape[1]
        white, deviations = self._whiten(variogram, values.reshape(len(values), -1))
        basis, root = np.linalg.qr(white[:, :drifts])
        projected = basis.T @ white[:, drifts:]
        squares = np.sum((white[:, drifts:] - basis @ projected) ** 2, axis=0)
        log_determinant = 2 * float(np.log(deviations).sum())
        return Regression(np.linalg.solve(root, projected), root, squares, len(white) - drifts, log_determinant)

    def _whiten(self, variogram: Variogram, values: Array) -> tuple[Array, Array]:
        sill = variogram.sill * (1 + _JITTER)
        if self._exact:
            covariance = Covariance(variogram, self._points.shape[1], self._kernel)(self._points, self._points)
            lower = factor(covariance, sill + self._error)
            data = np.hstack([self._drift, values])
            return solve_triangular(lower, data, lower=True, check_finite=False), np.diag(lower)
        points, diagonal = self._points[self._used], sill + self._error[self._used]
        data = np.ascontiguousarray(np.hstack([self._drift[self._used], values[self._used]]))
        if data.shape[1] > _FEW_SETS and not self._error.any():
            return self._by_weights(variogram, data)
        solver = LocalSolver(System(variogram, points, diagonal, data, 0, 0.0), self._kernel)
        products = solver.products(points[self._terms], None, self._neighbours)[0]
        variance = diagonal[self._terms] - products[0]
        if variance.min() <= 0:
            raise np.linalg.LinAlgError("the variogram leaves a sample no variance")
        deviations = np.sqrt(variance)
        return (data[self._terms] - products[1:].T) / deviations[:, None], deviations

    def _by_weights(self, variogram: Variogram, data: Array) -> tuple[Array, Array]:
        """Of many sets, it is cheaper to form the weights than to carry every set through each system."""
        parts, kernel = self._around
        solved = self._progress.silent().map(FactorKriging(GAUSSIAN, variogram, kernel, orders=1).weights, parts)
        weights, variance = (np.concatenate(each)[..., 0] for each in zip(*solved))
        starts, columns = np.arange(len(weights) + 1) * weights.shape[1], self._neighbours.clip(0).ravel()
        matrix = sparse.csr_matrix((weights.ravel(), columns, starts), (len(weights), len(data)))
        deviations = np.sqrt(variogram.sill * (variance + _JITTER))
        return (data[self._terms] - matrix @ data) / deviations[:, None], deviations

    @cached_property
    def _around(self) -> tuple[list[Around], ModuleType | None]:
        points, parts = self._points[self._used].T, []
        for part in chunks(len(self._terms), _MOST_TERMS // 2):
            rows = self._neighbours[part]
            steps = np.ascontiguousarray(points[:, rows] - points[:, self._terms[part], None])
            parts.append(Around(rows, steps, rows >= 0))
        return parts, acceleration.kernel("factors", self._seconds, self._progress)


def _vecchia_terms(points: Array) -> tuple[Array, Array]:
    """Samples in a random order, each with its nearest predecessors (-1 where it has too few).

    Early samples are far apart and late ones close, so each doubling of the order sees one scale. A large survey keeps
    the same number of terms from each doubling.
    """
    order = generator(DEFAULT_SEED, "ordering").permutation(len(points))
    sizes = np.array([len(doubling) for doubling in doublings(len(points))])
    each = next(most for most in range(_MOST_TERMS, 0, -1) if np.minimum(sizes, most).sum() <= _MOST_TERMS)
    terms, neighbours = predecessors(points[order], _PREDECESSORS, each)
    return order[terms], np.where(neighbours < 0, -1, order[neighbours])
