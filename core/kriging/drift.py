"""The functions that the mean follows: a constant, powers of the coordinates, and rasters."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import IsofactError
from ..survey.samples import Samples


class Covariate(NamedTuple):
    """A drift function enters as (value - centre) / spread."""

    name: str
    centre: float
    spread: float


@dataclass(frozen=True)
class Drift:
    rasters: tuple[Covariate, ...] = ()
    coordinates: tuple[Covariate, ...] = ()
    degree: int = 0

    @classmethod
    def of(cls, samples: Samples, degree: int = 0) -> Drift:
        def covariate(name: str, column: Array) -> Covariate:
            if column.min() == column.max():
                raise IsofactError(
                    f"The drift '{name}' is the same at every sample, so it explains nothing. Remove it."
                )
            return Covariate(name, float(column.mean()), float(column.std()))

        coordinates = tuple(map(covariate, "xyz", samples.points.T)) if degree else ()
        drift = cls(tuple(map(covariate, samples.drift_names, samples.drift.T)), coordinates, degree)
        columns = drift.columns(samples.points, samples.drift)
        if columns.shape[1] > 1 and np.linalg.matrix_rank(columns, 1e-5 * np.sqrt(len(samples))) < columns.shape[1]:
            raise IsofactError(
                "The samples cannot tell the drift functions apart: one is a blend of the others, or the samples are "
                "too few or in a line. Remove a drift raster, or lower the trend."
            )
        return drift

    def columns(self, points: Array, rasters: Array) -> Array:
        """A column for each function, the constant first."""
        axes = [(axis - c.centre) / c.spread for axis, c in zip(points.T, self.coordinates)]
        powers = [
            np.prod(factors, axis=0)
            for degree in range(1, self.degree + 1)
            for factors in combinations_with_replacement(axes, degree)
        ]
        layers = [(layer - c.centre) / c.spread for layer, c in zip(rasters.T, self.rasters)]
        return np.column_stack([np.ones(len(points)), *powers, *layers])
