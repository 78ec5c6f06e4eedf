"""Large jobs through Processing, from a GeoPackage to GeoTIFFs. Each has its own process, for its peak memory."""

from __future__ import annotations

import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Log, read_raster, run, start_qgis
from measure import show
from osgeo import ogr, osr

SIDE, NOISE = 2000.0, 0.5
EXTENT = f"0,{SIDE},0,{SIDE}"


class Watch(Log):
    """Notes when it is asked whether to cancel."""

    def __init__(self) -> None:
        super().__init__()
        self.looks = array("d", [time.perf_counter()])

    def isCanceled(self) -> bool:
        self.looks.append(time.perf_counter())
        return bool(super().isCanceled())


def surface(points: np.ndarray) -> np.ndarray:
    """Of variance 1, with features some 100 m across."""
    rng = np.random.default_rng(0)
    waves, phases = rng.normal(0, 1 / 60, (60, 2)), rng.uniform(0, 2 * np.pi, 60)
    return 10 + math.sqrt(2 / 60) * np.asarray(sum(np.cos(points @ wave + phase) for wave, phase in zip(waves, phases)))


def write_survey(path: Path, count: int, lines: int = 0) -> str:
    """Noisy samples of the surface: scattered, or along so many lines."""
    rng = np.random.default_rng(1)
    points = rng.uniform(0, SIDE, (count, 2))
    if lines:
        along, across = np.meshgrid(np.linspace(0, SIDE, count // lines), np.linspace(0, SIDE, lines))
        points = np.column_stack([along.ravel(), across.ravel()]) + rng.normal(0, 0.3, (count, 2))
    values, crs = surface(points) + rng.normal(0, NOISE, count), osr.SpatialReference()
    crs.ImportFromEPSG(32631)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer("survey", crs, ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("v", ogr.OFTReal))
    layer.StartTransaction()
    feature, point = ogr.Feature(layer.GetLayerDefn()), ogr.Geometry(ogr.wkbPoint)
    for (x, y), value in zip(points.tolist(), values.tolist()):
        point.SetPoint_2D(0, x, y)
        feature.SetGeometry(point)
        feature.SetField(0, value)
        feature.SetFID(-1)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def measured(name: str, **parameters: object) -> tuple[float, ...]:
    """Seconds; the peak in MiB, QGIS included; and the longest time without a look for a cancel."""
    return tuple(json.loads(subprocess.check_output([sys.executable, __file__, "--run", name, json.dumps(parameters)])))


def lines(folder: Path) -> Iterator[list[object]]:
    given = {"INPUT": write_survey(folder / "lines.gpkg", 120_000, 100), "FIELD": "v", "EXTENT": EXTENT}
    outputs = {name: str(folder / f"{name}.tif") for name in ("MEAN", "VARIANCE")}
    measured("map", **given, **outputs, PIXEL_SIZE=10)  # compiles
    cost, mean = measured("map", **given, **outputs, PIXEL_SIZE=1), read_raster(outputs["MEAN"])
    error = np.sqrt(np.mean((mean.values.ravel()[::7] - surface(mean.centres()[::7])) ** 2))
    yield ["120,000 points on lines to 4 million cells", *cost, f"error {error / NOISE:.2f} of the noise"]


def growth(title: str, costs: list[tuple[float, ...]], size: float) -> Iterator[list[object]]:
    allowed = 10 * math.log(size) / math.log(size / 10)
    yield ["a tenth of the next", *costs[0], ""]
    yield [title, *costs[1], f"{costs[1][0] / costs[0][0]:.1f} times as long; n log n is {allowed:.1f}"]


def million(folder: Path) -> Iterator[list[object]]:
    outputs, costs = {name: str(folder / f"{name}.tif") for name in ("MEAN", "VARIANCE")}, []
    for count in (100_000, 1_000_000):
        given = {"INPUT": write_survey(folder / f"{count}.gpkg", count), "FIELD": "v", "EXTENT": EXTENT}
        costs.append(measured("map", **given, **outputs, PIXEL_SIZE=SIDE / round(math.sqrt(100 * count))))
    yield from growth("a million points to 100 million cells", costs, 1e8)


def realizations(folder: Path) -> Iterator[list[object]]:
    given = {"INPUT": write_survey(folder / "few.gpkg", 5000), "FIELD": "v", "EXTENT": EXTENT, "REALIZATIONS": 100}
    costs = [
        measured("simulate", **given, PIXEL_SIZE=SIDE / side, OUTPUT=str(folder / "stack.tif")) for side in (632, 2000)
    ]
    yield from growth("100 realizations of 4 million cells, from 5,000 points", costs, 4e6)


def rows() -> Iterator[list[object]]:
    for job in (lines, million, realizations):
        if job.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                yield from job(Path(folder))


if __name__ == "__main__" and sys.argv[1:2] == ["--run"]:
    start_qgis()
    run(sys.argv[2], watch := Watch(), **json.loads(sys.argv[3]))
    looks = np.sort(np.append(watch.looks, time.perf_counter()))
    print(json.dumps([np.ptp(looks), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024, np.diff(looks).max()]))
elif __name__ == "__main__":
    show("Large jobs, fitted automatically", ["job", "seconds", "MiB", "longest wait for a cancel, s", ""], rows())
