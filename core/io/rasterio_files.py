"""rasterio in and out, for plain Python. The plugin never imports this."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window as FileWindow

from ..arrays import Array
from ..errors import IsofactError
from ..space.crs import Crs
from ..space.grid import Grid, Window
from ..space.rasters import Raster
from .frames import crs_of, reprojection
from .geotiff import CREATION_OPTIONS
from .staging import PathLike


def open_raster(path: PathLike, working: Crs) -> Raster:
    try:
        with rasterio.open(path) as file:
            west, width, row_turn, north, column_turn, height = file.transform.to_gdal()
            crs, columns, rows = crs_of(file.crs and file.crs.to_wkt()), file.width, file.height
    except OSError as error:
        raise IsofactError(f"Cannot read {path} as a raster: {error}") from error
    if row_turn or column_turn or width <= 0 or height >= 0:
        raise IsofactError(f"{path} is rotated, flipped or not georeferenced. Warp it to a north-up grid first.")

    def read(window: Window, bands: range) -> Array:
        with rasterio.open(path) as file:
            values = (
                file.read([b + 1 for b in bands], window=FileWindow.from_slices(*window), masked=True)
                .astype(float)
                .filled(np.nan)
            )
            return values * file.scales[0] + file.offsets[0]

    grid = Grid(west, north, width, -height, columns, rows, crs if crs.wkt else working, reprojection(crs, working))
    return Raster(Path(path).stem, grid, read, reprojection(working, crs))


class RasterioFile:
    def __init__(self, path: Path, grid: Grid, names: Sequence[str], precision: str) -> None:
        self._file = rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=len(names),
            dtype=precision,
            crs=grid.crs.wkt or None,
            transform=rasterio.Affine.from_gdal(*grid.geotransform),
            nodata=np.nan,
            **CREATION_OPTIONS,
        )
        self._file.descriptions = tuple(names)

    def write(self, values: Array, first_band: int, window: Window) -> None:
        bands = list(range(first_band + 1, first_band + 1 + len(values)))
        self._file.write(values, bands, window=FileWindow.from_slices(*window))

    def close(self) -> None:
        self._file.close()
        # rasterio keeps quiet about a disk that fills while the last blocks are flushed, so read the last one back.
        with rasterio.open(self._file.name) as file:
            file.read(file.count, window=FileWindow(file.width - 1, file.height - 1, 1, 1))
