"""QGIS raster layers in, as the core takes them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsRasterRange, QgsRectangle

from ..core.arrays import Array
from ..core.errors import IsofactError
from ..core.io.cautions import warner
from ..core.progress import Progress
from ..core.space.crs import Crs
from ..core.space.grid import Grid, Window, levels_named, thickness_of
from ..core.space.nodata import Band, BandReader, equals_stored
from ..core.space.rasters import Raster
from .gdal_cells import GdalCells
from .layers import crs_of, reprojection

Stored = Callable[[Window, list[int]], Array]


def open_raster(layer: Any, working: Crs, context: Any, progress: Progress | None = None) -> Raster:
    extent, crs = layer.extent(), crs_of(layer.crs())
    if not layer.width() or not layer.height():
        raise IsofactError(f"'{layer.name()}' has no cells of its own, as a web map has none. Export it to a GeoTIFF.")
    width, height = extent.width() / layer.width(), extent.height() / layer.height()
    grid = Grid(
        *(extent.xMinimum(), extent.yMaximum(), width, height, layer.width(), layer.height()),
        crs if crs.wkt else working,
        reprojection(crs, working, context),
    )
    bands, stored = _cells_of(layer, grid)
    levels = levels_named([layer.bandName(band.number) for band in bands])
    grid = replace(grid, levels=levels, thickness=thickness_of(levels))
    read = BandReader(layer.name(), grid, bands, stored, warner(progress))
    return Raster(layer.name(), grid, read, reprojection(working, crs, context), len(bands))


def _cells_of(layer: Any, grid: Grid) -> tuple[list[Band], Stored]:
    """From the file where there is one, and otherwise from QGIS, as for a database or a virtual raster."""
    provider = layer.dataProvider()
    if layer.providerType() == "gdal":
        with suppress(OSError):
            cells = GdalCells(layer, grid)
            own = {band.number: (band, list(provider.userNoDataValues(band.number))) for band in cells.bands}
            return cells.bands, partial(_without_users_nodata, cells, own)
    bands = [Band(number) for number in range(1, layer.bandCount() + 1)]
    return bands, partial(_blocks, provider.clone(), layer.name(), grid)


def _without_users_nodata(
    stored: Stored, ranges: dict[int, tuple[Band, list[Any]]], window: Window, numbers: list[int]
) -> Array:
    """The layer's additional no-data values are of the scaled values, which are what the user sees."""
    values = stored(window, numbers)
    for plane, number in zip(values, numbers):
        band, spans = ranges[number]
        for span in spans:
            shown, kinds = plane * band.scale + band.offset, QgsRasterRange.BoundsType
            inside = ~(shown <= span.min()) & ~(shown >= span.max())  # an open end is NaN
            if span.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMin):
                inside |= equals_stored(shown, span.min())
            if span.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMax):
                inside |= equals_stored(shown, span.max())
            plane[inside] = np.nan
    return values


def _blocks(provider: Any, name: str, grid: Grid, window: Window, numbers: list[int]) -> Array:
    rows, columns = window
    box = QgsRectangle(
        grid.west + columns.start * grid.width,
        grid.north - rows.stop * grid.height,
        grid.west + columns.stop * grid.width,
        grid.north - rows.start * grid.height,
    )
    values = np.empty((len(numbers), *window.shape))
    for plane, number in zip(values, numbers):
        block = provider.block(number, box, window.shape[1], window.shape[0])
        if not block.isValid() or not block.convert(Qgis.DataType.Float64):
            raise IsofactError(f"Cannot read numbers from '{name}'. Check that its source is whole.")
        plane[:] = np.frombuffer(bytes(block.data()), float).reshape(window.shape)
        if block.hasNoDataValue():
            plane[equals_stored(plane, block.noDataValue())] = np.nan
        elif block.hasNoData():  # the user's own no-data values, kept as a bitmap
            plane[np.reshape([block.isNoData(i) for i in range(plane.size)], plane.shape)] = np.nan
    return values
