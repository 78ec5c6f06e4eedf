"""A factor U of the scores' precision matrix U'U: exact for few samples, by Vecchia's approximation for many."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ..arrays import Array, chunks, generator
from ..choices import DEFAULT_SEED
from ..kriging.ordering import predecessors
from ..kriging.solvers import factor, simple_weights
from ..progress import Progress
from ..variogram.structures import Variogram

MOST_EXACT = 300
_PREDECESSORS = 30


class Factor:
    """A moving neighbourhood will not do in its place: its conditionals fit no joint law, and the chain runs away."""

    def __init__(self, matrix: sparse.csc_matrix) -> None:
        self.matrix = matrix
        self.columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self.norms = np.sqrt(np.add.reduceat(matrix.data**2, matrix.indptr[:-1]))


class Factors:
    """For one set of places, under any variogram."""

    def __init__(self, points: Array, progress: Progress) -> None:
        self._points, self._progress = points - np.round(points.mean(axis=0)), progress.silent()
        if len(points) > MOST_EXACT:
            self._order = generator(DEFAULT_SEED, "ordering").permutation(len(points))
            earlier = predecessors(self._points[self._order], _PREDECESSORS)[1]
            self._neighbours = np.where(earlier < 0, -1, self._order[earlier])

    def of(self, variogram: Variogram) -> Factor:
        points, count = self._points, len(self._points)
        if count <= MOST_EXACT:
            lower = factor(variogram.covariance(points, points), variogram.sill * (1 + 1e-9))
            return Factor(sparse.csc_matrix(lapack.dtrtri(lower, lower=True)[0]))
        solved = self._progress.map(
            lambda part: simple_weights(variogram, points, points[self._order[part]], self._neighbours[part]),
            chunks(count, 512),
        )
        weights, variance = (np.concatenate(parts) for parts in zip(*solved))
        samples = np.column_stack([self._order, self._neighbours])
        entries = np.column_stack([np.ones(count), -weights]) / np.sqrt(variance)[:, None]
        row, column = np.nonzero(samples >= 0)
        return Factor(
            sparse.csc_matrix((entries[row, column], (self._order[row], samples[row, column])), (count, count))
        )
