"""The plugin as a user has it: unpacked from the ZIP into a fresh profile."""

import os
import shutil
import subprocess
import sys
import sysconfig

from harness import ROOT

QGIS_PROCESS = shutil.which("qgis_process.bin") or shutil.which("qgis_process")


def call(*command, cwd, **environment):
    environment = {**os.environ, "ISOFACT_NUMBA": "always", **{name: str(value) for name, value in environment.items()}}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def fresh_profile(folder):
    """Its environment. numba comes from this Python."""
    call(sys.executable, ROOT / "tools/package.py", "zip", "--into", folder, cwd=folder)
    shutil.unpack_archive(next(folder.glob("*.zip")), folder / "profiles/default/python/plugins")
    (folder / "profiles/default/QGIS").mkdir()
    settings = (
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
    )
    (folder / "profiles/default/QGIS/QGIS3.ini").write_text(settings)
    return {
        "QGIS_CUSTOM_CONFIG_PATH": folder,
        "XDG_RUNTIME_DIR": folder,
        "PATH": "/usr/bin:/bin",
        "PYTHONPATH": sysconfig.get_path("purelib"),
        "QT_QPA_PLATFORM": "offscreen",
    }


def in_desktop(script, folder, profile):
    """Runs it in desktop QGIS, on a virtual display, and returns what it printed."""
    command = "xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", "qgis", "--nologo", "--noversioncheck", "--code", script
    return call(*command, cwd=folder, **{**profile, "QT_QPA_PLATFORM": "xcb"})
