"""Writes an algorithm's results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsFeature, QgsFields, QgsWkbTypes

from ..core.arrays import Array
from ..core.errors import IsofactError
from ..core.estimation.estimator import Tile
from ..core.io.geotiff import Preview, require_room, write_rasters
from ..core.io.model_file import model_text
from ..core.io.names import unused_names
from ..core.io.staging import Staging
from ..core.model import Model
from ..core.space.grid import Grid
from ..ui.reports.record import Record
from .compat import FAST_INSERT, NEW_PRIMARY_KEY, NO_GEOMETRY, number_field
from .gdal_file import GdalFile
from .inputs import Inputs
from .styles import style_on_load


class Outputs:
    """Files are reserved at once, so a bad path fails before the work, and appear only when all of it has succeeded."""

    def __init__(self, inputs: Inputs, staging: Staging) -> None:
        self._inputs, self._staging = inputs, staging
        self.results: dict[str, Any] = {}
        self._temporary: dict[str, Path] = {}
        for definition in inputs.algorithm.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            if kind == "sink":
                continue
            path = inputs.read("OutputLayer" if kind == "rasterDestination" else "FileOutput", name)
            if not path:
                continue
            if kind == "rasterDestination" and Path(path).suffix.lower() not in (".tif", ".tiff"):
                raise IsofactError(f"Rasters are written as GeoTIFF. Give {name} a name that ends in .tif.")
            self.results[name], self._temporary[name] = path, staging.reserve(path)

    def wants(self, name: str) -> bool:
        return name in self._temporary

    def prepare_rasters(self, grid: Grid, bands: Mapping[str, Sequence[str]], precision: str) -> None:
        """Refuse a grid that the disk cannot hold. A layer's output has its name in capitals."""
        self._raster = grid, bands, precision
        counts = {self._temporary[layer.upper()]: len(bands[layer]) for layer in bands if self.wants(layer.upper())}
        require_room(grid, counts, precision)

    def write_rasters(self, tiles: Iterable[Tile], field: str) -> dict[str, Preview]:
        grid, bands, precision = self._raster
        paths = {layer: self._temporary[layer.upper()] for layer in bands if self.wants(layer.upper())}
        previews = write_rasters(tiles, grid, bands, paths, GdalFile, precision)
        for layer in paths:
            style_on_load(self._inputs.context, self.results[layer.upper()], layer, previews[layer], field)
        return previews

    def write_model(self, model: Model) -> None:
        if self.wants("OUTPUT_MODEL"):
            self._staging.write_text(self._temporary["OUTPUT_MODEL"], model_text(model))

    def write_report(self, page: str) -> None:
        self._inputs.progress.check()
        self._staging.write_text(self._temporary["REPORT"], page)

    def write_features(
        self,
        name: str,
        source: Any,
        features: Sequence[QgsFeature],
        names: Sequence[str],
        values: Array,
        single: bool = True,
    ) -> None:
        """The source's features, with these columns added. With `single`, multipoints have been split."""
        fields = QgsFields(source.fields())
        for column in unused_names(names, fields.names()):
            fields.append(number_field(column))
        kind = QgsWkbTypes.singleType(source.wkbType()) if single else source.wkbType()
        self._write(name, fields, kind, source.sourceCrs(), zip(features, values.T.tolist()))

    def write_table(self, name: str, columns: Mapping[str, Array]) -> None:
        fields = QgsFields()
        for column, values in columns.items():
            fields.append(number_field(column, whole=values.dtype.kind == "i"))
        rows = ((QgsFeature(), list(row)) for row in zip(*(values.tolist() for values in columns.values())))
        self._write(name, fields, NO_GEOMETRY, QgsCoordinateReferenceSystem(), rows)

    def _write(
        self, name: str, fields: QgsFields, kind: Any, crs: Any, rows: Iterable[tuple[QgsFeature, list[Any]]]
    ) -> None:
        """Opening a sink replaces the previous file, so this comes last in a run, and is not cancelled part way."""
        inputs = self._inputs
        inputs.progress.check()
        sink, destination = inputs.read("Sink", name, fields, kind, crs, NEW_PRIMARY_KEY)
        if sink is None:
            return
        for original, added in rows:
            feature = QgsFeature(fields)
            feature.setGeometry(original.geometry())
            feature.setAttributes(original.attributes() + [None if value != value else value for value in added])
            if not sink.addFeature(feature, FAST_INSERT):
                raise IsofactError(
                    f"Cannot write {destination}: {sink.lastError()}. Try a GeoPackage, on a disk with room."
                )
        sink.flushBuffer()
        self.results[name] = destination

    def record(self) -> Record:
        inputs = self._inputs
        algorithm, settings = inputs.algorithm, {}
        for definition in algorithm.parameterDefinitions():
            name = definition.name()
            value = inputs.parameters.get(name, definition.defaultValue())
            if not definition.isDestination() and value not in (None, "", []):
                settings[name] = definition.valueAsPythonString(value, inputs.context)
        arguments = [f"    {name!r}: {value}," for name, value in settings.items() if value != "None"]
        arguments += [
            f"    {name!r}: 'TEMPORARY_OUTPUT',"
            for name in algorithm.OUTPUTS
            if name in self.results or name == "OUTPUT"
        ]
        command = "\n".join([f"processing.run({algorithm.id()!r}, {{", *arguments, "})"])
        return Record(inputs.progress.messages, command=command, host=f"QGIS {Qgis.QGIS_VERSION}")
