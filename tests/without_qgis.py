"""What tests of plain Python need of the harness. Those that import this instead also run where there is no QGIS."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio

ROOT = Path(__file__).resolve().parents[1]
DEMO = ROOT / "demo" / "soil.geojson"


class Raster(NamedTuple):
    values: np.ndarray
    geotransform: tuple
    names: list
    crs: str

    def centres(self):
        west, width, _, north, _, height = self.geotransform
        rows, columns = np.indices(self.values.shape[1:]) + 0.5
        return np.column_stack([west + columns.ravel() * width, north + rows.ravel() * height])


def read_raster(path):
    with rasterio.open(path) as file:
        crs = file.crs.to_wkt() if file.crs else ""
        return Raster(file.read().astype(float), file.transform.to_gdal(), list(file.descriptions), crs)
