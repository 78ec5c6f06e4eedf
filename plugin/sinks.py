"""Layers and tables out."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameters,
)

from ..core.data.io.formulas import FormulaGuard
from ..core.data.io.staging import cannot_write, require_spare_room
from ..core.data.names import unused_names
from ..core.runtime.arrays import Array, chunks
from ..core.runtime.cancelling import check_cancelled
from ..core.runtime.errors import IsofactError
from ..core.runtime.messages import note, warn
from .compat import FAST_INSERT, NEW_PRIMARY_KEY, NO_GEOMETRY, WHOLE_TYPES, number_field, text_field
from .destinations import Destination
from .gdal_file import checked
from .inputs import Inputs
from .layers import Features

_LONGEST_IN_SHAPEFILE = 254  # bytes of text. Given no length, QGIS asks for one more, and newer GDALs complain.


def write_sink(
    inputs: Inputs, name: str, destination: Destination, columns: Mapping[str, Array], base: Features | None
) -> str:
    """Write to the staged file if there is one. Returns the destination."""
    final, staged = destination.final, destination.staged
    count = len(next(iter(columns.values())))
    base = base or Features(QgsFields(), NO_GEOMETRY, QgsCoordinateReferenceSystem(), [QgsFeature()] * count)
    fields = _fields(base.fields, columns, _LONGEST_IN_SHAPEFILE if destination.suffix.lower() == ".shp" else 0)
    guard = FormulaGuard(destination.suffix)
    if guard.is_needed:
        fields = _guarded(fields, guard)
    check_cancelled()
    if staged:
        target = QgsProcessingOutputLayerDefinition(str(staged))
        target.createOptions = dict(destination.options)
        definition = QgsProcessingParameterFeatureSink(name)
        # With no options given QGIS passes SQLite an empty SRID, and the layer loses its CRS.
        options = ["FORMAT=WKB"] if staged.suffix.lower() == ".sqlite" else []
        if staged.suffix.lower() == ".csv" and not base.fields.count():
            options = ["STRING_QUOTING=IF_NEEDED"]  # Older GDALs quote whole numbers, which others then read as text.
        try:
            sink = QgsProcessingParameters.parameterAsSink(
                definition,
                {name: target},
                fields,
                base.kind,
                base.crs,
                inputs.context,
                NEW_PRIMARY_KEY,
                {},
                [],
                options,
            )[0]
        except QgsProcessingException as error:
            raise cannot_write(Path(final), error) from error
        if staged.suffix.lower() == ".shp":
            _warn_of_shapefile(columns)
    else:
        sink, final = inputs.read("Sink", name, fields, base.kind, base.crs, NEW_PRIMARY_KEY)
        if not base.crs.isValid() and (temporary := inputs.context.temporaryLayerStore().mapLayer(final)):
            temporary.setCrs(base.crs)  # QGIS takes a layer in memory to be in WGS 84, unless it is told otherwise.
    rows = (row for part in chunks(count, 4096) for row in zip(*(own[part].tolist() for own in columns.values())))
    for index, (original, added) in enumerate(zip(base.features, rows)):
        if staged and not index % 2048:
            check_cancelled()
        feature = QgsFeature(fields)
        feature.setGeometry(original.geometry())
        cells = original.attributes() + [None if value != value else value for value in added]
        feature.setAttributes(list(map(guard.inert, cells)) if guard.is_needed else cells)
        if not sink.addFeature(feature, FAST_INSERT):
            raise IsofactError(f"Cannot write {final}: {sink.lastError()}. Try a GeoPackage, on a disk with room.")
    try:
        # A GeoPackage is committed and indexed as it closes. Other formats log errors that do no harm.
        with checked() if staged and staged.suffix.lower() == ".gpkg" else nullcontext():
            sink.flushBuffer()
            del sink
    except OSError as error:
        raise cannot_write(Path(final), error) from error
    if staged:
        require_spare_room(staged.parent.iterdir(), staged.parent.parent)
    guard.tell()
    return str(final)


def _fields(existing: QgsFields, columns: Mapping[str, Array], text_length: int) -> QgsFields:
    fields = QgsFields()
    for field in map(QgsField, existing):
        if field.name().lower() == "fid" and field.type() not in WHOLE_TYPES:
            field.setName(unused_names(["fid"], existing.names())[0])
            note(f"The field 'fid' is not a whole number, as a key must be, so it is named '{field.name()}'.")
        fields.append(field)
    for name, values in zip(unused_names(columns, fields.names()), columns.values()):
        kind = values.dtype.kind
        fields.append(text_field(name, text_length) if kind == "U" else number_field(name, whole=kind == "i"))
    return fields


def _guarded(fields: QgsFields, guard: FormulaGuard) -> QgsFields:
    """Return the same fields, with harmless names, and with room for the apostrophe in those of text."""
    guarded = QgsFields()
    for field, name in zip(map(QgsField, fields), unused_names(map(guard.inert, fields.names()), ())):
        field.setName(name)
        if field.length() > 0 and not field.isNumeric():
            field.setLength(field.length() + 1)
        guarded.append(field)
    return guarded


def _warn_of_shapefile(columns: Mapping[str, Array]) -> None:
    if long_names := [name for name in columns if len(name) > 10]:
        warn(f"A shapefile cuts names to 10 letters, as with '{long_names[0]}'. A GeoPackage keeps them.")
    for name, values in columns.items():
        size = 0 if values.dtype.kind == "U" else np.abs(values[np.isfinite(values)]).max(initial=0)
        if size >= 1e21 or (0 < size < 1e-9 and not name.startswith("p_gt")):
            raise IsofactError(f"A shapefile cannot hold '{name}', which is near {size:.1g}. Write a GeoPackage.")
