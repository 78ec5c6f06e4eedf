"""The main job, from each way of installing."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from harness import DEMO, ROOT, read_raster

import isofact

PYTHON_JOB = """
import sys, isofact
assert isofact.__file__.startswith(sys.argv[2]), isofact.__file__
isofact.fit(sys.argv[1], 'lead').map(pixel_size=20).to_geotiff('.', report=True)
assert 'numba' in sys.modules and 'qgis' not in sys.modules
"""

DESKTOP_JOB = """
import os, sys, time, traceback
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer
import qgis.utils

def job():
    try:
        import processing
        assert qgis.utils.loadPlugin('isofact') and qgis.utils.startPlugin('isofact')
        assert 'numba' not in sys.modules and 'scipy.spatial' not in sys.modules
        processing.run('isofact:map', dict(INPUT=os.environ['DEMO'], FIELD='lead', PIXEL_SIZE=20, MEAN='mean.tif'))
        assert 'numba' in sys.modules
        assert qgis.utils.unloadPlugin('isofact')
        assert QgsApplication.processingRegistry().providerById('isofact') is None
    except BaseException:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    os._exit(0)

QTimer.singleShot(0, job)
"""


def call(*command, cwd, **environment):
    environment = {**os.environ, "ISOFACT_NUMBA": "always", **{name: str(value) for name, value in environment.items()}}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def expected():
    return isofact.fit(DEMO, "lead").map(pixel_size=20)["mean"]


@pytest.fixture
def profile(tmp_path):
    """The environment of a fresh profile with the ZIP unpacked in it. numba comes from this test's own Python."""
    call(sys.executable, ROOT / "tools/package.py", "zip", "--into", tmp_path, cwd=tmp_path)
    shutil.unpack_archive(next(tmp_path.glob("*.zip")), tmp_path / "profiles/default/python/plugins")
    return {
        "QGIS_CUSTOM_CONFIG_PATH": tmp_path,
        "XDG_RUNTIME_DIR": tmp_path,
        "PATH": "/usr/bin:/bin",
        "PYTHONPATH": sysconfig.get_path("purelib"),
    }


def test_the_zip_through_qgis_process(profile, tmp_path, expected):
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    profile["QT_QPA_PLATFORM"] = "offscreen"
    call(program, "plugins", "enable", "isofact", cwd=tmp_path, **profile)
    arguments = f"INPUT={DEMO}", "FIELD=lead", "PIXEL_SIZE=20", "MEAN=mean.tif", "REPORT=report.html"
    printed = call(program, "--json", "run", "isofact:map", "--", *arguments, cwd=tmp_path, **profile)
    assert set(json.loads(printed)["results"]) == {"MEAN", "REPORT"}
    assert read_raster(tmp_path / "mean.tif").values == pytest.approx(expected, rel=1e-6)
    assert "computed with numba" in (tmp_path / "report.html").read_text()


def test_numba_loads_in_desktop_qgis_on_a_real_display(profile, tmp_path, expected):
    (tmp_path / "job.py").write_text(DESKTOP_JOB)
    command = "xvfb-run", "-a", "qgis", "--nologo", "--noversioncheck", "--code", tmp_path / "job.py"
    (tmp_path / "profiles/default/QGIS").mkdir()
    (tmp_path / "profiles/default/QGIS/QGIS3.ini").write_text("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n")
    call(*command, cwd=tmp_path, QT_QPA_PLATFORM="xcb", DEMO=DEMO, **profile)
    assert read_raster(tmp_path / "mean.tif").values == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip(source, tmp_path, expected):
    copy, target = tmp_path / "source", tmp_path / "packages"
    shutil.copytree(
        ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "dist", "out", "*.egg-info", "__pycache__")
    )
    pip = sys.executable, "-m", "pip", "--quiet"
    if source == "wheel":
        call(*pip, "wheel", "--no-deps", copy, cwd=tmp_path)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        for step in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy"]):
            call("git", *step, cwd=copy)
        requirement = f"git+file://{copy}"
    call(*pip, "install", "--no-deps", "--target", target, requirement, cwd=tmp_path)
    call(sys.executable, "-c", PYTHON_JOB, DEMO, target, cwd=tmp_path, PYTHONPATH=target)
    assert read_raster(tmp_path / "mean.tif").values == pytest.approx(expected, rel=1e-6)
