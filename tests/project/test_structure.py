"""Rules that the code keeps."""

import ast
import re
from pathlib import Path

import pytest
from harness import ROOT

import isofact

SOURCES = [
    ROOT / "__init__.py",
    *(file for name in ("api", "core", "plugin", "ui") for file in (ROOT / name).rglob("*.py")),
]
MAY_NOT_IMPORT = {
    "core": {"api", "ui", "plugin", "qgis", "osgeo", "matplotlib"},
    "ui": {"api", "plugin", "qgis", "geopandas"},
    "api": {"plugin", "qgis", "osgeo"},
    "plugin": {"api", "geopandas", "rasterio", "pandas", "pyproj", "numba"},
}


@pytest.mark.parametrize("package", MAY_NOT_IMPORT)
def test_imports_point_one_way_in_python_3_9(package):
    for file in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(), feature_version=(3, 9))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.level in (0, len(file.relative_to(ROOT).parts)):
                names = [node.module or ""]
            assert not {name.split(".")[0] for name in names} & {
                *MAY_NOT_IMPORT[package],
                "isofact",
                "PyQt5",
                "pickle",
            }, file


def test_the_wheel_lists_every_package_and_the_versions_agree():
    project = (ROOT / "pyproject.toml").read_text()
    packages = {".".join(("isofact", *Path(file).parent.relative_to(ROOT).parts)) for file in SOURCES}
    assert set(re.findall(r'^    "(isofact[\w.]*)",$', project, re.MULTILINE)) == packages
    assert f'version = "{isofact.__version__}"' in project
    assert f"version={isofact.__version__}\n" in (ROOT / "metadata.txt").read_text()
