"""A zone's nodes and patches, at a given fineness."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..space.areas import AreaScale
from ..space.polygons import Box
from ..space.rasters import Raster, sample_rasters
from .patches import Layout
from .weighing import Points, joined
from .zones import Zone, cell_numbers

_LINES = 4  # through each row of nodes, and as many steps along it where a raster gives the weight


class Nodes(NamedTuple):
    layout: Layout
    amounts: Array  # [area, volume, tonnes; node]
    rasters: Array  # the drift
    spacing: float
    lost: float = 0.0  # the share of the area where a raster has no value


def usable(points: Points, drift: Sequence[Raster]) -> tuple[Points, Array]:
    """The points at which every raster has a value, and their drift."""
    rasters = sample_rasters(drift, points.places)
    kept = np.isfinite(points.amounts[2] + rasters.sum(axis=1))
    return points.only(kept), rasters[kept]


def discretize(
    zone: Zone,
    count: float,
    scale: AreaScale,
    drift: Sequence[Raster],
    basis: int,
    within: Box | None,
    check: Callable[[], None],
) -> Nodes | None:
    """About `count` nodes, on a lattice that fits the zone's box in whole patches. None where nothing is left."""
    corner, sides, cell = zone.corner, zone.sides, zone.cell(zone.spacing_for(count))
    counts = 2 * np.maximum(np.round(sides / (2 * cell)), 1)
    size, steps = sides / counts, np.ones(len(sides))
    steps[0] = _LINES if drift or zone.has_rasters else 1
    batches, area = [], 0.0
    for batch in zone.points(corner, size / steps, _LINES, scale, within):
        check()
        area += batch.amounts[0].sum()
        batches.append(usable(batch, drift))
    if not any(len(rasters) for _, rasters in batches):
        return None
    points, rasters = joined([batch for batch, _ in batches]), np.concatenate([rasters for _, rasters in batches])
    node = cell_numbers(points.places, corner, size)
    # A node lies where its weight does, which may be a narrow trench. One with no weight stays at its middle.
    by_area = 1e-9 * (points.amounts[basis].sum() or 1.0) * points.plane / points.plane.sum()
    nodes = points.pooled(node, points.amounts[basis] + by_area if zone.has_rasters else None)
    rasters = np.array([np.bincount(node, points.plane * column) / nodes.plane for column in rasters.T])
    patch = cell_numbers(nodes.places, corner, 2 * size)
    order = np.argsort(patch, kind="stable")
    nodes, patch, rasters = nodes.only(order), patch[order], rasters.reshape(-1, len(order)).T[order]
    weight = nodes.amounts[basis] + 1e-9 * (nodes.amounts[basis].mean() or 1.0)
    layout = Layout(nodes.places, np.sqrt(nodes.plane), patch, weight / np.bincount(patch, weight)[patch])
    if len(size) == 3:
        layout.box = size
    return Nodes(layout, nodes.amounts, rasters, float(np.sqrt(size[:2].prod())), 1 - nodes.amounts[0].sum() / area)


def point_nodes(place: Array, drift: Sequence[Raster]) -> Nodes | None:
    """A true point, which keeps its nugget."""
    rasters = sample_rasters(drift, place[None])
    layout = Layout(place[None], None, np.zeros(1, dtype=int), np.ones(1))
    return Nodes(layout, np.ones((3, 1)), rasters, 0.0) if np.isfinite([*place, *rasters[0]]).all() else None
