"""Realizations of classes, and the chance of each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..choices import CATEGORY_ORDERS
from ..errors import require_choice
from ..inference.laws import fit_columns, fit_under
from ..inference.scores import as_of_scores
from ..kriging.search import Neighbourhood
from ..laws.bivariate import indicator_variograms
from ..laws.law import class_mosaic, residual_law
from ..progress import Progress
from ..space.grid import Grid, Tile
from ..survey.categories import Categories
from ..transform.fitting import TransformOptions, sample_weights
from ..transform.scores import sorted_scores
from ..variogram.fitting import FitOptions
from .classes import ClassSimulation, Data
from .options import SimulationOptions
from .reproduction import TOLERANCE

_MOST_WATCHED = 20


@dataclass(frozen=True)
class CategoryOptions:
    """Upward, each class lies within the ground that has reached the one before it; downward, the one after."""

    order: str = "none"
    weighting: TransformOptions = field(default_factory=TransformOptions)
    fit: FitOptions = field(default_factory=FitOptions)

    def __post_init__(self) -> None:
        require_choice("order", self.order, CATEGORY_ORDERS)


def category_bands(categories: Categories, options: SimulationOptions) -> dict[str, list[str]]:
    return {**options.bands, "probability": [f"P({name})" for name in categories.names]}


class CategorySimulation:
    """Run through `tiles` first; the legend is added up on the way."""

    def __init__(
        self,
        categories: Categories,
        modelling: CategoryOptions,
        grid: Grid,
        options: SimulationOptions,
        neighbourhood: Neighbourhood,
        progress: Progress,
    ) -> None:
        self._categories, self._grid, self._count = categories, grid, options.realizations
        samples, count = categories.samples, len(categories.names)
        own = samples.values.astype(int)
        self._shares = np.bincount(own, sample_weights(samples, modelling.weighting, progress.quiet()))
        # Unordered classes go by their shares and places, so that their names change nothing.
        by_share = np.lexsort((np.unique(own, return_index=True)[1], -self._shares.round(12)))
        self._ranked = {"none": by_share, "upward": np.arange(count), "downward": np.arange(count)[::-1]}[
            modelling.order
        ]
        ranks, shares = np.argsort(self._ranked)[own], self._shares[self._ranked]
        fit = replace(modelling.fit, template=modelling.fit.template and as_of_scores(modelling.fit.template, progress))
        if modelling.order == "none":
            self._law = class_mosaic("mosaic", shares)
            # Common classes weigh more, and the variances add up as if each were 1.
            indicators = ((ranks[:, None] == np.arange(count)) - shares) / np.sqrt(np.mean(shares * (1 - shares)))
            found = fit_columns(self._law, samples.points, indicators, fit, progress)
        else:
            self._law = residual_law(f"of {modelling.order} indicator residuals", shares)
            scores = sorted_scores(shares)[ranks, None]
            found = fit_under(self._law, samples.points, scores, fit, progress)
        self.variogram = found.best
        progress.note(f"Variogram: {self.variogram}")
        data = Data(samples.points, ranks[:, None])
        options = options.for_variable(ranks)
        self._loop = ClassSimulation(self._law, self.variogram, data, grid, options, neighbourhood, progress)
        rho = self.variogram.covariance_at(self._loop.lattice.steps[-2:]) / self.variogram.sill
        self._per_step = 2 * indicator_variograms(self._law, self._law.marginal.edges(), rho).sum(axis=0)
        self._simulated = np.full(count, np.nan)

    def tiles(self, progress: Progress) -> Iterator[Tile]:
        grid, empty, changes = self._grid, self._loop.is_empty, []
        tally = np.zeros((len(self._shares), len(empty)), dtype=np.min_scalar_type(self._count))
        for k, ranks in self._loop.realizations(progress):
            own = self._ranked[ranks]
            tally[own, np.arange(len(own))] += 1
            values = grid.averaged(np.where(empty, np.nan, self._categories.codes[own]), 1)
            if k < _MOST_WATCHED:
                changes.append(self._changes(grid.averaged(np.where(empty, np.nan, ranks), 1)))
            yield Tile(grid.whole, {"realizations": values}, k * len(values))
        for index, counts in enumerate(tally):
            chances = grid.averaged(np.where(empty, np.nan, counts / self._count), 1)
            self._simulated[index] = np.nansum(chances) / (np.sum(~empty) or np.nan)
            yield Tile(grid.whole, {"probability": chances}, index * len(chances))
        found, theory = np.sum(changes, axis=0)
        if theory and abs(found / theory - 1) > TOLERANCE:
            progress.warn(
                f"Neighbouring cells change class {found / theory:.2f} times as often as the model has them. The "
                "sequential method roughens boundaries, most with a fine grid and no nugget."
            )

    def legend(self) -> dict[str, Array]:
        categories = self._categories
        return {
            "value": categories.codes.astype(int),
            "class": np.array(categories.names),
            "samples": np.bincount(categories.samples.values.astype(int)),
            "share": self._shares,
            "simulated": self._simulated,
        }

    def _changes(self, ranks: Array) -> Array:
        """The class boundaries that lie between adjoining cells: as found, and as expected."""
        steps = [np.abs(np.diff(ranks, axis=axis)) for axis in (1, 2)]
        return np.array([sum(map(np.nansum, steps)), self._per_step @ [np.isfinite(step).sum() for step in steps]])
