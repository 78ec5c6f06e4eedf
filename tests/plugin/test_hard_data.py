"""Non-detects, spikes and scores through the provider."""

from pathlib import Path

import numpy as np
import pytest
from harness import Log, columns, layer, read_raster, run, write_raster
from qgis.core import QgsProcessingException
from scipy.special import ndtri
from shapely.geometry import box
from synthetic import covariance, site

POINTS, VALUES = site(70)
UNDER = VALUES < 18
TEXTS = ["<18" if under else str(z) for z, under in zip(VALUES, UNDER)]
TEMPORARY, SMALL = "TEMPORARY_OUTPUT", {"EXTENT": "0,1000,0,1000", "PIXEL_SIZE": 100}


def censored():
    return {"INPUT": layer(POINTS, z=TEXTS), "FIELD": "z"}


@pytest.fixture(scope="module")
def model():
    return run("fit", **censored())["OUTPUT_MODEL"]


def test_text_a_flag_field_and_a_saved_model_agree(model):
    flagged, log = layer(POINTS, z=np.maximum(VALUES, 18), flag=["U" if under else None for under in UNDER]), Log()
    ways = censored(), {**censored(), "MODEL": model}, {"INPUT": flagged, "FIELD": "z", "NONDETECT_FIELD": "flag"}
    first, *others = (
        columns(run("predict", log, **way, TARGETS=layer(POINTS), THRESHOLDS="10, 18")["OUTPUT"]) for way in ways
    )
    for other in others:
        assert np.array(list(other.values())) == pytest.approx(np.array(list(first.values())))
    assert first["mean"][~UNDER] == pytest.approx(VALUES[~UNDER])
    assert (first["q95"][UNDER] < 18).all()
    assert np.median((first["q95"] - first["q5"])[UNDER]) > 3
    assert first["p_gt_18"].tolist() == (~UNDER).tolist()
    assert np.mean(((first["q5"] < VALUES) & (first["q95"] > VALUES))[UNDER]) > 0.7
    assert (
        {w for w in log.warnings if "threshold" in w}
        == {w for w in log.warnings if "threshold 10 is below a detection limit" in w}
        != set()
    )
    for words in ("of the mean rests on it", f"{UNDER.sum()} samples under the limit 18"):
        assert words in log.text


def test_every_algorithm_carries_them(model):
    given = {**censored(), "MODEL": model}
    total = columns(run("volumes", **given, POLYGONS=layer([box(0, 0, 1000, 1000).wkt], kind="Polygon"))["OUTPUT"])
    means = [
        read_raster(run(name, **given, **SMALL, REPORT=TEMPORARY)[output]).values.mean()
        for name, output in (("map", "MEAN"), ("blocks", "MEAN"), ("simulate", "OUTPUT"))
    ]
    assert means == pytest.approx([total["mean"].item()] * 3, rel=0.03)
    assert total["q5"] < VALUES.mean() < total["q95"]
    for scheme in (0, 1):
        made = run("validate", **censored(), SCHEME=scheme, FOLDS=3, REPORT=TEMPORARY)
        assert made["COVERAGE"] > 0.8
    assert "dispersion variance" in Path(made["REPORT"]).read_text()
    for name in ("krige", "variogram"):
        with pytest.raises(QgsProcessingException, match="cannot use non-detects"):
            run(name, **censored())
    assert columns(run("variogram", **censored(), SCORES=True)["OUTPUT"])["gamma"].max() < 2


@pytest.mark.parametrize(
    "options",
    [
        {"WEIGHT_FIELD": "w"},
        {"MODEL_UNCERTAINTY": False},
        {"PAIR_WEIGHTS": True},
        {"FIT_METHOD": 1, "SILL": 1},
        {"VARIOGRAM": "0.1 nugget + spherical"},
        {"DRIFT": True},
    ],
)
def test_the_loop_goes_with_every_option(options, tmp_path):
    if "DRIFT" in options:
        options = {"DRIFT": [write_raster(tmp_path / "east.tif", np.tile(np.arange(10.0), (10, 1)), 0, 1000, 100)]}
    found = columns(
        run("predict", INPUT=layer(POINTS, z=TEXTS, w=np.ones(70)), FIELD="z", TARGETS=layer(POINTS), **options)[
            "OUTPUT"
        ]
    )
    assert found["mean"][~UNDER] == pytest.approx(VALUES[~UNDER])
    assert (found["variance"][UNDER] > 0).all()
    assert found["mean"][UNDER].mean() == pytest.approx(VALUES[UNDER].mean(), rel=0.25)


def test_odd_non_detects():
    log = Log()
    run("decluster", log, INPUT=layer([*POINTS, POINTS[1], POINTS[2]], z=["BDL", *TEXTS[1:], "<5", "<99"]), FIELD="z")
    assert "1 non-detect with no limit as under 18" in log.text
    with pytest.raises(QgsProcessingException, match="Cannot read 'maybe'"):
        run("fit", INPUT=layer(POINTS, z=VALUES, flag=["maybe"] * 70), FIELD="z", NONDETECT_FIELD="flag")


@pytest.mark.parametrize("method", range(6))
def test_scores_and_back(method):
    values = np.maximum(VALUES, 18)
    made = run(
        "normalscores",
        INPUT=layer(POINTS, z=values),
        FIELD="z",
        METHOD=method,
        SETS=2,
        DECLUSTER=False,
        OUTPUT_MODEL=TEMPORARY,
    )
    rows = columns(made["OUTPUT"])
    assert list(rows) == ["z", "score_1", "score_2", "score_sd", "score"]
    for name in ("score_1", "score"):
        assert rows[name][UNDER].max() < rows[name][~UNDER].min()
        assert (np.argsort(rows[name][~UNDER]) == np.argsort(values[~UNDER])).all()
    assert len(set(rows["score"][UNDER])) == (1 if method == 1 else UNDER.sum())
    if method in (2, 3, 4):
        assert np.sort(rows["score"]) == pytest.approx(ndtri((np.arange(70) + 0.5) / 70))
    back = run("backtransform", INPUT=made["OUTPUT"], MODEL=made["OUTPUT_MODEL"], OUTPUT_LAYER=TEMPORARY)
    assert list(back) == ["OUTPUT_LAYER"]
    assert columns(back["OUTPUT_LAYER"])["z_2"] == pytest.approx(values)


def test_backtransform_a_raster(tmp_path):
    model = run("fit", INPUT=layer(POINTS, z=VALUES), FIELD="z", PRIOR=1, DECLUSTER=False)["OUTPUT_MODEL"]
    scores = np.random.default_rng(0).normal(size=(2, 140, 3))
    scores[0, 0, 0] = np.nan
    found = read_raster(
        run("backtransform", INPUT=write_raster(tmp_path / "y.tif", scores, 0, 0, 5), MODEL=model)["OUTPUT"]
    )
    assert found.values == pytest.approx(
        np.exp(np.log(VALUES).mean() + np.log(VALUES).std() * scores), rel=1e-6, nan_ok=True
    )


def test_the_dispersion_covariance_is_used_or_refused():
    scores, text = (np.log(VALUES) - 3) / 0.7, "0.1 nugget + 0.93 spherical(400)"
    given = {"INPUT": layer(POINTS, z=scores), "FIELD": "z", "KNOWN_MEAN": 0, "DISPERSION_VARIANCE": 1, **SMALL}
    made = run("krige", **given, VARIOGRAM=text, VARIANCE=TEMPORARY)
    estimate = read_raster(made["ESTIMATE"])
    right = covariance(text, POINTS, estimate.centres()) - 0.03
    weights = np.linalg.solve(covariance(text, POINTS) - 0.03, right)
    assert estimate.values.ravel() == pytest.approx(scores @ weights, abs=1e-6)
    assert read_raster(made["VARIANCE"]).values.ravel() == pytest.approx(1 - (weights * right).sum(axis=0), abs=1e-6)
    with pytest.raises(QgsProcessingException, match="not positive definite"):
        run("krige", **given, VARIOGRAM="0.1 nugget + 1.2 spherical(400)")
