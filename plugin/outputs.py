"""Writes an algorithm's results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsWkbTypes

from ..core.arrays import Array
from ..core.errors import IsofactError
from ..core.estimation.local import Statistics, default_threshold
from ..core.io.geotiff import Preview, require_room, write_rasters
from ..core.io.model_file import model_text
from ..core.io.names import unused_names
from ..core.io.staging import Staging
from ..core.model import Model
from ..core.space.grid import Grid, Tile
from ..ui.reports.record import Record
from .compat import OPTIONAL
from .destinations import Destination, Destinations
from .gdal_file import GdalFile
from .inputs import Inputs
from .layers import PointRows
from .sinks import Features, write_sink
from .styles import style_on_load


class Outputs:
    """Files are reserved at once, so a bad path fails before the work, and appear only when all of it has succeeded."""

    def __init__(self, inputs: Inputs, staging: Staging) -> None:
        self._inputs, self._staging = inputs, staging
        self.results: dict[str, Any] = {}
        self._temporary: dict[str, Path] = {}
        self._sinks: dict[str, Destination] = {}
        destinations = Destinations(inputs, staging)
        for definition in inputs.algorithm.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            if kind == "sink":
                if not definition.flags() & OPTIONAL or inputs.parameters.get(name) not in (None, ""):
                    self._sinks[name] = destinations.reserve(name)
                continue
            path = inputs.read("OutputLayer" if kind == "rasterDestination" else "FileOutput", name)
            if not path:
                continue
            if kind == "rasterDestination" and Path(path).suffix.lower() not in (".tif", ".tiff"):
                raise IsofactError(f"Rasters are written as GeoTIFF. Give {name} a name that ends in .tif.")
            self.results[name], self._temporary[name] = path, staging.reserve(path)

    def wants(self, name: str) -> bool:
        return name in self._temporary or name in self._sinks

    def drop(self, name: str) -> None:
        """An output that was asked for, but has no meaning for this input."""
        context, path = self._inputs.context, self.results.pop(name, None)
        temporary = self._temporary.pop(name, None)
        if sink := self._sinks.pop(name, None):
            path, temporary = sink.final, sink.staged
        context.setLayersToLoadOnCompletion(
            {key: value for key, value in context.layersToLoadOnCompletion().items() if key != path}
        )
        if temporary:
            self._staging.release(temporary)

    def statistics(self, values: Array, for_tables: bool = False) -> Statistics:
        """What was asked, less quantiles that nothing would show, and with a threshold where a raster needs one."""
        statistics = self._inputs.statistics
        if not statistics.thresholds and any(
            map(self.wants, ("PROBABILITY", "DECISION", "EXPECTED_LOSS", "TONNAGE", "METAL"))
        ):
            statistics = replace(statistics, thresholds=[default_threshold(values, self._inputs.progress)])
        if self.wants("QUANTILE") and not statistics.quantiles:
            raise IsofactError("QUANTILES is empty. Give some, as in 5, 50, 95, or skip the quantile output.")
        return statistics if for_tables or self.wants("QUANTILE") else replace(statistics, quantiles=())

    def prepare_rasters(self, grid: Grid, bands: Mapping[str, Sequence[str]], precision: str) -> None:
        """Refuse a grid that the disk cannot hold."""
        self._raster = grid, bands, precision
        counts = {
            self._temporary[_output_of(layer)]: len(bands[layer]) for layer in bands if self.wants(_output_of(layer))
        }
        require_room(grid, counts, precision)

    def write_rasters(
        self, tiles: Iterable[Tile], field: str, legend: Mapping[float, str] | None = None
    ) -> dict[str, Preview]:
        """With a `legend`, the realizations are of those classes."""
        grid, bands, precision = self._raster
        paths = {layer: self._temporary[_output_of(layer)] for layer in bands if self.wants(_output_of(layer))}
        previews = write_rasters(tiles, grid, bands, paths, GdalFile, precision)
        finals = {layer: self.results[_output_of(layer)] for layer in paths}
        style_on_load(self._inputs.context, finals, previews, field, legend)
        return previews

    def write_model(self, model: Model) -> None:
        if self.wants("OUTPUT_MODEL"):
            self._staging.write_text(self._temporary["OUTPUT_MODEL"], model_text(model))

    def write_report(self, page: str) -> None:
        self._inputs.progress.check()
        self._staging.write_text(self._temporary["REPORT"], page)

    def write_points(self, name: str, rows: PointRows, names: Sequence[str], values: Array) -> None:
        """The points, with these columns added."""
        source = rows.source
        base = Features(source.fields(), QgsWkbTypes.singleType(source.wkbType()), source.sourceCrs(), rows.features)
        self.write_columns(name, names, values, base)

    def write_columns(self, name: str, names: Sequence[str], values: Array, base: Features) -> None:
        self.write_table(name, dict(zip(unused_names(names, ()), values)), base)

    def write_table(self, name: str, columns: Mapping[str, Array], features: Features | None = None) -> None:
        if self.wants(name):
            self.results[name] = write_sink(self._inputs, name, self._sinks[name], columns, features)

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


def _output_of(layer: str) -> str:
    return "OUTPUT" if layer == "realizations" else layer.upper()
