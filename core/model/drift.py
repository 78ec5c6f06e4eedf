"""The functions that the mean follows: a constant, powers of the coordinates, and rasters."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..data.survey.samples import Samples
from ..data.targets import Targets
from ..runtime.arrays import Array
from ..runtime.errors import IsofactError


class Standardization(NamedTuple):
    """A drift function enters as (value - centre) / spread."""

    name: str
    centre: float
    spread: float


@dataclass(frozen=True)
class Drift:
    covariates: tuple[Standardization, ...] = ()
    coordinates: tuple[Standardization, ...] = ()
    degree: int = 0

    @classmethod
    def of(cls, samples: Samples, degree: int = 0) -> Drift:
        def covariate(name: str, column: Array) -> Standardization:
            if column.min() == column.max():
                raise IsofactError(
                    f"The drift '{name}' is the same at every sample, so it explains nothing. Remove it."
                )
            return Standardization(name, float(column.mean()), float(column.std()))

        coordinates = tuple(map(covariate, "xyz", samples.points.T)) if degree else ()
        drift = cls(tuple(map(covariate, samples.covariate_names, samples.covariates.T)), coordinates, degree)
        columns = drift.columns(samples.targets)
        if columns.shape[1] > 1 and np.linalg.matrix_rank(columns, 1e-5 * np.sqrt(len(samples))) < columns.shape[1]:
            raise IsofactError(
                "The samples cannot tell the drift functions apart: one is a blend of the others, or the samples are "
                "too few or in a line. Remove a drift raster, or lower the trend."
            )
        return drift

    def columns(self, targets: Targets) -> Array:
        """Return a column for each function, the constant first."""
        axes = [(axis - c.centre) / c.spread for axis, c in zip(targets.points.T, self.coordinates)]
        powers = [
            np.prod(factors, axis=0)
            for degree in range(1, self.degree + 1)
            for factors in combinations_with_replacement(axes, degree)
        ]
        layers = [(layer - c.centre) / c.spread for layer, c in zip(targets.covariates.T, self.covariates)]
        return np.column_stack([np.ones(len(targets)), *powers, *layers])
