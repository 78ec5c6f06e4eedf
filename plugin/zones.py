"""Polygons in, with their thickness and density, and their totals out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ..core.choices import UNITS
from ..core.errors import IsofactError
from ..core.space.areas import AreaScale, area_scale
from ..core.space.crs import Crs
from ..core.space.polygons import Box, separate_regions
from ..core.survey.numbers import Field
from ..core.volumes.solids import zones_or_solids
from ..core.volumes.totals import Ledger, ZoneResult
from ..core.volumes.zones import Amount, Ground, blended_rows
from .compat import plain_value
from .inputs import Inputs
from .layers import (
    crs_of,
    features,
    field_index,
    polygon_mapping,
    reprojection,
    to_degrees,
    valid_geometry,
)
from .outputs import Outputs
from .rasters import open_raster
from .sinks import Features


def read_ledger(inputs: Inputs) -> Ledger:
    return Ledger(inputs.statistics, inputs.choice("UNIT", tuple(UNITS)))


def read_amount(inputs: Inputs, name: str, crs: Crs) -> Amount:
    """The thickness or density, as a raster or a number."""
    layer = inputs.raster(f"{name}_RASTER")
    return open_raster(layer, crs, inputs.context) if layer else float(inputs.read("Double", name))


def read_ground(inputs: Inputs, crs: Crs, box: Box) -> Ground:
    return Ground(
        read_amount(inputs, "THICKNESS", crs), read_amount(inputs, "DENSITY", crs), true_areas(inputs, crs, box)
    )


def true_areas(inputs: Inputs, crs: Crs, box: Box) -> AreaScale:
    return area_scale(crs, to_degrees(crs, inputs.context), box, inputs.progress)


class ZoneLayer:
    """The POLYGONS, as a zone for each feature or for each value of the group field."""

    def __init__(self, inputs: Inputs, crs: Crs, is_3d: bool, span: Sequence[float | None] = (None, None)) -> None:
        """`span` stands in for a bottom and a top that are not given."""
        self._inputs, self._source = inputs, inputs.source("POLYGONS")
        self._features = list(features(self._source, inputs.progress))
        self._group = self._field("GROUP_FIELD")
        self._rows = blended_rows(len(self._features), self._group)
        amounts = []
        for name in ("THICKNESS", "DENSITY"):
            field = self._field(f"{name}_FIELD")
            if field and inputs.text(f"{name}_RASTER"):
                raise IsofactError(f"The {name.lower()} is given as both a field and a raster. Leave one empty.")
            amounts.append(field or read_amount(inputs, name, crs))
        shapes = [polygon_mapping(feature.geometry()) for feature in self._features]
        if mended := sum(f.hasGeometry() and not f.geometry().isGeosValid() for f in self._features):
            inputs.progress.note(
                f"Mended {mended:,} of the polygons, which were invalid. The output keeps their shapes."
            )
        reproject = reprojection(crs_of(self._source.sourceCrs()), crs, inputs.context)
        regions = [list(separate_regions(shape, reproject)) for shape in shapes]
        ends = list(map(self._end, ("BOTTOM", "TOP"), span))
        self.zones = zones_or_solids(regions, self._rows, amounts, ends, is_3d, crs.metres_per_unit, inputs.progress)

    @property
    def names(self) -> list[str]:
        """The group, or else the row with its first text attribute."""
        if self._group:
            return [str(self._group.entries[rows[0]]) for rows in self._rows]
        texts = (next((value for value in f.attributes() if isinstance(value, str)), "") for f in self._features)
        return [f"{row}: {text}" if text else f"Row {row}" for row, text in enumerate(texts, 1)]

    def write(self, outputs: Outputs, name: str, ledger: Ledger, results: Sequence[ZoneResult | None]) -> None:
        source, table = self._source, ledger.table(results)
        base = Features(source.fields(), source.wkbType(), source.sourceCrs(), self._features)
        if self._group:
            fields = QgsFields()
            fields.append(source.fields().at(field_index(source, self._group.name)))
            blends = [self._blend(rows, self._group.entries[rows[0]]) for rows in self._rows]
            base = Features(fields, QgsWkbTypes.Type.MultiPolygon, source.sourceCrs(), blends)
        outputs.write_columns(name, ledger.fields, np.asarray(table), base)

    def _blend(self, rows: Sequence[int], value: object) -> QgsFeature:
        geometry = QgsGeometry.unaryUnion([valid_geometry(self._features[row].geometry()) for row in rows])
        geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
        feature = QgsFeature()
        feature.setGeometry(next(iter(geometry.coerceToType(QgsWkbTypes.Type.MultiPolygon)), QgsGeometry()))
        feature.setAttributes([value])
        return feature

    def _end(self, name: str, default: float | None) -> Field | float | None:
        field, number = self._field(f"{name}_FIELD"), self._inputs.number(name)
        if field and number is not None:
            raise IsofactError(f"The {name.lower()} is given as both a field and a number. Leave one empty.")
        return field or (default if number is None else number)

    def _field(self, parameter: str) -> Field | None:
        if not (name := self._inputs.text(parameter)):
            return None
        index = field_index(self._source, name)
        return Field(name, [plain_value(feature.attributes()[index]) for feature in self._features])
