"""QGIS raster layers in, as the core takes them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsRectangle

from ..core.arrays import Array
from ..core.errors import IsofactError
from ..core.space.crs import Crs
from ..core.space.grid import Grid, Window, levels_named, thickness_of
from ..core.space.rasters import Raster
from .layers import crs_of, reprojection


def open_raster(layer: Any, working: Crs, context: Any) -> Raster:
    provider, extent, crs = layer.dataProvider().clone(), layer.extent(), crs_of(layer.crs())
    if not layer.width() or not layer.height():
        raise IsofactError(f"'{layer.name()}' has no cells of its own, as a web map has none. Export it to a GeoTIFF.")
    width, height = extent.width() / layer.width(), extent.height() / layer.height()
    grid = Grid(
        *(extent.xMinimum(), extent.yMaximum(), width, height, layer.width(), layer.height()),
        crs if crs.wkt else working,
        reprojection(crs, working, context),
    )

    def read(window: Window, bands: range) -> Array:
        return np.array([read_band(window, band + 1) for band in bands])

    def read_band(window: Window, band: int) -> Array:
        rows, columns = window
        box = QgsRectangle(
            grid.west + columns.start * width,
            grid.north - rows.stop * height,
            grid.west + columns.stop * width,
            grid.north - rows.start * height,
        )
        block = provider.block(band, box, window.shape[1], window.shape[0])
        if not block.isValid() or not block.convert(Qgis.DataType.Float64):
            raise IsofactError(f"Cannot read numbers from '{layer.name()}'. Check that its file is whole.")
        values = np.frombuffer(bytes(block.data()), float).reshape(window.shape)
        if block.hasNoDataValue():
            return np.where(np.isclose(values, block.noDataValue(), rtol=1e-15, atol=0), np.nan, values)
        if block.hasNoData():  # the user's own no-data values, kept as a bitmap
            return np.where(np.reshape([block.isNoData(i) for i in range(values.size)], values.shape), np.nan, values)
        return values

    levels = levels_named([layer.bandName(band + 1) for band in range(layer.bandCount())])
    grid = replace(grid, levels=levels, thickness=thickness_of(levels))
    return Raster(layer.name(), grid, read, reprojection(working, crs, context), layer.bandCount())
