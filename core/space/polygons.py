"""Polygons as directed edges."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import IsofactError
from .crs import Reprojection, unchanged


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: Array) -> Box:
        return cls(*map(float, (*points[:, :2].min(axis=0), *points[:, :2].max(axis=0))))

    def meets(self, other: Box) -> bool:
        overlap_east = min(self.east, other.east) >= max(self.west, other.west)
        return overlap_east and min(self.north, other.north) >= max(self.south, other.south)


@dataclass(frozen=True, eq=False)
class Region:
    """The union of valid polygons. Each edge is a row x0, y0, x1, y1, with the inside on its left."""

    edges: Array

    @classmethod
    def of(cls, geometries: Iterable[Mapping[str, Any]], reproject: Reprojection = unchanged) -> Region:
        """From GeoJSON-like geometries. Points and lines in them are passed over."""
        edges = [np.empty((0, 4))]
        for rings in (polygon for geometry in geometries for polygon in _polygons(geometry)):
            for index, ring in enumerate(rings):
                if len(ring) < 3:
                    continue
                corners = reproject(np.array(ring, dtype=float)[:, :2])
                if not np.isfinite(corners).all():
                    raise IsofactError("A polygon cannot be brought into the samples' CRS. Check its layer's CRS.")
                if (_signed_area(_edges(corners)) > 0) != (index == 0):
                    corners = corners[::-1]
                edges.append(_edges(corners))
        return cls(np.concatenate(edges))

    @property
    def box(self) -> Box:
        return Box.around(self.edges)

    def contains(self, x: Array, y: Array) -> Array:
        """[row, column] for the lattice of these ascending x and descending y, by winding number."""
        x0, y0, x1, y1 = self.edges.T
        first = np.searchsorted(-y, -np.maximum(y0, y1), side="right")
        spans = np.searchsorted(-y, -np.minimum(y0, y1), side="right") - first
        edge = np.repeat(np.arange(len(spans)), spans)
        row = first[edge] + np.arange(len(edge)) - np.repeat(np.cumsum(spans) - spans, spans)
        crossing = x0[edge] + (y[row] - y0[edge]) / (y1 - y0)[edge] * (x1 - x0)[edge]
        cell = row * (len(x) + 1) + np.searchsorted(x, crossing)
        steps = np.bincount(cell, np.sign(y0 - y1)[edge], len(y) * (len(x) + 1))
        return np.cumsum(steps.reshape(len(y), -1), axis=1)[:, :-1] > 0


def _polygons(geometry: Mapping[str, Any]) -> Iterator[Any]:
    if geometry["type"] == "Polygon":
        yield geometry["coordinates"]
    elif geometry["type"] == "MultiPolygon":
        yield from geometry["coordinates"]
    for part in geometry.get("geometries", ()):
        yield from _polygons(part)


def _edges(corners: Array) -> Array:
    return np.hstack([corners, np.roll(corners, -1, axis=0)])


def _signed_area(edges: Array) -> float:
    x0, y0, x1, y1 = (edges - np.tile(edges[0, :2], 2)).T
    return float(np.sum(x0 * y1 - x1 * y0) / 2)
