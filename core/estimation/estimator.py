"""What every estimator offers, and running one over points or a grid."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Array, chunks
from ..progress import Progress, counted
from ..space.crs import Crs
from ..space.grid import Grid, Tile, warn_if_levels_outside
from ..space.polygons import Box

_NO_PLACE = "no usable coordinates, and so no result"


class Estimates(NamedTuple):
    layers: dict[str, Array]  # each [band, target]; NaN where there is no result
    remarks: Counter[str]  # how many targets 'have' each of these


class Estimator(Protocol):
    bands: dict[str, list[str]]  # the names of each layer's bands
    batch: int  # targets to take at once

    def __call__(self, targets: Array) -> Estimates:
        """Called from several threads, or on a copy in another process: see `Progress.spread`."""


def at_points(estimator: Estimator, targets: Array, progress: Progress) -> dict[str, Array]:
    """Each layer as [band, target]."""
    size = min(estimator.batch, 4096)
    order = np.lexsort(np.floor(np.argsort(np.argsort(targets, axis=0), axis=0) / np.sqrt(size * len(targets) + 1)).T)
    parts = [order[part] for part in chunks(len(targets), size)]
    layers = {name: np.empty((len(bands), len(targets))) for name, bands in estimator.bands.items()}
    remarks: Counter[str] = Counter()
    for estimates, part in zip(
        progress.map(lambda part: _in_batches(estimator, targets[part], progress), parts), parts
    ):
        remarks += estimates.remarks
        for name, layer in layers.items():
            layer[:, part] = estimates.layers[name]
    report_remarks(remarks, "target", progress)
    return layers


class _Plans(Sequence[tuple[Array, Array]]):
    """Each tile's kept cells and their centres, made when they are asked for. Only this process can reproject."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self.windows = grid, grid.windows()

    def __len__(self) -> int:
        return len(self.windows)

    def __getitem__(self, index: Any) -> Any:
        kept = self._grid.kept(self.windows[index])
        return kept, self._grid.centres(self.windows[index], kept)


@dataclass(frozen=True, eq=False)
class _TileJob:
    estimator: Estimator
    levels: Sequence[float | None]
    progress: Progress

    def __call__(self, task: tuple[Array, Array]) -> tuple[dict[str, Array], Counter[str], int]:
        kept, plan = task
        layers = {
            name: np.full((len(bands), len(self.levels), kept.size), np.nan)
            for name, bands in self.estimator.bands.items()
        }
        cells = slice(None) if len(plan) == kept.size else kept.ravel()
        remarks: Counter[str] = Counter()
        for index, level in enumerate(self.levels):
            targets = plan if level is None else np.column_stack([plan, np.full(len(plan), level)])
            estimates = _in_batches(self.estimator, targets, self.progress)
            remarks += estimates.remarks
            for name, layer in layers.items():
                layer[:, index, cells] = estimates.layers[name]
        return {name: layer.reshape(-1, *kept.shape) for name, layer in layers.items()}, remarks, len(plan)


def on_grid(estimator: Estimator, grid: Grid, progress: Progress) -> Iterator[Tile]:
    plans, job = _Plans(grid), _TileJob(estimator, grid.levels or [None], progress)
    total: Counter[str] = Counter()
    cells = 0
    for (layers, remarks, count), window in zip(progress.spread(job, plans, grid.surroundings), plans.windows):
        total += remarks
        cells += count
        yield Tile(window, layers)
    report_remarks(total, "cell", progress)
    if not cells:
        progress.warn(
            "The mask covers no cell's centre, so every cell is empty. Check its CRS, the extent and the pixel size."
        )


def warn_if_apart(points: Array, targets: Array, what: str, progress: Progress, crs: Crs | None = None) -> None:
    """With the `crs` that both are in, the warning says how far apart they are."""
    targets = targets[np.isfinite(targets).all(axis=1)]
    if len(targets) and len(points) and not Box.around(points).meets(Box.around(targets)):
        gap = np.maximum(targets.min(axis=0)[:2] - points.max(axis=0)[:2], 0)
        gap += np.maximum(points.min(axis=0)[:2] - targets.max(axis=0)[:2], 0)
        progress.warn(
            f"The {what} misses the data: it lies {crs.length(float(np.hypot(*gap))) if crs else 'wholly'} outside "
            "the samples' box. Beyond the variogram's range of them the result is the prior. If that is not meant, "
            "check the extent and each layer's CRS, and whether x and y (longitude and latitude) are swapped in one."
        )


def warn_if_grid_apart(points: Array, grid: Grid, progress: Progress, crs: Crs | None = None) -> None:
    corners = np.array([(x, y) for x in grid.box[::2] for y in grid.box[1::2]])
    warn_if_apart(points, grid.to_samples(corners), "grid", progress, crs)
    warn_if_levels_outside(points, grid, progress)


def _in_batches(estimator: Estimator, targets: Array, progress: Progress) -> Estimates:
    layers = {name: np.full((len(bands), len(targets)), np.nan) for name, bands in estimator.bands.items()}
    placed = np.flatnonzero(np.isfinite(targets.sum(axis=1)))
    remarks = Counter({_NO_PLACE: len(targets) - len(placed)})
    for part in chunks(len(placed), estimator.batch):
        progress.check()
        rows = part if len(placed) == len(targets) else placed[part]
        estimates = estimator(targets[rows])
        remarks += estimates.remarks
        for name, layer in layers.items():
            layer[:, rows] = estimates.layers[name]
    return Estimates(layers, remarks)


def report_remarks(remarks: Counter[str], noun: str, progress: Progress) -> None:
    for remark, count in remarks.items():
        progress.warn(f"{counted(count, noun)} {'has' if count == 1 else 'have'} {remark}.")
