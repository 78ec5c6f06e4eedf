"""Reading a raster at points, whatever library holds it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from .crs import Reprojection
from .grid import Grid, Window

_BLOCK = 1024  # cells on a side read at once


@dataclass(frozen=True, eq=False)
class Raster:
    name: str
    grid: Grid
    read: Callable[[Window, range], Array]  # [band, row, column], NaN for nodata; called by one thread at a time
    from_samples: Reprojection
    bands: int = 1
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def at(self, points: Array) -> Array:
        """The first band's value in the cell that each point is in; NaN outside."""
        grid, result = self.grid, np.full(len(points), np.nan)
        with self._lock:
            x, y = self.from_samples(points[:, :2]).T
            across, down = (x - grid.west) / grid.width, (grid.north - y) / grid.height
            inside = np.flatnonzero((across >= 0) & (across <= grid.columns) & (down >= 0) & (down <= grid.rows))
            column = np.minimum(across[inside].astype(int), grid.columns - 1)
            row = np.minimum(down[inside].astype(int), grid.rows - 1)
            block = row // _BLOCK * grid.columns + column // _BLOCK
            for key in np.unique(block):
                here = block == key
                r, c = row[here], column[here]
                window = Window(slice(int(r.min()), int(r.max()) + 1), slice(int(c.min()), int(c.max()) + 1))
                result[inside[here]] = self.read(window, range(1))[0][r - r.min(), c - c.min()]
        return np.where(np.isfinite(result), result, np.nan)


def sample_rasters(rasters: Sequence[Raster], points: Array) -> Array:
    """A column for each raster."""
    return np.column_stack([np.empty((len(points), 0)), *(raster.at(points) for raster in rasters)])
