from pathlib import Path

import numpy as np
import pytest
from harness import Log, columns, layer, read_raster, run
from qgis.core import QgsProcessingException
from synthetic import site

import isofact
from isofact.core.variogram.text import parse_variogram

POINTS, VALUES = site(90)
FIRST = ["azimuth", "lag", "pairs", "distance", "gamma"]
TEMPORARY = "TEMPORARY_OUTPUT"


def survey():
    return {"INPUT": layer(POINTS, z=VALUES), "FIELD": "z"}


def test_a_model_is_fitted_only_when_asked_for():
    plain = run("variogram", **survey())
    assert (list(columns(plain["OUTPUT"])), plain["FITTED_VARIOGRAM"]) == (FIRST, "")
    assert run("variogram", **survey(), VARIOGRAM="20 nugget + ? cubic(?)")["FITTED_VARIOGRAM"].startswith("20 nugget")
    fanned = run("variogram", **survey(), VARIOGRAM="? spherical(?, ?, azimuth=?)")
    assert set(columns(fanned["OUTPUT"])["azimuth"]) == set(range(0, 180, 30))


def test_pair_weights_keep_the_unweighted_lags_beside_them():
    made = run("variogram", **survey(), SCORES=True, PAIR_WEIGHTS=True, REPORT=TEMPORARY)
    table, plain = columns(made["OUTPUT"]), columns(run("variogram", **survey(), SCORES=True)["OUTPUT"])
    assert list(table) == [*FIRST, "error", "unweighted"]
    assert table["unweighted"] == pytest.approx(plain["gamma"])
    assert 0 < np.mean(np.abs(table["gamma"] - plain["gamma"]) / table["error"]) < 1
    page = Path(made["REPORT"]).read_text()
    assert "standard error" in page
    assert f"<pre>{made['FITTED_VARIOGRAM']}</pre>" in page


@pytest.mark.parametrize(("index", "method"), [(1, "self-organizing map"), (2, "k-means")])
def test_flexible_lags_in_qgis_and_python(index, method):
    pandas = pytest.importorskip("pandas")
    made = run("variogram", **survey(), LAG_METHOD=index, MIN_PAIRS=50, AZIMUTHS="0, 90", REPORT=TEMPORARY)
    table, frame = columns(made["OUTPUT"]), pandas.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "z": VALUES})
    assert list(table) == [*FIRST, "east", "north"]
    assert table["pairs"].min() >= 50
    assert ((np.abs(table["east"]) > np.abs(table["north"])) == (table["azimuth"] == 90)).all()
    assert Path(made["REPORT"]).read_text().count("<img") == 2
    same = isofact.variogram(frame, "z", lag_method=method, min_pairs=50, azimuths=[0, 90])
    assert same["gamma"].to_numpy() == pytest.approx(table["gamma"])
    assert same.attrs["variogram"] == isofact.variogram(frame, "z", lag_method=method, min_pairs=50).attrs["variogram"]
    assert same.attrs["variogram"] == made["FITTED_VARIOGRAM"]


def test_the_converted_variogram_is_one_that_krige_takes():
    made, log = run("variogramunits", **survey(), BLOCK="100, 50", REPORT=TEMPORARY), Log()
    table, sill = columns(made["OUTPUT"]), parse_variogram(made["FITTED_VARIOGRAM"]).sill
    assert list(table) == [*FIRST, "scores", "direct", "model", "refitted"]
    assert made["WITHIN_BLOCKS"] + made["BETWEEN_BLOCKS"] == pytest.approx(sill, rel=1e-3)
    assert table["refitted"] == pytest.approx(table["model"], abs=0.02 * sill)
    kriged = run("krige", log, **survey(), VARIOGRAM=made["FITTED_VARIOGRAM"], PIXEL_SIZE=100)
    assert kriged["FITTED_VARIOGRAM"] == made["FITTED_VARIOGRAM"]
    assert np.isfinite(read_raster(kriged["ESTIMATE"]).values).all()
    assert not log.warnings
    assert "Blocks of 100 x 50" in Path(made["REPORT"]).read_text()
    scaled = columns(run("variogramunits", **survey(), STANDARDIZE=True)["OUTPUT"])
    assert scaled["gamma"] * sill == pytest.approx(table["gamma"], rel=1e-3)


def test_a_model_file_alone_by_either_method_and_with_a_cap():
    named = {"INPUT": layer(POINTS, **{"<b>z": VALUES}), "FIELD": "<b>z"}
    model = {"MODEL": run("fit", **named)["OUTPUT_MODEL"], "VARIOGRAM": "0.1 nugget + 0.9 spherical(300)"}
    made = run("variogramunits", **model, LAGS=6, MAX_DISTANCE=360, REPORT=TEMPORARY)
    table = columns(made["OUTPUT"])
    assert table["scores"][[2, 5]] == pytest.approx([0.1 + 0.9 * (0.9 - 0.108), 1])
    assert np.isnan(table["direct"]).all()
    assert "<b>z" not in Path(made["REPORT"]).read_text()
    drawn = columns(run("variogramunits", **model, LAGS=6, MAX_DISTANCE=360, METHOD=1)["OUTPUT"])["gamma"]
    assert drawn == pytest.approx(table["gamma"], rel=0.04)
    assert drawn != pytest.approx(table["gamma"], rel=1e-5)
    log = Log()
    capped = run("variogramunits", log, **model, CAP=float(np.median(VALUES)))
    assert parse_variogram(capped["FITTED_VARIOGRAM"]).sill < np.median(VALUES) ** 2 / 4 < table["gamma"][-1]
    assert not log.warnings
    with pytest.raises(QgsProcessingException, match="takes samples"):
        run("variogramunits", MODEL=model["MODEL"], VARIOGRAM="? spherical(?)")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("variogram", {"PAIR_WEIGHTS": True, "LAG_METHOD": 2}, "take fixed lags"),
        ("variogram", {"PAIR_WEIGHTS": True, "ESTIMATOR": 2}, "Change .*ESTIMATOR"),
        ("variogram", {"PAIR_WEIGHTS": True, "LAGS": 2}, "Raise .*LAGS"),
        ("variogram", {"VARIOGRAM": "? spherical(?)", "ESTIMATOR": 1}, "madogram"),
        ("variogramunits", {"FIELD": None}, "Give .*FIELD"),
        ("variogramunits", {"INPUT": None, "FIELD": None}, "nothing to convert"),
        ("variogramunits", {"CAP": float(VALUES.min())}, "Raise .*CAP"),
    ],
)
def test_refusals(name, options, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run(name, **{**survey(), **options})
