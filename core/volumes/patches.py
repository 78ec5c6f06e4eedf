"""The joint distribution of the scores over a parcel.

Nodes on a lattice carry the mean. They are pooled, two by two, into patches that carry the spread: a patch has one mean
score, and the scatter of points about it, nugget included, only blurs the transform.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data.space.blocks import steps_within
from ..kriging.solvers import Covariance
from ..posterior.gaussian import Group
from ..runtime.arrays import Array
from ..runtime.cancelling import check_cancelled
from ..variogram.shapes import correlation
from ..variogram.structures import Variogram

_SIZES = np.geomspace(1e-4, 1e3, 57)  # of a lattice's cell, in ranges
_BAND = 256  # Nodes that are taken at once. Set by hand, to bound memory.


class Band(NamedTuple):
    nodes: slice
    pooling: Array  # [node, patch]


class Layout:
    """A layout has nodes sorted by patch, each with its share of that patch.

    `size` is the side of a node's square; None for points.
    """

    def __init__(self, places: Array, size: Array | None, patch: Array, share: Array) -> None:
        self.places, self.size, self.patch, self.share = places, size, patch, share
        self.patches = int(patch[-1]) + 1
        self.box: Array | None = None  # in 3D, the sides of a node
        starts = sorted(set(patch.searchsorted(patch[::_BAND]).tolist()))
        self.bands = []
        for nodes in map(slice, starts, [*starts[1:], len(patch)]):
            own = patch[nodes]
            self.bands.append(Band(nodes, (own[:, None] == np.arange(own[0], own[-1] + 1)) * share[nodes, None]))
        self._sparse = sparse.csr_matrix((share, (patch, np.arange(len(patch))))) if len(self.bands) > 1 else None

    def pool(self, values: Array) -> Array:
        """Return averages over each patch, along the last of two axes."""
        return values @ self.bands[0].pooling if self._sparse is None else (self._sparse @ values.T).T


class Scores(NamedTuple):
    """These are the conditional scores over a layout under one variogram, before any member's scale."""

    residuals: Array  # kriged, [member, node]
    variance: Array  # of a point at each node
    white: Array  # [sample, patch]; the samples take white' white off the patches' covariance
    covariance: Array  # of the patches' mean scores


@dataclass
class PatchCovariance:
    variogram: Variogram
    kernel: ModuleType | None
    dimension: int = 2

    def __post_init__(self) -> None:
        self._covariance = Covariance(self.variogram, self.dimension, self.kernel)
        self._excess = []
        for structure in self.variogram.structures if self.dimension == 2 else ():
            most, least = np.linalg.svd(structure.metric(2), compute_uv=False)
            curve = _lattice_excess(structure.shape, structure.nu, min(round(float(np.log(most / least)), 1), 1.0))
            self._excess.append((_SIZES / np.sqrt(most * least), structure.sill * curve))

    def between(self, a: Layout, b: Layout) -> Array:
        """Return the prior covariance of two layouts' patches, without the nugget."""
        origin, bands = a.places[0], []
        for nodes, pooling in a.bands:
            check_cancelled()
            bands.append(b.pool(pooling.T @ self._covariance(a.places[nodes] - origin, b.places - origin)))
        return np.concatenate(bands)

    def scores(self, layout: Layout, group: Group) -> Scores:
        covariance, count = self.between(layout, layout), len(layout.places)
        if layout.size is None:
            own = np.full(count, self.variogram.nugget)
        elif layout.box is not None:
            own = np.full(count, -_box_excess(self.variogram, layout.box))
        else:
            own = np.zeros(count)
            for curve in self._excess:
                own -= np.interp(layout.size, *curve, left=0.0)
        covariance.flat[:: layout.patches + 1] += np.bincount(layout.patch, layout.share**2 * own)
        residuals, variance = np.zeros((len(group.members), count)), np.full(count, self.variogram.sill)
        whites = []
        for nodes, pooling in layout.bands:
            check_cancelled()
            residuals[:, nodes], white = group.whitened(layout.places[nodes], with_nugget=layout.size is None)
            variance[nodes] -= np.einsum("ij,ij->j", white, white)
            whites.append(white @ pooling)
        white = np.concatenate(whites, axis=1)
        covariance -= white.T @ white
        return Scores(residuals, np.maximum(variance, 0), white, covariance)


def mean_covariance(variogram: Variogram, sides: Array, steps: Array) -> Array:
    """Return the mean covariance between two blocks of these sides, at each of these steps apart.

    The nugget has averaged out.
    """
    within, shares = steps_within(sides)
    return variogram.covariance_at(steps[..., None, :] + within) @ shares


def _box_excess(variogram: Variogram, sides: Array) -> float:
    """Do as `_lattice_excess` does, for boxes of these sides, whose shape differs from parcel to parcel."""
    steps, weights = _lattice_less_integral()
    return float(np.clip(weights @ variogram.covariance_at(steps * sides), 0, variogram.sill - variogram.nugget))


@lru_cache(maxsize=1)
def _lattice_less_integral() -> tuple[Array, Array]:
    """Return the points and weights of a sum over the unit lattice in 3D, less those of the integral, under a
    window.
    """
    lattice = np.array(list(product(range(-5, 6), repeat=3)), dtype=float)
    (up, by_up), (root, by_root) = (np.polynomial.legendre.leggauss(count) for count in (16, 32))
    turn, radius = np.linspace(0, np.pi, 16, endpoint=False)[:, None], 6 * ((root + 1) / 2) ** 2
    ways = np.dstack(np.broadcast_arrays(np.sqrt(1 - up**2) * np.cos(turn), np.sqrt(1 - up**2) * np.sin(turn), up))
    shells = np.tile(by_up * 2 * np.pi / 16, 16)[:, None] * radius**2 * by_root * 3 * (root + 1)
    steps = np.vstack([lattice, (ways.reshape(-1, 1, 3) * radius[:, None]).reshape(-1, 3)])
    return steps, np.append(np.ones(len(lattice)), -shells) * np.exp(-(steps**2).sum(axis=1) / 1.5**2)


@lru_cache(maxsize=256)
def _lattice_excess(shape: str, nu: float, log_stretch: float) -> Array:
    """Return, for each of _SIZES, how far a lattice's sum of the correlation exceeds its integral under a smooth
    window.

    Taken off each node's covariance with itself, it makes the sum right across the kink at zero, and for short ranges.
    """
    steps, stretch = np.arange(-14.0, 15), np.exp(log_stretch / 2)
    r, width = np.hypot(steps[:, None] * stretch, steps / stretch).ravel(), 3.0 / stretch**0.5
    rings = np.geomspace(1e-6, 16, 800)
    area = 2 * np.pi * rings**2 * np.log(rings[1] / rings[0]) * np.exp(-((rings / width) ** 2))
    summed = correlation(shape, np.outer(_SIZES, r), nu) @ np.exp(-((r / width) ** 2))
    return np.clip(summed - correlation(shape, np.outer(_SIZES, rings), nu) @ area, 0, 1)
