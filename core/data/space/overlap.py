"""Warnings that what is to be estimated lies away from the samples."""

from __future__ import annotations

import numpy as np

from ...runtime.arrays import Array
from ...runtime.messages import warn
from .crs import Crs
from .grid import Grid, warn_if_levels_outside
from .polygons import Box


def warn_if_apart(points: Array, targets: Array, what: str, crs: Crs | None = None) -> None:
    """Warn if the targets' box misses the samples'. With the `crs` that both are in, the warning says by how far."""
    targets = targets[np.isfinite(targets).all(axis=1)]
    if len(targets) and len(points) and not Box.around(points).meets(Box.around(targets)):
        gap = np.maximum(targets.min(axis=0)[:2] - points.max(axis=0)[:2], 0)
        gap += np.maximum(points.min(axis=0)[:2] - targets.max(axis=0)[:2], 0)
        warn(
            f"The {what} misses the data: it lies {crs.length(float(np.hypot(*gap))) if crs else 'wholly'} outside "
            "the samples' box. Beyond the variogram's range of them the result is only the site's usual range of "
            "values. If that is not meant, check the extent and each layer's CRS, and whether x and y (longitude and "
            "latitude) are swapped in one."
        )


def warn_if_grid_apart(points: Array, grid: Grid, crs: Crs | None = None) -> None:
    corners = np.array([(x, y) for x in grid.box[::2] for y in grid.box[1::2]])
    warn_if_apart(points, grid.to_samples(corners), "grid", crs)
    warn_if_levels_outside(points, grid)
