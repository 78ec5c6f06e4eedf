"""The linear algebra of kriging.

With K the covariance of a target's neighbours, c theirs with the target, and D their data (drift functions F first,
then values), every kind of kriging follows from the products [c F]' K^-1 [c D]. A solver returns them as an array
[1 + drifts, 1 + columns of D, target]; F' K^-1 c is given once, in the first row.
"""

from __future__ import annotations

from collections.abc import Iterator
from types import ModuleType
from typing import NamedTuple, Protocol, cast

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..runtime.arrays import Array, chunks, in_three_rows
from ..runtime.cancelling import check_cancelled
from ..runtime.kernels.constants import MATERN_PIECES
from ..runtime.products import product
from ..variogram.coregionalization import Coregionalization
from ..variogram.shapes import SHAPES, matern_scale, matern_spline
from ..variogram.structures import Variogram
from .tiles import Tiles

# Numbers that numpy works on at once. Larger temporaries are mapped afresh each time, which is slow.
_IN_CACHE = 16_000


class Interpolator(Protocol):
    def __call__(self, targets: Array, offsets: Array | None, variable: int = 0) -> Array:
        """Return the simple kriging of some sets of values, [set, target]."""


class System(NamedTuple):
    """These are the samples' side of the equations."""

    variogram: Variogram
    points: Array
    diagonal: Array  # the sill plus each sample's error variance
    data: Array
    drifts: int
    tolerance: float  # a point this near a sample is that sample, and shares its nugget
    variables: Array | None = None  # which variable each row is of, in cokriging

    def only(self, rows: Array) -> System:
        variables = None if self.variables is None else self.variables[rows]
        return self._replace(
            points=self.points[rows], diagonal=self.diagonal[rows], data=self.data[rows], variables=variables
        )


def pack(variogram: Variogram, dimension: int) -> tuple[Array, Array]:
    """Pack a variogram for the kernels: a row for each structure (shape, sill, nu, Matérn scale, triangular metric),
    and Matérn splines.
    """
    terms = np.zeros((len(variogram.structures), 10))
    splined = [s.shape == "matern" and s.nu not in (0.5, 1.5, 2.5) for s in variogram.structures]
    splines = np.zeros((len(terms), MATERN_PIECES if any(splined) else 0, 4))
    for index, structure in enumerate(variogram.structures):
        metric = np.zeros((3, 3))
        metric[:dimension, :dimension] = lapack.dgeqrf(structure.metric(dimension))[0][:dimension]  # R is on top
        scale = matern_scale(structure.nu) if structure.shape == "matern" else 0.0
        terms[index, :4] = SHAPES.index(structure.shape), structure.sill, structure.nu, scale
        terms[index, 4:] = metric[0, 0], metric[0, 1], metric[0, 2], metric[1, 1], metric[1, 2], metric[2, 2]
        if splined[index]:
            splines[index] = matern_spline(structure.nu)
    return terms, splines


class Covariance:
    """`Variogram.covariance`, compiled where there is a kernel."""

    def __init__(self, variogram: Variogram, dimension: int, kernel: ModuleType | None) -> None:
        self._variogram, self._kernel = variogram, kernel
        self._packed = pack(variogram, dimension) if kernel else ()

    def __call__(self, a: Array, b: Array) -> Array:
        if self._kernel is None:
            if len(a) * len(b) <= 2 * _IN_CACHE:
                return self._variogram.covariance(a, b)
            out = np.empty((len(a), len(b)))
            for band in chunks(len(a), max(8, _IN_CACHE // len(b))):
                out[band] = self._variogram.covariance(a[band], b)
            return out
        out = np.empty((len(a), len(b)))
        self._kernel.covariance_matrix(*self._packed, in_three_rows(a), in_three_rows(b), False, out)
        return out

    def triangle(self, points: Array) -> Array:
        """Return the covariances among points, right only over the diagonal, which is all that `factor` reads."""
        out = np.zeros((len(points), len(points)))
        if self._kernel:
            rows = in_three_rows(points)
            self._kernel.covariance_matrix(*self._packed, rows, rows, True, out)
        else:
            for band in chunks(len(points), max(32, _IN_CACHE // len(points))):
                out[band, band.start :] = self._variogram.covariance(points[band], points[band.start :])
        return out

    def among(self, system: System) -> Array:
        """Return K, at least over its diagonal."""
        return self.triangle(system.points)

    def toward(self, system: System, targets: Array, variable: int) -> Array:
        """Return c, with a column for each target, without the nugget."""
        return self(system.points, targets)

    def nuggets(self, system: System, variable: int) -> Array:
        """Return the nugget that each row shares with a target at its own place."""
        return np.full(len(system.points), self._variogram.nugget)


class CrossCovariance(Covariance):
    """This gives the same for the rows of several variables."""

    def __init__(self, model: Coregionalization, dimension: int, kernel: ModuleType | None) -> None:
        self._matrices = model.matrices
        self._shapes = [Covariance(Variogram(0.0, (shape,)), dimension, kernel) for shape in model.shapes]

    def among(self, system: System) -> Array:
        # Variables often share their places, so each correlation is found once.
        places, own = np.unique(system.points, axis=0, return_inverse=True)
        own, variables = own.ravel(), cast(Array, system.variables)
        terms = [np.eye(len(places)), *(shape(places, places) for shape in self._shapes)]
        return np.asarray(
            sum(term[own][:, own] * sills[variables][:, variables] for term, sills in zip(terms, self._matrices))
        )

    def toward(self, system: System, targets: Array, variable: int) -> Array:
        right = np.zeros((len(system.points), len(targets)))
        for shape, sills in zip(self._shapes, self._matrices[1:, variable, system.variables]):
            part = shape(system.points, targets)
            right += np.multiply(part, sills[:, None], out=part)
        return right

    def nuggets(self, system: System, variable: int) -> Array:
        return self._matrices[0, variable, system.variables]


def factor(covariance: Array, diagonal: Array | float) -> Array:
    """Return the lower Cholesky factor, in place of the matrix. Raises LinAlgError where there is none."""
    np.fill_diagonal(covariance, diagonal)
    lower, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return np.asarray(lower)


class GlobalSolver:
    """Every target uses every sample, so K is factored once."""

    def __init__(self, system: System, covariance: Covariance) -> None:
        self._system, self._covariance = system, covariance
        lower = factor(covariance.among(system), system.diagonal)
        self._whitener = np.ascontiguousarray(lapack.dtrtri(lower, lower=True, overwrite_c=True)[0])
        self.white = product(self._whitener, system.data)
        self._tree = cKDTree(system.points)

    def whitened(self, targets: Array, offsets: Array | None = None, variable: int = 0) -> Array:
        """Return L^-1 c, with a column for each target, where K = L L'."""
        right = self._right(targets, offsets, variable)
        # Bands of rows, last first, skip most of the zeros above the diagonal.
        for band in reversed(chunks(len(right), max(64, len(right) // 6))):
            right[band] = product(self._whitener[band, : band.stop], right[: band.stop])
        return right

    def interpolator(self, values: Array) -> Interpolator:
        """Simple kriging estimates of other values, by the dual form: n operations a target, where weights take n^2."""
        dual = product(product(self._whitener, values).T, self._whitener)

        def estimate(targets: Array, offsets: Array | None, variable: int = 0) -> Array:
            parts = chunks(len(targets), max(256, 100_000 // len(values)))
            return np.hstack([product(dual, self._right(targets[part], offsets, variable)) for part in parts])

        return estimate

    def _right(self, targets: Array, offsets: Array | None, variable: int) -> Array:
        system, toward = self._system, self._covariance.toward
        if offsets is not None:
            right = toward(system, targets + offsets[0], variable)
            for offset in offsets[1:]:
                right += toward(system, targets + offset, variable)
            return np.divide(right, len(offsets), out=right) if len(offsets) > 1 else right
        right = toward(system, targets, variable)
        if len(
            on_sample := np.flatnonzero(
                np.isfinite(self._tree.query(targets, distance_upper_bound=system.tolerance)[0])
            )
        ):
            is_there = cdist(system.points, targets[on_sample]) <= system.tolerance
            right[:, on_sample] += is_there * self._covariance.nuggets(system, variable)[:, None]
        return right

    def products(self, targets: Array, offsets: Array | None) -> Array:
        drifts = self._system.drifts
        out = np.zeros((1 + drifts, 1 + self.white.shape[1], len(targets)))
        out[1:, 1:] = (self.white[:, :drifts].T @ self.white)[..., None]
        for part in chunks(len(targets), max(256, 100_000 // len(self.white))):
            white = self.whitened(targets[part], offsets)
            out[0, 0, part] = np.einsum("ij,ij->j", white, white)
            out[0, 1:, part] = product(self.white.T, white)
        return out

    def jointly(self, groups: Array, offsets: Array) -> tuple[Array, Array]:
        """Return the estimates, [set, group, target], and c' K^-1 c among the targets of each group."""
        white = self.whitened(groups.reshape(-1, groups.shape[2]), offsets)
        by_group = np.ascontiguousarray(white.T).reshape(*groups.shape[:2], -1)
        return product(self.white.T, white).reshape(-1, *groups.shape[:2]), by_group @ by_group.transpose(0, 2, 1)

    def leave_one_out(self, rows: Array) -> tuple[Array, Array]:
        """Return these rows' errors, [set, row], and their variance when kriged from the others (Dubrule, 1983).

        In cokriging, every variable at a row's place is left out with it, as it would be at a cell of a map.
        """
        drifts, projected = self._system.drifts, self._whitener
        if drifts:
            basis = np.linalg.qr(self.white[:, :drifts])[0]
            projected = projected - basis @ (basis.T @ projected)
        if self._system.variables is None:
            variance = 1.0 / np.einsum("ij,ij->j", projected, projected)[rows]
            return (self.white[:, drifts:].T @ projected[:, rows]) * variance, variance
        errors, variance, pulls = (
            np.empty((self.white.shape[1], len(rows))),
            np.empty(len(rows)),
            self.white.T @ projected,
        )
        for index, together in enumerate(
            self._tree.query_ball_point(self._system.points[rows], self._system.tolerance)
        ):
            own = together.index(rows[index])
            inverse = np.linalg.inv(projected[:, together].T @ projected[:, together])[own]
            errors[:, index], variance[index] = pulls[:, together] @ inverse, inverse[own]
        return errors, variance


class TileSolver:
    """The targets of a tile share their samples, so each tile is a small global problem."""

    def __init__(self, system: System, covariance: Covariance) -> None:
        # No probe has tried every tile, so each gets enough on its diagonal to be factored.
        self._system, self._covariance = system._replace(diagonal=system.diagonal * (1 + 1e-12)), covariance

    def each(self, tiles: Tiles) -> Iterator[tuple[Array, Array, GlobalSolver]]:
        """Yield each tile's targets, its samples, and its solver."""
        for rows, samples in zip(*tiles):
            check_cancelled()
            yield rows, samples, GlobalSolver(self._system.only(samples), self._covariance)

    def products(self, targets: Array, offsets: Array | None, tiles: Tiles) -> Array:
        out = np.empty((1 + self._system.drifts, 1 + self._system.data.shape[1], len(targets)))
        for rows, _, solver in self.each(tiles):
            out[..., rows] = solver.products(targets[rows], offsets)
        return out


class LocalSolver:
    """Each target has neighbours of its own."""

    def __init__(self, system: System, kernel: ModuleType | None) -> None:
        self._system, self._kernel = system, kernel
        if kernel:
            self._packed = (*pack(system.variogram, system.points.shape[1]), in_three_rows(system.points))

    def products(self, targets: Array, offsets: Array | None, neighbours: Array) -> Array:
        system = self._system
        nugget = system.variogram.nugget if offsets is None else 0.0
        nodes = np.zeros((1, targets.shape[1])) if offsets is None else offsets
        out = np.zeros((1 + system.drifts, 1 + system.data.shape[1], len(targets)))
        if self._kernel:
            sides = in_three_rows(targets), in_three_rows(nodes), np.ascontiguousarray(neighbours)
            self._kernel.local_products(
                *self._packed, system.diagonal, system.data, *sides, nugget, system.tolerance, out
            )
        else:
            for part in chunks(len(targets), 400_000 // neighbours.shape[1] ** 2):
                out[..., part] = _local_in_numpy(system, targets[part], nodes, neighbours[part], nugget)
        return out

    def jointly(self, groups: Array, offsets: Array, neighbours: Array) -> tuple[Array, Array]:
        """Return c' K^-1 D and c' K^-1 c among the targets of each group, [group, target, :], which share their
        neighbours.
        """
        system = self._system
        steps = system.points[neighbours][:, :, None] - groups[:, None]
        right = sum(system.variogram.covariance_at(steps - offset) for offset in offsets) / len(offsets)
        right = right * (neighbours >= 0)[..., None]
        matrix = neighbour_matrices(system.variogram, system.points, system.diagonal, neighbours)
        weights = np.linalg.solve(matrix, right).transpose(0, 2, 1)
        return weights @ system.data[neighbours], weights @ right


def neighbour_matrices(variogram: Variogram, points: Array, diagonal: Array, neighbours: Array) -> Array:
    """Return k for each row of neighbours. An absent one, -1, is uncorrelated with the rest."""
    present = neighbours >= 0
    used, local = np.unique(neighbours, return_inverse=True)
    if len(used) ** 2 < neighbours.size * neighbours.shape[1]:
        local = local.reshape(neighbours.shape)
        matrix = variogram.covariance(points[used], points[used]).take(
            local[:, :, None] * len(used) + local[:, None, :]
        )
    else:
        matrix = variogram.covariance_at(points[neighbours][:, :, None] - points[neighbours][:, None])
    if not present.all():
        matrix *= present[:, :, None] & present[:, None, :]
    on_diagonal = np.arange(neighbours.shape[1])
    matrix[:, on_diagonal, on_diagonal] = diagonal[neighbours]
    return matrix


def simple_weights(
    variogram: Variogram, points: Array, targets: Array, neighbours: Array, error: Array | float = 0.0
) -> tuple[Array, Array]:
    """Return the weights and variance of simple kriging, for those who apply them many times.

    No target is a neighbour.
    """
    own = variogram.sill * (1 + 1e-9)
    diagonal = np.full(len(points), own) + error
    weights, variance = np.empty(neighbours.shape), np.empty(len(targets))
    for part in chunks(len(targets), 400_000 // max(neighbours.shape[1], 1) ** 2):
        rows = neighbours[part]
        right = variogram.covariance_at(points[rows] - targets[part, None]) * (rows >= 0)
        weights[part] = np.linalg.solve(neighbour_matrices(variogram, points, diagonal, rows), right[..., None])[..., 0]
        variance[part] = own - np.einsum("ij,ij->i", weights[part], right)
    return weights, np.maximum(variance, 1e-9 * variogram.sill)


def _local_in_numpy(system: System, targets: Array, nodes: Array, neighbours: Array, nugget: float) -> Array:
    variogram, present, points = system.variogram, neighbours >= 0, system.points[neighbours]
    matrix = neighbour_matrices(variogram, system.points, system.diagonal, neighbours)
    steps = points - targets[:, None]
    right = sum(variogram.covariance_at(steps - node) for node in nodes) / len(nodes)
    right += nugget * (np.einsum("ijk,ijk->ij", steps, steps) <= system.tolerance**2)
    sides = np.concatenate([right[..., None], system.data[neighbours]], axis=2) * present[..., None]
    products = sides[..., : 1 + system.drifts].transpose(0, 2, 1) @ np.linalg.solve(matrix, sides)
    products[:, 1:, 0] = 0.0
    return products.transpose(1, 2, 0)
