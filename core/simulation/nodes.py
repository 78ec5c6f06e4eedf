"""The nodes of a simulation that get a value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kriging.engine import Sites
from ..progress import Progress, counted
from ..space.grid import Grid
from ..space.rasters import Raster, sample_rasters


class Nodes(NamedTuple):
    numbers: Array  # on the lattice
    points: Array
    rasters: Array


def simulated_nodes(
    grid: Grid, parts: int, drift: Sequence[Raster], sites: Sites | None, progress: Progress
) -> list[Nodes]:
    """Those of the cells that the mask keeps, with so many parts to a side, a tile at a time."""
    kept, fine = np.zeros((grid.rows, grid.columns), dtype=bool), grid.divided(parts)
    for window in grid.windows():
        kept[window] = grid.kept(window)
    kept = kept.repeat(parts, axis=0).repeat(parts, axis=1)
    levels: Sequence[float | None] = fine.levels or [None]
    tiles, lost = [], 0
    for window in fine.windows():
        progress.check()
        plan, (row, column) = fine.centres(window, kept[window]), np.nonzero(kept[window])
        rasters = sample_rasters(drift, plan)
        numbers = (row + window.rows.start) * fine.columns + column + window.columns.start
        for index, level in enumerate(levels):
            points = plan if level is None else np.column_stack([plan, np.full(len(plan), level)])
            usable = np.isfinite(points.sum(axis=1) + rasters.sum(axis=1))
            if sites:
                usable &= ~sites.out_of_reach(np.nan_to_num(points))
            lost += int(np.sum(~usable))
            if usable.any():
                tiles.append(Nodes(numbers[usable] + index * kept.size, points[usable], rasters[usable]))
    if lost:
        progress.warn(f"Left {counted(lost, 'node')} empty, with no drift value or no sample within the radius.")
    if not tiles:
        progress.warn("No cell gets a value. Check the mask's CRS, the extent and the pixel size.")
    return tiles


def empty_nodes(tiles: Sequence[Nodes], count: int) -> Array:
    """Which of a lattice's nodes are in none of the tiles."""
    is_empty = np.ones(count, dtype=bool)
    for tile in tiles:
        is_empty[tile.numbers] = False
    return is_empty
