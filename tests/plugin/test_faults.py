"""A run that does not finish leaves things as they were."""

import gc
import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from harness import DEMO, Log, columns, layer, run, start_qgis
from qgis.core import QgsProcessingException
from synthetic import site

import isofact
from isofact.core.runtime import acceleration

SAMPLES = {"INPUT": DEMO, "FIELD": "lead"}


@contextmanager
def files_limited_to(size):
    """Writing past the size fails, as on a full disk."""
    handler, limits = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize(
    ("name", "file", "at"),
    [
        *(("map", "MEAN.tif", percent) for percent in (5, 40, 86)),
        ("simulate", "OUTPUT.tif", 50),
        ("blocks", "MEAN.tif", 40),
        ("krige", "ESTIMATE.tif", 50),
        ("fit", "OUTPUT_MODEL.json", 10),
        ("validate", "OUTPUT.csv", 30),
        ("variogram", "OUTPUT.csv", 1),
    ],
)
def test_a_cancel_keeps_the_previous_file(name, file, at, tmp_path):
    log, path = Log(), tmp_path / file
    path.write_text("previous")
    log.progressChanged.connect(lambda percent: percent >= at and log.cancel())
    report = {} if name == "krige" else {"REPORT": tmp_path / "report.html"}
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(name, log, **SAMPLES, **{path.stem: path}, **report)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "previous")


def test_a_write_that_fails_keeps_the_previous_file(tmp_path):
    path, maps = tmp_path / "estimate.tif", isofact.krige(DEMO, "lead", variogram="5e4 spherical(200)")
    run("krige", **SAMPLES, VARIOGRAM="5e4 spherical(200)", ESTIMATE=path)
    previous = path.read_bytes()
    for size in (len(previous) // 3, len(previous) - 900):
        with files_limited_to(size), pytest.raises(QgsProcessingException, match="disk has room"):
            run("krige", **SAMPLES, VARIOGRAM="5e4 spherical(200)", ESTIMATE=path)
        with files_limited_to(size), pytest.raises(isofact.IsofactError, match="disk has room"):
            maps.to_geotiff(tmp_path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], previous)


def test_a_map_of_many_tiles_is_refused_wherever_the_disk_fills(tmp_path):
    path = tmp_path / "estimate.tif"
    given = {**SAMPLES, "VARIOGRAM": "1e3 nugget + 9e3 exponential(100)", "PIXEL_SIZE": 1, "NEIGHBORS": 4}
    run("krige", **given, ESTIMATE=path)
    previous = path.read_bytes()
    for share in (0.5, 0.8, 0.9, 0.97, 0.999):
        with files_limited_to(int(share * len(previous))), pytest.raises(QgsProcessingException, match="disk has room"):
            run("krige", **given, ESTIMATE=path)
        gc.collect()  # A file that failed to close must not be freed a second time.
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], previous)


def test_outputs_that_cannot_be_written_are_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    for outputs, cause in (
        ({"MEAN": tmp_path / "file" / "mean.tif"}, "Cannot write"),
        ({"MEAN": tmp_path / "a.tif", "VARIANCE": tmp_path / "a.tif"}, "both named"),
    ):
        log = Log()
        with pytest.raises(QgsProcessingException, match=cause):
            run("map", log, **SAMPLES, **outputs)
        assert "Using" not in log.text


def test_a_grid_too_large_for_the_disk():
    thresholds = ", ".join(map(str, range(1, 20_000)))
    with pytest.raises(QgsProcessingException, match=r"room on the disk.*pixel size"):
        run("map", **SAMPLES, PIXEL_SIZE=0.02, THRESHOLDS=thresholds, PROBABILITY="TEMPORARY_OUTPUT")


def test_the_providers_switch_turns_numba_off(monkeypatch):
    start_qgis()
    from processing.core.ProcessingConfig import ProcessingConfig

    monkeypatch.setenv("ISOFACT_NUMBA", "always")
    for enabled in (False, True):
        ProcessingConfig.setSettingValue("ISOFACT_USE_NUMBA", enabled)
        run("decluster", **SAMPLES)
        assert (acceleration.kernel("pairs", 1) is not None) == enabled


def test_a_layer_replaces_the_previous_only_once_it_is_whole(tmp_path):
    points, values = site(30)
    path = run("decluster", INPUT=layer(points, z=values, fid=["a"] * 30), FIELD="z", OUTPUT=tmp_path / "out.gpkg")[
        "OUTPUT"
    ]
    assert columns(path)["fid_2"].tolist() == ["a"] * 30
    run("decluster", INPUT=layer(points, z=values), FIELD="z", OUTPUT=tmp_path / "out.shp")
    before = {file: file.read_bytes() for file in tmp_path.glob("out.[sd]*")}
    with pytest.raises(QgsProcessingException, match="shapefile cannot hold 'variance'"):
        run("validate", INPUT=layer(points, z=values * 1e-8), FIELD="z", OUTPUT=tmp_path / "out.shp")
    assert {file: file.read_bytes() for file in tmp_path.glob("out.[sd]*")} == before
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("file", ["out.csv", "out.gpkg", "out.shp", "out.geojson"])
def test_a_full_disk_keeps_the_previous_layer(file, tmp_path):
    points, values = site(1500)
    given = {"INPUT": layer(points, z=values), "FIELD": "z", "OUTPUT": tmp_path / file}
    run("decluster", **given)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    largest = max(map(len, before.values()))
    for size in (100, largest // 2, largest - 200):
        with files_limited_to(size), pytest.raises(QgsProcessingException, match="room"):
            run("decluster", **given)
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_read_only_folder(tmp_path):
    run("decluster", **SAMPLES)
    tmp_path.chmod(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may write anywhere
    try:
        with pytest.raises(QgsProcessingException, match=r"Permission denied.*folder may be written"):
            run("krige", **SAMPLES, ESTIMATE=tmp_path / "estimate.tif")
    finally:
        os.seteuid(user)


def test_a_killed_run_keeps_the_previous_file_and_is_cleared_up_later(tmp_path):
    path = tmp_path / "estimate.tif"
    path.write_text("previous")
    job = "import sys, isofact; isofact.krige(sys.argv[1], 'lead', pixel_size=0.1).to_geotiff(sys.argv[2])"
    with subprocess.Popen([sys.executable, "-c", job, DEMO, tmp_path]) as process:
        while process.poll() is None and not any(tmp_path.glob(".e*")):
            time.sleep(0.05)
        time.sleep(0.5)  # into the work; the file stays empty until GDAL's cache is full, which can take minutes
        process.kill()
    assert path.read_text() == "previous"
    left = next(tmp_path.glob(".estimate.*.partial"))
    for is_old in (False, True):
        os.utime(left, (0, 0) if is_old else None)
        run("krige", **SAMPLES, ESTIMATE=path)
        assert left.exists() != is_old


def test_two_runs_at_once_do_not_disturb_each_other(tmp_path):
    jobs = [("map", {"FIELD": "lead"}), ("simulate", {"FIELD": "lead", "LAW": "hermitian(1)", "REALIZATIONS": 5})] * 2

    def made(number, folder):
        name, more = jobs[number]
        outputs = {"MEAN" if name == "map" else "OUTPUT": folder / f"{name}.tif", "REPORT": folder / f"{number}.html"}
        run(name, INPUT=DEMO, PIXEL_SIZE=10, **more, **outputs)

    for number in (0, 1):
        made(number, tmp_path / "alone")
    with ThreadPoolExecutor(4) as pool:  # two of them to each file
        list(pool.map(made, range(4), [tmp_path / "together"] * 4))
    for name in ("map.tif", "simulate.tif"):
        assert (tmp_path / "together" / name).read_bytes() == (tmp_path / "alone" / name).read_bytes()
    assert not list(tmp_path.glob("*/.*"))
