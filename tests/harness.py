"""Real QGIS, with the plugin loaded as QGIS loads it. The benchmarks use this too."""

import atexit
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    NULL,
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

import isofact

ROOT = Path(__file__).resolve().parents[1]
DEMO = ROOT / "demo" / "soil.geojson"


@cache
def start_qgis():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    scratch = tempfile.mkdtemp(prefix="isofact-profile-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = scratch
    os.environ.setdefault("XDG_RUNTIME_DIR", scratch)
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = isofact.classFactory(None)
    plugin.initProcessing()
    return application, plugin


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes, self.warnings = [], []

    def pushInfo(self, text):
        self.notes.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.warnings.append(text)

    @property
    def text(self):
        return "\n".join(self.notes + self.warnings)


def run(name, log=None, **parameters):
    """As a script would. The first output is temporary unless it is given."""
    start_qgis()
    import processing

    algorithm = QgsApplication.processingRegistry().algorithmById(f"isofact:{name}")
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    parameters.setdefault(algorithm.destinationParameterDefinitions()[0].name(), "TEMPORARY_OUTPUT")
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return processing.run(f"isofact:{name}", parameters, feedback=log or Log(), context=context)


def layer(geometries, crs="EPSG:32631", kind="Point", **columns):
    """A memory layer from rows of x, y, or from WKT and None. A column with any text in it is a text field."""
    start_qgis()
    columns = {name: values.tolist() if isinstance(values, np.ndarray) else values for name, values in columns.items()}
    types = {
        name: "string" if any(isinstance(v, str) for v in values) else "double" for name, values in columns.items()
    }
    result = QgsVectorLayer(
        f"{kind}?crs={crs}" + "".join(f"&field={n}:{t}" for n, t in types.items()), "layer", "memory"
    )
    features = []
    for row, geometry in enumerate(geometries):
        features.append(QgsFeature(result.fields()))
        if geometry is not None:
            wkt = geometry if isinstance(geometry, str) else "POINT({!r} {!r})".format(*map(float, geometry))
            features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
        features[-1].setAttributes(
            [float(v[row]) if isinstance(v[row], np.floating) else v[row] for v in columns.values()]
        )
    assert result.dataProvider().addFeatures(features)[0]
    return result


def columns(source):
    """Each field of a layer, numbers as an array with NaN for NULL."""
    source = QgsVectorLayer(source) if isinstance(source, str) else source
    rows = [[None if value == NULL else value for value in f.attributes()] for f in source.getFeatures()]
    return {
        field.name(): np.array([row[index] for row in rows], dtype=float if field.isNumeric() else object)
        for index, field in enumerate(source.fields())
    }


class Raster(NamedTuple):
    values: np.ndarray
    geotransform: tuple
    names: list
    crs: str

    def centres(self):
        west, width, _, north, _, height = self.geotransform
        rows, columns = np.indices(self.values.shape[1:]) + 0.5
        return np.column_stack([west + columns.ravel() * width, north + rows.ravel() * height])

    def at(self, points):
        west, width, _, north, _, height = self.geotransform
        return self.values[
            :, ((points[:, 1] - north) // height).astype(int), ((points[:, 0] - west) // width).astype(int)
        ]


def read_raster(path):
    file = gdal.Open(str(path))
    values = file.ReadAsArray().reshape(file.RasterCount, file.RasterYSize, file.RasterXSize).astype(float)
    names = [file.GetRasterBand(band + 1).GetDescription() for band in range(file.RasterCount)]
    return Raster(values, file.GetGeoTransform(), names, file.GetProjection())


def write_raster(path, values, west, north, size, epsg=32631, nodata=-9999.0):
    values = np.nan_to_num(values, nan=nodata).reshape(-1, *values.shape[-2:])
    file = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], gdal.GDT_Float64)
    file.SetGeoTransform((west, size, 0, north, 0, -size))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    file.SetProjection(crs.ExportToWkt())
    for band, plane in enumerate(values, 1):
        file.GetRasterBand(band).SetNoDataValue(nodata)
        file.GetRasterBand(band).WriteArray(plane)
    file.FlushCache()
    return str(path)
