"""Inputs are never written over, and outputs are replaced all together or not at all."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

import isofact
from isofact import IsofactError, Maps
from isofact.core.data.io import in_memory
from isofact.core.data.io.datasets import input_files
from isofact.core.data.io.formulas import FormulaGuard
from isofact.core.data.io.frames import crs_of
from isofact.core.data.io.staging import save_text, staged
from isofact.core.data.space.grid import Grid
from isofact.core.workflows.results import Rasters, Results

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks a file that is open")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def files(folder, *names):
    for name in names:
        (folder / name).write_text(f"old {name}")
    return contents(folder)


def never():
    raise AssertionError("the work began")


def maps(side=4, bands=1, protect=()):
    """Maps whose work must never begin."""
    call, names = (
        isofact.simulate(1, variogram="1 nugget", extent=(0, 0, 1, 1), pixel_size=1)._call,
        list(map(str, range(bands))),
    )
    grid = Grid(0, 0, 1, 1, side, side, crs_of(32631))
    call.results = Results(Rasters("z", grid, {"mean": names, "variance": names}, "float32", lambda _: never()))
    call.files = input_files(protect)
    return Maps(call)


@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("a.shp", "a.shp"),
        ("a.shp", "sub/../a.shp"),
        ("a.shp", "a.dbf"),
        ("a.shp", "a.prj"),
        ("a.dbf", "a.shp"),
        ("a.csv", "a.shp"),  # they would share a.prj
        ("a.vrt", "a.tif"),
        ("a.tif|option=1", "a.tif"),
        ('NETCDF:"a.nc":z', "a.nc"),
        ("/vsizip/a.zip/b.shp", "a.zip"),
        ("zip://a.zip!b.shp", "a.zip"),
    ],
)
def test_no_part_of_an_input_is_written_over(source, output, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.vrt").write_text('<SourceFilename relativeToVRT="1">a.tif</SourceFilename>')
    before = files(tmp_path, "a.shp", "a.dbf", "a.prj", "a.csv", "a.tif", "a.nc", "a.zip")
    with pytest.raises(IsofactError, match="an input"):
        save_text(output, never, protect=[None, 1.5, [source]])
    assert contents(tmp_path) == before
    save_text("a.json", "new", protect=source)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_link_is_the_file_behind_it(link, tmp_path):
    files(tmp_path, "model.json")
    link(tmp_path / "model.json", tmp_path / "link.json")
    for source, output in (("model.json", "link.json"), ("link.json", "model.json")):
        with pytest.raises(IsofactError, match="also an input"):
            save_text(tmp_path / output, never, protect=tmp_path / source)


@pytest.mark.parametrize("second", ["a.shp", "a.dbf", pytest.param("A.SHP", marks=windows_only)])
def test_two_outputs_cannot_share_a_file(second, tmp_path):
    with staged() as staging:
        staging.reserve_dataset(tmp_path / "a.shp")
        with pytest.raises(IsofactError, match="both named"):
            staging.reserve_dataset(tmp_path / second)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["variance.tif", "report.html"])
def test_maps_do_not_replace_their_inputs(name, tmp_path):
    before = files(tmp_path, name)
    with pytest.raises(IsofactError, match="also an input"):
        maps(protect=tmp_path / name).to_geotiff(tmp_path, report=True)
    assert contents(tmp_path) == before


def replace_three(folder, meanwhile):
    with staged() as staging:
        for name in ("mean.tif", "new.tif", "variance.tif"):
            staging.reserve(folder / name).write_text("new")
        meanwhile()


def test_a_last_file_that_fails_puts_the_first_back(tmp_path):
    before = files(tmp_path, "mean.tif", "mean.tif.aux.xml")
    with pytest.raises(IsofactError, match=r"Cannot write to .*variance\.tif"):
        replace_three(tmp_path, (tmp_path / "variance.tif").mkdir)
    assert contents(tmp_path) == before
    (tmp_path / "variance.tif").rmdir()
    replace_three(tmp_path, Path)
    assert contents(tmp_path) == dict.fromkeys(["mean.tif", "new.tif", "variance.tif"], b"new")


@windows_only
@pytest.mark.parametrize("name", ["variance.tif", "variance.tif.ovr"])
def test_a_locked_file_is_found_before_the_work_or_undoes_the_rest(name, tmp_path):
    before, held = files(tmp_path, "mean.tif", "variance.tif", "variance.tif.ovr"), []
    with pytest.raises(IsofactError, match="remove its layer"):
        replace_three(tmp_path, lambda: held.append((tmp_path / name).open()))
    with held[0], pytest.raises(IsofactError, match="remove its layer"):
        maps().to_geotiff(tmp_path)
    assert contents(tmp_path) == before


def test_a_stack_too_large_for_memory_is_refused_before_the_work(monkeypatch):
    assert 1e7 < in_memory.free_memory() < 1e14
    with pytest.raises(IsofactError, match=r"need 144,000\.0 GB.*to_geotiff"):
        maps(30_000, 10_000)["mean"]
    monkeypatch.setattr(in_memory, "free_memory", lambda: 1e6)  # the system would grant these, each of which fits
    with pytest.raises(IsofactError, match="2 bands of 300 by 300"):
        maps(300)["mean"]


def test_only_formulas_get_an_apostrophe():
    live = ["=1+1", "@SUM(A1)", "+A1", "-1+2", "\t=1", " =1", "-2+3+cmd|' /C calc'!A0", "\uff1d1"]
    plain = ["-5", "-0,5", "-1.5e-3", "+3", "-.5", "-1,234.5", "<0.5", "-", "a=b", "", -5.0, None, np.float64(-1)]
    assert list(map(FormulaGuard(".CSV").inert, live + plain)) == [f"'{text}" for text in live] + plain
