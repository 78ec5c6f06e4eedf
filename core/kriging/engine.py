"""The kriging engine under every estimate: simple or with drift, on points or blocks, in 2D or 3D."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np

from ..runtime import acceleration
from ..runtime.arrays import Array
from ..runtime.cancelling import check_cancelled
from ..runtime.messages import option, warn
from ..runtime.products import product
from ..variogram.coregionalization import Coregionalization
from ..variogram.structures import Variogram
from .search import Neighbourhood, Neighbours, NeighbourSearch
from .solvers import Covariance, CrossCovariance, GlobalSolver, Interpolator, LocalSolver, System, TileSolver
from .tiles import Tiles, TileSearch

_TILE_SAMPLES = 120  # A tile has about so many. It only decides whether to compile.
_ALL_IN_COKRIGING = 2000  # Values up to which all are used. There is one variogram, where a single variable has eight.
# A drift function with this share of itself left is a copy of those before it. Set by hand, well above rounding error.
_DEPENDENT = 1e-11


class Kriged(NamedTuple):
    estimate: Array  # [set of values, target]; NaN where a drift has no neighbour to rest on
    variance: Array
    drift_dropped: int = 0  # targets whose neighbours could not tell two drift functions apart


class SampleLocations:
    """The samples' places and their search, shared by every variogram that is kriged on them."""

    def __init__(
        self,
        points: Array,
        neighbourhood: Neighbourhood,
        targets: int,
        stretch: float = 1.0,
        variables: Array | None = None,
    ) -> None:
        """`targets` is the number of systems to come, which decides whether compiling pays.

        In cokriging, `variables` says which variable each point is of. The neighbourhood is then all of them, or tiles.
        """
        self.origin = np.round(points.mean(axis=0))  # so that coordinates near 1e7 lose nothing in a rotation
        self.points, self.variables = points - self.origin, variables
        self.tolerance = max(1e-10 * np.abs(self.points).max(), 4 * np.spacing(np.abs(points).max()), 1e-150)
        if variables is not None:
            if neighbourhood not in (Neighbourhood(), Neighbourhood(0)):
                warn(
                    f"{option('NEIGHBORS')}, {option('RADIUS')} and {option('SECTORS')} were not used: with several "
                    "variables, each gets neighbours of its own."
                )
            neighbourhood = Neighbourhood(0 if neighbourhood.is_global or len(points) <= _ALL_IN_COKRIGING else None)
        self.neighbourhood = neighbourhood.settled(len(points))
        self._search: NeighbourSearch | None = None
        self.tiling = TileSearch(self.points, stretch, variables) if self.neighbourhood.count is None else None
        check_cancelled()
        if self.neighbourhood.is_global or self.tiling:
            width = _TILE_SAMPLES if self.tiling else len(points)
            self.kernel = acceleration.kernel("covariance", (targets + len(points)) * width * 1e-8)
            is_plain = self.tiling and variables is None
            self.tile_kernel = (
                acceleration.kernel("tiles", targets * 3e-6 + min(targets, len(points) / 6) * 3e-4)
                if is_plain
                else None
            )
            return
        count = self.neighbourhood.count or len(points)
        systems = min(targets, 16 * count * len(points))  # In numpy, targets with the same neighbours share one.
        seconds = systems * count**2 * 1.2e-8 + targets * count * 6e-8
        self.kernel = acceleration.kernel("solve", seconds)
        self._search = NeighbourSearch(self.points, self.neighbourhood, acceleration.kernel("search", seconds), stretch)
        if self._search.is_one_sided():
            warn(
                "The samples lie along lines, so the nearest are often all from one line, and a map may step between "
                f"lines. Leave {option('NEIGHBORS')} and {option('RADIUS')} empty, or set {option('SECTORS')} to 8."
            )

    def neighbours(self, targets: Array, without: Array | None = None) -> Neighbours | Tiles | None:
        """Return None where every target uses every sample."""
        if self.tiling:
            return self.tiling.around(targets - self.origin)
        return self._search.around(targets - self.origin, without) if self._search else None

    @property
    def batch(self) -> int:
        """A number of targets small enough to bound memory and the wait for a cancel."""
        if self.tiling:
            return 16_384
        work = 4e9 if self._search is None else 3e8 if self.kernel else 1.5e7
        return int(np.clip(work / (self.neighbourhood.count or len(self.points)) ** 2, 16, 16_384))

    def out_of_reach(self, targets: Array) -> Array:
        """Return which targets have no sample within the search radius."""
        return self._search.out_of_reach(targets - self.origin) if self._search else np.zeros(len(targets), dtype=bool)


def vertical_stretch(variogram: Variogram) -> float:
    """Return what elevations are multiplied by in a search, so that it reaches as far as the largest structure does."""
    if not variogram.structures:
        return 1.0
    east, north, up = np.linalg.norm(max(variogram.structures, key=lambda s: s.sill).metric(3), axis=0)
    return float(up / np.sqrt(east * north))


class Kriging:
    """This kriges several sets of values with one variogram, and so one set of weights.

    Without `drift` this is simple kriging about 0. With it, the mean is an unknown blend of its columns; a column of
    ones gives ordinary kriging. `error_variance` is measurement error: it is filtered out, where the nugget is not.
    """

    def __init__(
        self,
        locations: SampleLocations,
        variogram: Variogram,
        values: Array,
        drift: Array | None = None,
        error_variance: Array | float = 0.0,
        coregionalization: Coregionalization | None = None,
    ) -> None:
        count = len(locations.points)
        self.locations, self.variogram = locations, variogram
        self._drift = np.empty((count, 0)) if drift is None else drift
        self._values = values.reshape(count, -1)
        self._error = np.zeros(count) + error_variance
        data = np.ascontiguousarray(np.hstack([self._drift, self._values]), dtype=float)
        sills = (
            variogram.sill
            if coregionalization is None
            else np.diag(coregionalization.matrices.sum(axis=0))[locations.variables]
        )
        diagonal = sills + self._error
        system = System(
            variogram, locations.points, diagonal, data, self._drift.shape[1], locations.tolerance, locations.variables
        )
        self._solver: GlobalSolver | TileSolver | LocalSolver
        if locations.neighbourhood.is_global or locations.tiling:
            where = locations.points.shape[1], locations.kernel
            covariance = (
                CrossCovariance(coregionalization, *where) if coregionalization else Covariance(variogram, *where)
            )
            self._solver = (
                TileSolver(system, covariance, locations.tile_kernel)
                if locations.tiling
                else GlobalSolver(system, covariance)
            )
        else:
            self._solver = LocalSolver(system, locations.kernel)

    def at(
        self,
        targets: Array,
        drift: Array | None = None,
        offsets: Array | None = None,
        neighbours: Neighbours | Tiles | None = None,
        lowered_by: float = 0.0,
    ) -> Kriged:
        """Krige points or, with `offsets`, the average over those nodes about each target. A block has no nugget.

        With a drift of ones alone, `lowered_by` gives simple kriging with that constant taken off every covariance.
        """
        centred, counts = targets - self.locations.origin, np.array(len(self._values))
        if isinstance(self._solver, GlobalSolver):
            products = self._solver.products(centred, offsets)
        elif isinstance(self._solver, TileSolver):
            products = self._solver.products(
                centred, offsets, cast(Tiles, neighbours or self.locations.neighbours(targets))
            )
        else:
            order, samples = cast(Neighbours, neighbours or self.locations.neighbours(targets))
            back = np.empty_like(order)
            back[order] = np.arange(len(order))
            products = self._solver.products(centred.take(order, axis=0), offsets, samples).take(back, axis=2)
            if self._drift.shape[1] > 1:
                counts = np.count_nonzero(samples >= 0, axis=1).take(back)
        own = self.variogram.sill if offsets is None else self.variogram.covariance(offsets, offsets).mean()
        if lowered_by:
            return _with_constant(products, own, -lowered_by)
        return _combine(products, own, np.empty((0, len(targets))) if drift is None else drift.T, counts)

    def interpolator(self, values: Array) -> Interpolator:
        """Prepare the simple kriging of other values at the same places."""
        if isinstance(self._solver, LocalSolver) or (isinstance(self._solver, TileSolver) and self._solver.kernel):
            other = Kriging(self.locations, self.variogram, values, error_variance=self._error)
            return lambda targets, offsets, variable=0: other.at(targets, offsets=offsets).estimate
        if isinstance(self._solver, GlobalSolver):
            estimate = self._solver.interpolator(values)
            return lambda targets, offsets, variable=0: estimate(targets - self.locations.origin, offsets, variable)

        def in_tiles(targets: Array, offsets: Array | None, variable: int = 0) -> Array:
            result, centred = np.empty((values.shape[1], len(targets))), targets - self.locations.origin
            for rows, own, solver in self._solvers(targets):
                result[:, rows] = solver.interpolator(values[own])(centred[rows], offsets, variable)
            return result

        return in_tiles

    def of_all_variables(self, targets: Array, count: int) -> tuple[Array, Array]:
        """Cokrige every variable at points: the estimates, [target, set, variable], and what the samples take off their
        covariance, [target, variable, variable].
        """
        estimates, explained = (
            np.empty((len(targets), self._values.shape[1], count)),
            np.empty((len(targets), count, count)),
        )
        for rows, _, solver in self._solvers(targets):
            white = np.array(
                [solver.whitened(targets[rows] - self.locations.origin, None, own) for own in range(count)]
            )
            estimates[rows], explained[rows] = (solver.white.T @ white).T, np.einsum("ait,bit->tab", white, white)
        return estimates, explained

    def _solvers(self, targets: Array) -> Iterable[tuple[Array, Array, GlobalSolver]]:
        """Return each set of targets that share their samples, with those and their solver."""
        if isinstance(self._solver, GlobalSolver):
            return [(np.arange(len(targets)), np.arange(len(self._values)), self._solver)]
        return cast(TileSolver, self._solver).each(cast(Tiles, self.locations.neighbours(targets)))

    def whitened(self, targets: Array, offsets: Array | None) -> tuple[Array, Array]:
        """Simple kriging from all samples: the estimates, and W. The errors' covariance is the prior's less W'W."""
        solver = cast(GlobalSolver, self._solver)
        white = solver.whitened(targets - self.locations.origin, offsets)
        return product(solver.white.T, white), white

    def jointly(self, groups: Array, offsets: Array) -> tuple[Array, Array]:
        """Do simple kriging of groups of blocks, [group, block, axis], each group from one neighbourhood.

        Returns the estimates, [set, group, block], and what the samples take off each group's prior covariance.
        """
        count, size, _ = groups.shape
        if not isinstance(self._solver, LocalSolver):
            estimates, explained = np.empty((self._values.shape[1], count, size)), np.empty((count, size, size))
            for rows, _, solver in self._solvers(groups.mean(axis=1)):
                estimates[:, rows], explained[rows] = solver.jointly(groups[rows] - self.locations.origin, offsets)
            return estimates, explained
        order, samples = cast(Neighbours, self.locations.neighbours(groups.mean(axis=1)))
        centred, samples = groups - self.locations.origin, samples[np.argsort(order)]
        if size == 1:
            products = self._solver.products(centred[:, 0], offsets, samples)[0]
            return products[1:, :, None], products[0, :, None, None]
        estimates, explained = self._solver.jointly(centred, offsets, samples)
        return estimates.transpose(2, 0, 1), explained

    def leave_one_out(self, samples: Array) -> Kriged:
        """Krige each of these samples from the others."""
        if isinstance(self._solver, GlobalSolver):
            errors, variance = self._solver.leave_one_out(samples)
            return Kriged(self._values[samples].T - errors, variance - self._error[samples])
        targets = self.locations.points[samples] + self.locations.origin
        if isinstance(self._solver, TileSolver):
            errors, variance = np.empty((self._values.shape[1], len(samples))), np.empty(len(samples))
            tiles = cast(Tiles, self.locations.neighbours(targets))
            tiles = tiles._replace(samples=[np.union1d(own, samples[rows]) for rows, own in zip(*tiles)])
            for rows, own, solver in self._solver.each(tiles):
                errors[:, rows], variance[rows] = solver.leave_one_out(np.searchsorted(own, samples[rows]))
            return Kriged(self._values[samples].T - errors, variance - self._error[samples])
        return self.at(targets, self._drift[samples], neighbours=self.locations.neighbours(targets, without=samples))


def _with_constant(products: Array, own_variance: float, constant: float) -> Kriged:
    """Krige with a constant added to every covariance, by the Sherman-Morrison formula.

    The variance is negative where the covariance is not positive definite.
    """
    pivot, gap = 1 + constant * products[1, 1], 1 - products[0, 1]
    variance = np.where(pivot > 0, own_variance - products[0, 0] + constant * gap**2 / pivot, -np.inf)
    return Kriged(products[0, 2:] + constant * gap * products[1, 2:] / pivot, variance)


def _combine(products: Array, own_variance: float, drift: Array, counts: Array) -> Kriged:
    """Do simple kriging, then correct for each drift function in turn, by elimination across all targets.

    A target keeps no more functions than the count of its neighbours. What is left of any other is rounding error.
    """
    drifts = len(drift)
    variance = own_variance - products[0, 0]
    gap = products[0, 1:]
    gap[:drifts] -= drift
    gram = products[1:, 1:]
    whole = [gram[j, j].copy() for j in range(drifts)]
    dropped = np.zeros(len(variance), dtype=bool)
    for j in range(drifts):
        usable = (gram[j, j] > _DEPENDENT * whole[j]) & (counts > 0)
        counts = counts - usable
        dropped |= ~usable
        inverse = np.divide(1.0, gram[j, j], out=np.zeros(len(variance)), where=usable)
        variance += gap[j] ** 2 * inverse
        gap[j + 1 :] -= gap[j] * inverse * gram[j, j + 1 :]
        gram[j + 1 :, j + 1 :] -= (gram[j, j + 1 : drifts] * inverse)[:, None] * gram[j, j + 1 :]
    estimate = gap[drifts:]
    variance[variance < 1e-13 * own_variance] = 0.0
    if drifts:
        alone = whole[0] == 0
        estimate[:, alone] = variance[alone] = np.nan
        dropped &= ~alone
    return Kriged(estimate, variance, int(dropped.sum()))
