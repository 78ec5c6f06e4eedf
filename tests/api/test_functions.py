"""Plain Python."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import box
from synthetic import site, solve_kriging
from without_qgis import DEMO, read_raster

import isofact

POINTS, VALUES = site(40)
TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "z": VALUES})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": ";", "decimal": ",", "float_format": "%.4f"},
        {"sep": "\t", "encoding": "utf-16"},
        {"encoding": "utf-8-sig"},
    ],
)
def test_a_table_on_disk_equals_the_frame(options, tmp_path):
    TABLE.to_csv(tmp_path / "bödem 1.csv", index=False, **options)
    assert isofact.variogram(tmp_path / "bödem 1.csv", "z").equals(isofact.variogram(TABLE, "z"))


def test_3d_bands_vary_fastest_by_level_bottom_up(tmp_path):
    points, values = site(60, dimension=3)
    frame = geopandas.GeoDataFrame({"z": values}, geometry=geopandas.points_from_xy(*points.T), crs=32631)
    model = isofact.fit(frame, "z", elevation=True)
    maps = model.map(pixel_size=100, thresholds=[20, 30], levels=[700, 12.5])
    raster = read_raster(maps.to_geotiff(tmp_path, report=True)["probability"])
    assert raster.names == ["P(Z>20) z=12.5", "P(Z>20) z=700", "P(Z>30) z=12.5", "P(Z>30) z=700"]
    targets = geopandas.GeoSeries(geopandas.points_from_xy(*raster.centres().T, np.full(100, 700)))
    assert raster.values[1].ravel() == pytest.approx(model.predict(targets, thresholds=20).p_gt_20, rel=1e-6)
    assert "z=" not in isofact.fit(frame, "z").map(pixel_size=100).bands["mean"][0]


def test_krige_with_a_mask():
    text = "20 nugget + 200 spherical(400)"
    estimate = isofact.krige(TABLE, "z", variogram=text, mask=box(200, 200, 300, 300), pixel_size=100)["estimate"]
    expected = solve_kriging(text, POINTS, VALUES, np.array([250, 250.0]), np.ones((40, 1)), 1)[0]
    assert estimate.tolist() == [[[pytest.approx(expected)]]]


def test_validate_decluster_report_and_save(tmp_path):
    model = isofact.fit(DEMO, "lead")
    rows = model.validate()
    assert rows.attrs["rmse"] == pytest.approx(np.sqrt(np.mean((rows["mean"] - rows.lead) ** 2)))
    assert isofact.decluster(DEMO, "lead").weight.mean() == pytest.approx(1)
    model.save(tmp_path / "model.json")
    model.report(tmp_path / "report.html")
    assert isofact.fit(DEMO, "lead", model=tmp_path / "model.json").validate().attrs == rows.attrs
    assert model.variogram in (tmp_path / "report.html").read_text()


def test_skipped_rows_warn_and_bad_input_raises():
    with pytest.warns(isofact.IsofactWarning, match="Skipped 1 row"):
        isofact.decluster(TABLE.assign(z=[None, *VALUES[1:]]), "z")
    for data, cause in (
        (TABLE.rename(columns={"z": "zinc"}), "no field 'z'.*'zinc'"),
        (TABLE[["z"]], "xy="),
        ("absent.gpkg", "no file"),
    ):
        with pytest.raises(isofact.IsofactError, match=cause):
            isofact.fit(data, "z")


def test_an_extent_and_a_mask_are_in_the_inputs_crs():
    frame = geopandas.read_file(DEMO).to_crs(4326)
    for grid in ({"extent": frame.total_bounds}, {"mask": box(*frame.total_bounds)}):
        assert isofact.krige(frame, "lead", variogram="5e4 spherical(200)", **grid).geotransform[1] == 2.5


def test_blocks_and_simulation_and_numpy_arguments(tmp_path):
    TABLE.to_csv(tmp_path / "indexed.csv")
    model = isofact.fit(tmp_path / "indexed.csv", "z", cap=np.int64(60), seed=np.int64(3), drift=None)
    model.save(tmp_path / "model.json")
    blocks = model.map(pixel_size=250, blocks=True, neighbors=16.0)
    stack = read_raster(model.simulate(320, pixel_size=250, block_points=8).to_geotiff(tmp_path)["realizations"]).values
    assert (np.abs(stack.mean(axis=0) - blocks["mean"]) < 5 * np.sqrt(blocks["variance"] / 320)).all()


@pytest.fixture(scope="module")
def fitted():
    return isofact.fit(TABLE.rename(columns={"z": "<b>"}), "<b>", crs=32631, model_uncertainty=False)


def test_numbers_with_one_meaning_are_read(fitted):
    assert fitted.simulate(1e1, pixel_size="250")["realizations"].shape == (10, 4, 4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda model: model.simulate(2.5), "`realizations` cannot be 2.5. Give one whole number, 1 or more"),
        (lambda model: model.map(pixel_size=(100, 50)), r"`pixel_size` cannot be \(100, 50\)"),
        (lambda model: model.map(radius="far"), "`radius` cannot be 'far'"),
        (lambda model: model.map(extent=(0, 0, 1)), "four numbers"),
        (lambda model: model.validate(refit="no"), "True or False"),
        (lambda model: model.validate("folds"), "`scheme` cannot be 'folds'"),
        (lambda model: isofact.fit(TABLE, "z", drift=np.ones(40)), "path of a raster"),
        (lambda model: isofact.fit(TABLE, "z", model=model), "path of a model file"),
    ],
)
def test_a_keyword_of_the_wrong_type_is_named(fitted, call, cause):
    with pytest.raises(isofact.IsofactError, match=cause):
        call(fitted)


def test_one_block_point_is_the_point():
    one, none = (
        isofact.krige(TABLE, "z", variogram="50 nugget + 200 spherical(400)", pixel_size=250, block_points=n)
        for n in (1, 0)
    )
    assert np.array_equal(one["variance"], none["variance"])


def test_results_show_in_a_notebook(fitted):
    maps = fitted.map(pixel_size=250, thresholds=[20])
    assert all("&lt;b&gt;" in result._repr_html_() for result in (fitted, maps))
    figure = maps.plot("probability")
    assert np.array_equal(figure.axes[0].images[0].get_array(), maps["probability"][0])
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_maps_become_a_dataset(fitted):
    pytest.importorskip("xarray")
    maps = fitted.map(pixel_size=250)
    data = maps.to_xarray()
    at = fitted.predict(pd.DataFrame({"x": [375.0], "y": [125.0]})).iloc[0]
    assert float(data["mean"].sel(x=375, y=125)) == pytest.approx(at["mean"])
    assert float(data["quantile"].sel(quantile_band="P95", x=375, y=125)) == pytest.approx(at["q95"])


def test_a_summary_of_maps_in_memory_can_be_read_twice(tmp_path):
    stack = isofact.simulate(8, variogram="1 spherical(5)", extent=(0, 0, 20, 10), pixel_size=1, crs=32631)
    summary = isofact.summarize(stack, thresholds=[0])
    assert summary["mean"][0] == pytest.approx(stack["realizations"].mean(axis=0))
    before = summary.tables["output"]
    assert summary.to_geotiff(tmp_path, report=True)["report"].exists()
    assert summary.tables["output"].equals(before)
