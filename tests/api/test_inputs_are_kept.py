"""From Python, no output takes the place of a file that the run reads."""

import shutil
from pathlib import Path

import pytest

import isofact

DEMO = Path(__file__).parents[2] / "demo"
QUICK = {"variogram": "0.1 nugget + 0.9 spherical(200)", "model_uncertainty": False}


def test_no_output_replaces_an_input(tmp_path):
    soil, saved = shutil.copy(DEMO / "soil.geojson", tmp_path), tmp_path / "model.json"
    model = isofact.fit(soil, "lead", **QUICK)
    model.save(saved)
    maps = model.map(pixel_size=50).to_geotiff(tmp_path)
    variance, stack = maps["variance"], shutil.copy(maps["mean"], tmp_path / "realizations.tif")
    drifting = isofact.fit(soil, "lead", drift=variance, **QUICK)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for write in (
        lambda: model.save(soil),
        lambda: model.report(soil),
        lambda: model.check_law(soil),
        lambda: isofact.fit(soil, "lead", model=saved).report(saved),
        lambda: drifting.map(pixel_size=50).to_geotiff(tmp_path),
        lambda: model.map(reference=variance).to_geotiff(tmp_path),
        lambda: model.simulate(1, reference=stack).to_geotiff(tmp_path),
        lambda: isofact.krige(soil, "lead", variogram="1 spherical(200)", reference=variance).to_geotiff(tmp_path),
    ):
        with pytest.raises(isofact.IsofactError, match="also an input"):
            write()
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
