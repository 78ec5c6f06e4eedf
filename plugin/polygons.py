"""QGIS polygons in, made valid, as the core takes them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY

from ..core.progress import Progress
from ..core.space.crs import Crs
from ..core.space.longitudes import report_crossings, the_short_way
from ..core.space.polygons import Region, polygons_in, report_mended
from .layers import crs_of, features, reprojection


def valid_geometries(geometries: Iterable[QgsGeometry], crs: Crs, progress: Progress) -> list[QgsGeometry]:
    """With straight sides, with parts that overlap united, and the short way across the 180th meridian."""
    result, mended, crossings = [], 0, []
    for given in geometries:
        progress.check()
        geometry = QgsGeometry(given)
        if not geometry.isEmpty():
            geometry.convertToStraightSegment()
            may_cross = crs.is_in_degrees and geometry.boundingBox().width() > 180
            if may_cross and (crossing := the_short_way(list(polygons_in(as_mapping(geometry))))):
                geometry = _united(crossing.polygons)
                crossings.append(crossing.widest)
            elif not geometry.isGeosValid():
                geometry = _united(polygons_in(as_mapping(geometry)))
                mended += 1
        result.append(geometry)
    report_mended(mended, progress)
    report_crossings(crossings, progress)
    return result


def as_mapping(geometry: QgsGeometry) -> dict[str, Any]:
    """As GeoJSON."""
    return {"type": "GeometryCollection"} if geometry.isEmpty() else dict(json.loads(geometry.asJson(17)))


def polygon_mapping(geometry: QgsGeometry, crs: Crs) -> dict[str, Any]:
    """One geometry as valid GeoJSON. Its `crs` tells whether it can cross the 180th meridian."""
    return as_mapping(valid_geometries([geometry], crs, Progress())[0])


def read_region(source: Any, crs: Crs, context: Any, progress: Progress) -> Region:
    own = crs_of(source.sourceCrs())
    geometries = valid_geometries((feature.geometry() for feature in features(source, progress)), own, progress)
    return Region.of(map(as_mapping, geometries), reprojection(own, crs, context))


def _united(polygons: Iterable[Sequence[Any]]) -> QgsGeometry:
    """What each first ring encloses, less its holes. A hole that lies wholly outside it is a part of its own."""
    parts = []
    for rings in filter(len, polygons):
        shell, *others = map(_enclosed, rings)
        holes = [ring for ring in others if shell.intersection(ring).area() > 0]
        parts += [ring for ring in others if not shell.intersection(ring).area() > 0]
        parts.append(shell.difference(_union(holes)) if holes else shell)
    return _union(parts)


def _enclosed(ring: Any) -> QgsGeometry:
    """`makeValid` keeps both halves of a bow tie, and a buffer of 0 keeps ground that the ring goes round twice."""
    polygon = QgsGeometry.fromPolygonXY([[QgsPointXY(float(corner[0]), float(corner[1])) for corner in ring]])
    return polygon if polygon.isGeosValid() else _union([polygon.makeValid().buffer(0, 1), polygon.buffer(0, 1)])


def _union(geometries: Iterable[QgsGeometry]) -> QgsGeometry:
    present = [geometry for geometry in geometries if not geometry.isEmpty()]
    return QgsGeometry.unaryUnion(present) if present else QgsGeometry()
