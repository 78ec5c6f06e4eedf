"""Polygons from geopandas, made valid, for plain Python. The plugin never imports this."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas
from shapely.geometry import Polygon, mapping
from shapely.ops import unary_union
from shapely.validation import make_valid

from ..progress import Progress
from ..space.crs import Crs
from ..space.longitudes import report_crossings, the_short_way
from ..space.polygons import polygons_in, report_mended
from .frames import crs_of, read_frame


def read_polygons(source: Any, assumed: Crs, progress: Progress) -> tuple[Any, list[Mapping[str, Any]], Crs]:
    """A frame, its valid shapes as GeoJSON, and its CRS. A shapely geometry, or a frame with none, has the assumed."""
    if hasattr(source, "geom_type") and not hasattr(source, "crs"):
        source = geopandas.GeoSeries([source])
    frame = read_frame(source, progress)
    crs = crs_of(frame.crs) if frame.crs else assumed
    shapes: list[Mapping[str, Any]] = []
    mended, crossings = 0, []
    for shape in frame.geometry:
        polygons = [] if shape is None or shape.is_empty else [rings for rings in polygons_in(mapping(shape)) if rings]
        if crs.is_in_degrees and (crossing := the_short_way(polygons)):
            polygons = crossing.polygons
            crossings.append(crossing.widest)
        elif polygons and shape.is_valid and shape.geom_type != "GeometryCollection":
            shapes.append(mapping(shape))
            continue
        elif polygons:
            mended += not shape.is_valid
        united = unary_union([_filled(rings) for rings in polygons if len(rings)])
        shapes.append({"type": "GeometryCollection", "geometries": []} if united.is_empty else mapping(united))
    report_mended(mended, progress)
    report_crossings(crossings, progress)
    return frame, shapes, crs


def _filled(rings: Sequence[Any]) -> Any:
    """What the first ring encloses, less its holes. A hole that lies wholly outside it is a part of its own."""
    shell, *others = map(_enclosed, rings)
    holes = [ring for ring in others if shell.intersection(ring).area > 0]
    islands = [ring for ring in others if not shell.intersection(ring).area > 0]
    return unary_union([shell.difference(unary_union(holes)) if holes else shell, *islands])


def _enclosed(ring: Any) -> Any:
    """`make_valid` keeps both halves of a bow tie, and a buffer of 0 keeps ground that the ring goes round twice."""
    polygon = Polygon(ring) if len(ring) > 2 else Polygon()
    if polygon.is_valid:
        return polygon
    return unary_union([make_valid(polygon).buffer(0), polygon.buffer(0)])
