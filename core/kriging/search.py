"""Which samples each target is kriged from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..data.space.nearest import nearest_in_numpy, squared_distances
from ..runtime import acceleration
from ..runtime.arrays import Array, chunks, in_three_rows
from ..runtime.errors import IsofactError
from ..runtime.messages import option

ALL_IS_CHEAP = 1000  # samples; up to here the default is all of them, which leaves no seams in a map
DEFAULT_COUNT = 48  # Neighbours where there are too many samples to use all. Set by hand.
MOST_AT_ONCE = 12_000  # samples in one system; its matrix then takes 1.2 GB
MOST_NEAREST = 1_000  # Neighbours at most, since each target has a system of its own. Set by hand, to bound the time.
# Sectors are filled from this many times the count of nearest samples. Set by hand, to bound the time.
_SECTOR_POOL = 32
_SECTOR_RUN = 128  # Targets that share their candidates. It affects only speed.


@dataclass(frozen=True)
class Neighbourhood:
    """`count` is 0 for all samples and None to have it chosen. Sectors are equal angles clockwise from north."""

    count: int | None = None
    radius: float | None = None
    sectors: int = 1

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 0:
            raise IsofactError("The number of neighbours is negative. Give 0 for all samples, or leave it empty.")
        if self.radius is not None and not self.radius > 0:
            raise IsofactError("The search radius must be above 0. Leave it empty for no limit.")
        if self.sectors < 1:
            raise IsofactError("The number of sectors must be 1 or more.")
        if self.sectors > 1 and self.count is not None and self.count < self.sectors:
            raise IsofactError(f"{self.sectors} sectors need at least as many neighbours. Raise {option('NEIGHBORS')}.")

    @property
    def is_global(self) -> bool:
        return self.count == 0 and self.radius is None

    def settled(self, samples: int) -> Neighbourhood:
        """Return the neighbourhood with its count chosen, or still None for `tiles`.

        It depends on the samples alone, so a map and a prediction agree.
        """
        count = self.count
        if count is None and samples > ALL_IS_CHEAP and self.sectors == 1 and self.radius is None:
            return self
        if count is None:
            count = 0 if samples <= ALL_IS_CHEAP and self.sectors == 1 else max(DEFAULT_COUNT, self.sectors)
        if count >= samples and self.sectors == 1:
            count = 0
        if count > MOST_NEAREST or (count == 0 and samples > MOST_AT_ONCE):
            raise IsofactError(
                f"Kriging from {count or samples:,} samples at once is past the limit ({MOST_NEAREST:,} nearest, or "
                f"all of {MOST_AT_ONCE:,}). Set {option('NEIGHBORS')} to {DEFAULT_COUNT}, or leave it empty."
            )
        return replace(self, count=int(count))

    def __str__(self) -> str:
        if self.count is None:
            return "the nearest samples and a thinning of the rest, in tiles"
        text = f"the nearest {self.count} samples" if self.count else "all samples"
        text += f" within {self.radius:g}" if self.radius else ""
        return text + (f", shared among {self.sectors} sectors" if self.sectors > 1 else "")


class Neighbours(NamedTuple):
    """Row i of `samples` serves target order[i], and is padded with -1. Near targets follow each other."""

    order: Array
    samples: Array


class NeighbourSearch:
    """This finds the nearest samples by plain distance, with elevations multiplied by `stretch`.

    Of equally near ones, the first.
    """

    def __init__(self, points: Array, neighbourhood: Neighbourhood, kernel: ModuleType | None, stretch: float) -> None:
        self._neighbourhood = neighbourhood
        self._scales = np.array([1.0, 1.0, stretch])[: points.shape[1]]
        self._points = points * self._scales
        self._rows = in_three_rows(self._points)
        self._tree = cKDTree(self._points)
        self._count = neighbourhood.count or len(points)
        self._kernel = kernel

    def around(self, targets: Array, without: Array | None = None) -> Neighbours:
        """Return the neighbours of each target, leaving out the sample that `without` gives for it."""
        targets = targets * self._scales
        if self._neighbourhood.sectors > 1:
            return self._by_sector(targets, without)
        count = self._count
        if self._neighbourhood.radius is not None:
            within = self._tree.query_ball_point(targets, self._neighbourhood.radius * (1 + 1e-9), return_length=True)
            count = min(count, max(int(within.max()), 1))
        order, found = self._nearest(targets, count + (without is not None))
        if self._neighbourhood.radius is not None or without is not None:
            found = self._allowed(targets[order], found, None if without is None else without[order])
        return Neighbours(order, found)

    def out_of_reach(self, targets: Array) -> Array:
        if self._neighbourhood.radius is None:
            return np.zeros(len(targets), dtype=bool)
        return self._tree.query(targets * self._scales)[0] > self._neighbourhood.radius

    def is_one_sided(self) -> bool:
        """Return whether a sample's neighbours mostly lie on one line, while the samples as a whole do not."""
        plan = self._points[:, :2]
        if self._neighbourhood.sectors > 1 or not 8 <= self._count < len(plan):
            return False
        near = plan[self._tree.query(self._points[:: len(plan) // 200 + 1], self._count)[1]]
        local, whole = (np.linalg.svd(p - p.mean(axis=-2, keepdims=True), compute_uv=False) for p in (near, plan))
        return bool(np.mean(local[:, 1] < 0.1 * local[:, 0]) > 0.5 and whole[1] > 0.1 * whole[0])

    def _nearest(self, targets: Array, count: int) -> Neighbours:
        count = min(count, len(self._points))
        order = np.arange(len(targets), dtype=np.int64)
        if self._kernel is None:
            return Neighbours(order, nearest_in_numpy(self._tree, targets, count))
        rows = in_three_rows(targets)
        low, high = rows.min(axis=1)[: targets.shape[1]], rows.max(axis=1)[: targets.shape[1]]
        centre = (low + high) / 2
        reach = self._tree.query(centre, [count])[0][0] + np.linalg.norm(high - low)
        candidates = np.array(sorted(self._tree.query_ball_point(centre, reach * (1 + 1e-9))), dtype=np.int64)
        found = np.empty((len(targets), count), dtype=np.int64)
        self._kernel.nearest(self._rows, candidates, rows, order, found)
        return Neighbours(order, found)

    def _allowed(self, targets: Array, found: Array, without: Array | None) -> Array:
        if self._neighbourhood.radius is not None:
            found = np.where(
                squared_distances(self._points, found, targets) <= self._neighbourhood.radius**2, found, -1
            )
        return found if without is None else np.where(found == without[:, None], -1, found)

    def _by_sector(self, targets: Array, without: Array | None) -> Neighbours:
        sectors, count = self._neighbourhood.sectors, len(self._points)
        if not (kernel := self._kernel and acceleration.kernel("sectors", 1.0)):
            return Neighbours(np.arange(len(targets)), self._sectors_in_numpy(targets, without))
        order = self._nearest(targets, 1).order
        targets, left_out = targets.take(order, axis=0), np.full(len(order), -1) if without is None else without[order]
        angles, pool = 2 * np.pi * np.arange(sectors) / sectors, _SECTOR_POOL * self._count
        borders = in_three_rows(np.column_stack([np.sin(angles), np.cos(angles)]))
        found, rows = np.empty((len(order), sectors * (self._count // sectors)), dtype=np.int64), np.arange(len(order))
        # A run of near targets shares its candidates. Those that need more get more, and last a list of their own.
        for run, most in ((_SECTOR_RUN, 5 * self._count), (4 * _SECTOR_RUN, pool * 5 // 4), (1, pool * 5 // 4)):
            open_rows = [rows[:0]]
            for part in chunks(len(rows), run * (500_000 // most + 1)):
                own = rows[part]
                is_first = np.diff(own // run, prepend=-1) > 0
                starts, group, places = np.flatnonzero(is_first), np.cumsum(is_first) - 1, targets.take(own, axis=0)
                centres = np.add.reduceat(places, starts) / np.diff(starts, append=len(own))[:, None]
                candidates = self._tree.query(centres, min(most, count))[1].reshape(len(centres), -1)
                out = np.empty((len(own), sectors, self._count // sectors), dtype=np.int64)
                is_open, radius = np.empty(len(own), dtype=np.int64), self._neighbourhood.radius or math.inf
                lists = (np.ascontiguousarray(a, dtype=np.int64) for a in (left_out[own], group, candidates))
                kernel.by_sector(
                    self._rows,
                    in_three_rows(places),
                    *lists,
                    in_three_rows(centres),
                    borders,
                    pool,
                    radius,
                    out,
                    is_open,
                )
                found[own] = out.reshape(len(own), -1)
                open_rows.append(own[is_open > 0])
            rows = np.concatenate(open_rows)
        if len(rows):
            found[rows] = self._sectors_in_numpy(targets[rows], left_out[rows])
        return Neighbours(order, found)

    def _sectors_in_numpy(self, targets: Array, without: Array | None) -> Array:
        sectors, radius = self._neighbourhood.sectors, self._neighbourhood.radius or np.inf
        each = self._count // sectors
        result = np.full((len(targets), sectors, each), -1, dtype=np.int64)
        open_rows = np.arange(len(targets))
        for pool in (3 * self._count, _SECTOR_POOL * self._count):
            pool = min(pool, len(self._points))
            unfilled = []
            for part in chunks(len(open_rows), 500_000 // pool):
                rows = open_rows[part]
                pooled = nearest_in_numpy(self._tree, targets[rows], pool)
                step = self._points[pooled] - targets[rows, None]
                sector = np.floor(np.arctan2(step[..., 0], step[..., 1]) / (2 * np.pi) * sectors + 1e-12) % sectors
                found = self._allowed(targets[rows], pooled, None if without is None else without[rows])
                for index in range(sectors):
                    inside = (sector == index) & (found >= 0)
                    rank = np.cumsum(inside, axis=1) - 1
                    row, column = np.nonzero(inside & (rank < each))
                    result[rows[row], index, rank[row, column]] = found[row, column]
                more_in_reach = np.linalg.norm(step[:, -1], axis=1) <= radius
                unfilled.append(rows[(result[rows, :, -1] < 0).any(axis=1) & more_in_reach])
            open_rows = np.concatenate(unfilled)
            if pool == len(self._points) or not len(open_rows):
                break
        return result.reshape(len(targets), -1)
