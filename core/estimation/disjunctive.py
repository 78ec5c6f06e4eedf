"""Disjunctive kriging: simple kriging of each of a law's factors."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from .. import acceleration
from ..arrays import Array, number_text
from ..errors import IsofactError
from ..hidden.imputation import member_scores
from ..kriging.engine import Sites, vertical_stretch
from ..kriging.factors import Around, FactorKriging
from ..kriging.search import Neighbourhood
from ..laws import parse_law
from ..laws.law import ORDERS
from ..laws.support import Support, require_support_model
from ..model import Model
from ..progress import Progress
from ..space.grid import Grid
from ..survey.samples import Samples
from ..volumes.totals import Ledger
from ..volumes.weighing import Ground
from .estimator import Estimates
from .local import OUT_OF_REACH, Statistics
from .pseudo import Pseudo, Repaired, Scale

NEIGHBOURS = 32
_ALL_IS_CHEAP = 200  # samples
_MOST_AT_ONCE, _MOST_NEAREST = 2000, 200  # there is a system for each order
_HELD = "an estimate past the possible values, which was held at their bound"


class Disjunctive:
    """The likeliest member, conditioned on the samples: at points, or for blocks with these `sides`."""

    def __init__(
        self,
        model: Model,
        samples: Samples,
        neighbourhood: Neighbourhood,
        targets: int,
        progress: Progress,
        sides: Array | None = None,
        thresholds: tuple[float, ...] = (),
    ) -> None:
        model.require_no_drift("Disjunctive kriging")
        model, law = model.textbook(), model.law
        phi, variogram, shrinkage, orders = model.members[0].anamorphosis, model.variogram, None, law.orders
        if sides is not None:
            require_support_model(law, "Disjunctive kriging of blocks")
            support = Support(law, phi, variogram, sides)
            phi, variogram, shrinkage, orders = support.anamorphosis(), support.variogram(), support.shrinkage, ORDERS
            progress.note(f"Samples and blocks have the correlation r = {support.r:.3f}. Blocks have {variogram}.")
        if neighbourhood.count is None:
            is_few = len(samples) <= _ALL_IS_CHEAP and neighbourhood.sectors == 1 and not neighbourhood.radius
            neighbourhood = replace(neighbourhood, count=0 if is_few else max(NEIGHBOURS, neighbourhood.sectors))
        self.sites = Sites(samples.points, neighbourhood, targets, progress, vertical_stretch(variogram))
        width = self.sites.neighbourhood.count or len(samples)
        is_global = self.sites.neighbourhood.is_global
        if width > (_MOST_AT_ONCE if is_global else _MOST_NEAREST):
            raise IsofactError(
                f"Disjunctive kriging takes all of {_MOST_AT_ONCE:,} samples at most, or the nearest {_MOST_NEAREST}. "
                f"Set NEIGHBORS to {NEIGHBOURS}, or leave it empty."
            )
        kernel = None if is_global else acceleration.kernel("factors", targets * orders * width**2 * 2e-8, progress)
        self._kriging = FactorKriging(law, variogram, kernel, shrinkage, orders)
        self._inverses = self._kriging.inverses(self.sites.points, progress) if is_global else None
        self._scores = member_scores(model, samples, progress)[:, 0]
        self._factors = np.ascontiguousarray(law.marginal.factors(self._scores, orders - 1).T)
        self.scale, self._is_point = Scale(phi, law.marginal, orders, thresholds), sides is None
        work = 4e9 if is_global else 2e9 / width if kernel else 1e7
        self.batch = int(np.clip(min(work / (orders * width**2), 4e6 / (orders * width)), 4, 4096))

    def at(self, targets: Array, rasters: Array | None = None, without: Array | None = None) -> Repaired:
        """`without` is a sample to leave out for each target."""
        if found := self.sites.neighbours(targets, without):
            rows = np.empty_like(found.samples)
            rows[found.order] = found.samples
            rows = np.take_along_axis(rows, np.argsort(rows < 0, axis=1, kind="stable"), axis=1)
        else:
            rows = np.broadcast_to(np.arange(len(self._scores)), (len(targets), len(self._scores)))
        steps = self.sites.points.T[:, rows] - (targets - self.sites.origin).T[:, :, None]
        if self._inverses is None:
            weights = self._kriging.weights(Around(rows, steps, rows >= 0))
        else:
            weights = self._kriging.from_all(self._inverses, steps, without)
        coefficients = np.einsum("tip,tip->tp", weights.excess, self._factors[rows])
        coefficients[:, 0] += 1
        known = np.full(len(targets), np.nan)
        if self._is_point and without is None:
            target, place = np.nonzero((np.abs(steps).max(axis=0) <= self.sites.tolerance) & (rows >= 0))
            known[target] = self._scores[rows[target, place]]
        return Repaired(self.scale, Pseudo(coefficients, weights.tail, self._scores[rows], weights.variance, known))

    def left_out(self, which: Array) -> Repaired:
        return self.at(self.sites.points[which] + self.sites.origin, without=which)


def as_kriged(model: Model) -> Model:
    """The model that disjunctive kriging works with, so that its validation is of that method too."""
    return replace(model.textbook(), law=parse_law("bigaussian")) if model.law.is_gaussian else model


def reserve_bands(statistics: Statistics) -> dict[str, list[str]]:
    """The bands of the statistics, and the tonnes and metal of each cell above each threshold."""
    above = {name: [f"{name} over {number_text(z)}" for z in statistics.thresholds] for name in ("tonnage", "metal")}
    return {**statistics.bands, **(above if statistics.thresholds else {})}


class DisjunctiveEstimates:
    """The estimator behind `disjunctive`."""

    def __init__(
        self,
        model: Model,
        samples: Samples,
        ledger: Ledger,
        ground: Ground,
        neighbourhood: Neighbourhood,
        grid: Grid,
        blocks: bool,
        progress: Progress,
    ) -> None:
        self._ledger, self._statistics, self._ground = ledger, ledger.statistics, ground.of_cells(grid)
        self._area = abs(float(np.linalg.det(grid.cell_sides())))
        sides, thresholds = grid.block_sides() if blocks else None, tuple(self._statistics.thresholds)
        self._kriging = Disjunctive(model, samples, neighbourhood, grid.cells, progress, sides, thresholds)
        self.bands, self.batch = reserve_bands(self._statistics), self._kriging.batch
        self._statistics.warn(progress, samples)
        progress.note(f"Kriging the factors of the law {model.law} from {self._kriging.sites.neighbourhood}.")

    def __call__(self, targets: Array) -> Estimates:
        local, thresholds = self._kriging.at(targets), np.array(self._statistics.thresholds, dtype=float)
        layers, alone = self._statistics.of(local), self._kriging.sites.out_of_reach(targets)
        if len(thresholds):
            amounts = self._ground.weighed(targets, np.full(len(targets), self._area)).amounts
            # The repair of a chance carries over to its metal, whose grade must lie above the threshold.
            share, highest = layers["probability"], min(self._kriging.scale.phi.bounds[1], np.finfo(float).max)
            metal = np.clip([local.estimate(z) for z in thresholds], thresholds[:, None] * share, highest * share)
            layers["tonnage"] = share * amounts[2]
            layers["metal"] = metal * amounts[self._ledger.basis] * self._ledger.factor
        held = int(np.sum((layers["mean"][0] != local.estimate()) & ~alone))
        return Estimates(
            {name: np.where(alone, np.nan, layers[name]) for name in self.bands},
            Counter({OUT_OF_REACH: int(alone.sum()), _HELD: held}),
        )
