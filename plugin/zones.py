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
from ..core.volumes.weighing import Amount, Ground
from ..core.volumes.zones import blended_rows
from .compat import plain_value
from .inputs import Inputs
from .layers import crs_of, features, field_index, reprojection, to_degrees
from .outputs import Outputs
from .polygons import as_mapping, valid_geometries
from .rasters import open_raster
from .sinks import Features
from .unused import warn_if_given


def read_ledger(inputs: Inputs) -> Ledger:
    return Ledger(inputs.statistics, inputs.choice("UNIT", tuple(UNITS)))


def read_amount(inputs: Inputs, name: str, crs: Crs) -> Amount:
    """The thickness or density, as a raster or a number."""
    layer = inputs.raster(f"{name}_RASTER")
    if layer:
        warn_if_given(inputs, [name], f"{name}_RASTER takes its place", "Clear the raster")
    return open_raster(layer, crs, inputs.context) if layer else float(inputs.read("Double", name))


def read_ground(inputs: Inputs, crs: Crs, box: Box) -> Ground:
    return Ground(
        read_amount(inputs, "THICKNESS", crs), read_amount(inputs, "DENSITY", crs), true_areas(inputs, crs, box)
    )


def true_areas(inputs: Inputs, crs: Crs, box: Box) -> AreaScale:
    return area_scale(crs, to_degrees(crs, inputs.context), box, inputs.progress)


class ZoneLayer:
    """The POLYGONS, as a zone for each feature or for each value of the group field."""

    def __init__(
        self,
        inputs: Inputs,
        crs: Crs,
        is_3d: bool,
        span: Sequence[float | None] = (None, None),
        around: Box | None = None,
    ) -> None:
        """`span` stands in for a bottom and a top that are not given. In degrees, zones are put `around` that box."""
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
        own = crs_of(self._source.sourceCrs())
        self._shapes = valid_geometries((feature.geometry() for feature in self._features), own, inputs.progress)
        reproject = reprojection(own, crs, inputs.context)
        regions = [separate_regions(as_mapping(shape), reproject) for shape in self._shapes]
        if around and crs.is_in_degrees:
            regions = [[region.near((around.west + around.east) / 2) for region in row] for row in regions]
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
        geometry = QgsGeometry.unaryUnion([self._shapes[row] for row in rows])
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
