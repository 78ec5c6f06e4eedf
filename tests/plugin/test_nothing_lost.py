"""An output never costs the user an input, another layer, or a formula run in their spreadsheet."""

import csv
import shutil
import zipfile

import numpy as np
import pytest
from harness import DEMO, ROOT, Log, columns, layer, run, start_qgis, write_raster
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from synthetic import site

POINTS, VALUES = site(30)
QUICK = {"FIELD": "lead", "VARIOGRAM": "1 spherical(200)", "MODEL_UNCERTAINTY": False}
PARCELS = ROOT / "demo" / "parcels.geojson"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def counts(path):
    file = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    return {own.GetName(): own.GetFeatureCount() for own in map(file.GetLayer, range(file.GetLayerCount()))}


def make_project(path):
    start_qgis()
    gdal.VectorTranslate(str(path), str(DEMO), layerName="soil")
    gdal.VectorTranslate(str(path), str(PARCELS), layerName="parcels", accessMode="update")
    return path


@pytest.fixture
def project(tmp_path):
    return make_project(tmp_path / "site.gpkg")


@pytest.mark.parametrize(
    ("file", "typed", "is_input"),
    [
        ("site.gpkg", "site.gpkg", True),
        ("site.gpkg", "site.gpkg", False),
        ("site.gpkg", "site", True),
        ("site.sqlite", "site.sqlite", True),
    ],
)
def test_a_layer_is_added_to_the_projects_file(file, typed, is_input, tmp_path):
    path = make_project(tmp_path / file)
    before, loaded = counts(path), QgsVectorLayer(f"{path}|layername=soil")
    for name in ("decluster", "decluster_2"):
        log = Log()
        made = run("decluster", log, INPUT=loaded if is_input else DEMO, FIELD="lead", OUTPUT=tmp_path / typed)
        assert made["OUTPUT"] == f"{path}|layername={name}"
        assert f"as the layer '{name}'" in log.text
    assert counts(path) == {**before, "decluster": before["soil"], "decluster_2": before["soil"]}
    assert columns(made["OUTPUT"])["lead"].tolist() == columns(loaded)["lead"].tolist()
    assert QgsVectorLayer(made["OUTPUT"]).crs() == loaded.crs()


def test_a_geopackage_of_rasters_keeps_them(tmp_path):
    path = str(tmp_path / "a.gpkg")
    gdal.Translate(path, write_raster(tmp_path / "a.tif", np.ones((3, 3)), 0, 3, 1), outputType=gdal.GDT_Float32)
    with pytest.raises(QgsProcessingException, match="has a raster"):
        run("decluster", INPUT=DEMO, FIELD="lead", OUTPUT=f"{path}|layername=a")
    run("decluster", INPUT=DEMO, FIELD="lead", OUTPUT=path)
    assert (gdal.Open(path).ReadAsArray().sum(), list(counts(path))) == (9, ["decluster"])


@pytest.mark.parametrize("name", ["out.gpkg", "my out-1.sqlite"])
def test_a_rerun_replaces_its_own_file_unless_it_reads_it(name, tmp_path):
    path = str(tmp_path / name)
    for _ in range(2):
        assert run("decluster", INPUT=DEMO, FIELD="lead", OUTPUT=path)["OUTPUT"] == path
    assert QgsVectorLayer(path).crs().authid() == "EPSG:32631"
    run("decluster", INPUT=path, FIELD="lead", OUTPUT=path)
    assert len(counts(path)) == 2


@pytest.mark.parametrize("spelling", ["ogr:dbname='{}' table=\"{}\" (geom)", "{}|layername={}"])
def test_a_named_layer_replaces_any_but_an_input(spelling, project):
    before = counts(project)
    for source in (f"{project}|layername=soil", project):
        with pytest.raises(QgsProcessingException, match="'SOIL' is also an input"):
            run("decluster", INPUT=source, FIELD="lead", OUTPUT=spelling.format(project, "SOIL"))
    run("decluster", INPUT=project, FIELD="lead", OUTPUT=spelling.format(project, "parcels"))
    assert counts(project) == dict.fromkeys(before, before["soil"])


def test_two_layers_in_one_new_file_and_the_added_one_is_loaded(tmp_path):
    start_qgis()
    path, context = tmp_path / "new.gpkg", QgsProcessingContext()
    given = {"INPUT": str(DEMO), **QUICK, "POLYGONS": str(PARCELS), "COVARIANCE": f"{path}|layername=c"}
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("isofact:volumes")
    with pytest.raises(QgsProcessingException, match="both named"):
        run("volumes", **given, OUTPUT=f"{path}|layername=C")
    output = QgsProcessingOutputLayerDefinition(f"ogr:dbname='{path}' table=\"t\" (geom)", QgsProject.instance())
    made, succeeded = algorithm.run({**given, "OUTPUT": output}, context, Log())
    assert (succeeded, set(counts(path))) == (True, {"t", "c"})
    assert list(context.layersToLoadOnCompletion()) == [made["OUTPUT"]] == [f"{path}|layername=t"]


def test_a_file_that_fails_takes_the_layer_back(project, tmp_path):
    before, log, report = counts(project), Log(), tmp_path / "report.html"
    log.progressChanged.connect(lambda percent: report.mkdir(exist_ok=True))
    with pytest.raises(QgsProcessingException, match=r"Cannot write to .*report"):
        run("variogram", log, INPUT=DEMO, FIELD="lead", OUTPUT=f"{project}|layername=parcels", REPORT=report)
    assert counts(project) == before


def test_an_input_is_refused_as_an_output_before_the_work(tmp_path):
    raster = write_raster(tmp_path / "a.tif", np.ones((3, 3)), 0, 3, 1)
    gdal.BuildVRT(vrt := str(tmp_path / "a.vrt"), [raster]).FlushCache()
    shapes = run("decluster", INPUT=DEMO, FIELD="lead", OUTPUT=tmp_path / "b.shp")["OUTPUT"]
    model = str(shutil.copy(DEMO, tmp_path / "model.json"))  # it is refused before it is read
    (table := tmp_path / "lab.csv").write_text("x,y,lead\n1,2,3\n")
    text = QgsVectorLayer(f"{table.as_uri()}?xField=x&yField=y", "lab", "delimitedtext")
    joined, join = layer(POINTS, lead=VALUES), QgsVectorLayerJoinInfo()
    join.setJoinLayer(text)
    join.setJoinFieldName("x")
    join.setTargetFieldName("lead")
    assert joined.addJoin(join)
    before = contents(tmp_path)
    for name, given in (
        ("map", {"DRIFT": [vrt], "MEAN": raster}),
        ("map", {"REFERENCE": raster, "VARIANCE": f"{tmp_path}/../{tmp_path.name}/a.tif"}),
        ("map", {"MODEL": model, "OUTPUT_MODEL": model}),
        ("volumes", {"POLYGONS": PARCELS, "THICKNESS_RASTER": raster, "REPORT": raster}),
        ("summarize", {"INPUT": raster, "MEAN": raster}),
        ("backtransform", {"INPUT": raster, "MODEL": model, "OUTPUT": raster}),
        ("decluster", {"INPUT": QgsProcessingFeatureSourceDefinition(shapes, False, 20), "OUTPUT": shapes}),
        ("variogram", {"INPUT": shapes, "OUTPUT": tmp_path / "b.dbf"}),
        ("decluster", {"INPUT": text, "OUTPUT": table}),
        ("decluster", {"INPUT": joined, "OUTPUT": table}),
    ):
        log = Log()
        with pytest.raises(QgsProcessingException, match="an input, and that would be lost"):
            run(name, log, **{"INPUT": DEMO, "FIELD": "lead", **given})
        assert (log.notes, contents(tmp_path)) == ([], before)


def test_no_formula_reaches_a_spreadsheet(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-5", "<0.5", "of:=1"] * 6
    source = layer(POINTS, z=-VALUES, name=names, **{"@total": VALUES})
    logs = {suffix: Log() for suffix in ("csv", "ods", "xlsx", "gpkg")}
    for suffix, log in logs.items():
        run("decluster", log, INPUT=source, FIELD="z", OUTPUT=tmp_path / f"out.{suffix}")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["name"] for row in rows[:5]] == ["'=1+1", "'@SUM(A1)", "-5", "<0.5", "of:=1"]
    assert (float(rows[0]["z"]), float(rows[0]["'@total"])) == pytest.approx((-VALUES[0], VALUES[0]))
    assert any("before 13 texts" in text and "=1+1" in text for text in logs["csv"].warnings)
    for file, part, formula in (("ods", "content.xml", b"formula="), ("xlsx", "xl/worksheets/sheet1.xml", b"<f>")):
        with zipfile.ZipFile(tmp_path / f"out.{file}") as archive:
            assert formula not in archive.read(part)
    assert columns(str(tmp_path / "out.gpkg"))["name"].tolist() == names
    assert "apostrophe" not in logs["gpkg"].text + logs["xlsx"].text


def test_geotiff_alone_is_declared_to_qgis_3_and_4():
    start_qgis()
    provider = QgsApplication.processingRegistry().providerById("isofact")
    pairs = provider.supportedOutputRasterLayerFormatAndExtensions()
    pairs = [pair if isinstance(pair, tuple) else (pair.format, pair.extension) for pair in pairs]
    assert pairs == [("GTiff", ending) for ending in provider.supportedOutputRasterLayerExtensions()]
