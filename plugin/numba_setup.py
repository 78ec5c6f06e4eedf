"""Installs numba into a folder of the QGIS profile, without touching the numpy that QGIS was built on."""

from __future__ import annotations

import json
import shutil
import subprocess  # nosec B404
import sys
import tempfile
from pathlib import Path

from qgis.core import QgsApplication

from ..core.errors import IsofactError

_WHEELS_ONLY = ("--only-binary=:all:", "--disable-pip-version-check", "--no-input", "--quiet")


def private_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "isofact", "python{}.{}".format(*sys.version_info))


def use_private_packages() -> None:
    """Last on the path, so that it can shadow nothing."""
    folder = private_folder()
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))


def install(folder: Path) -> str:
    """Install the newest numba that suits the running numpy, with its llvmlite. Returns their versions."""
    import numpy as np

    plan = json.loads(_pip("--dry-run", "--report", "-", "--upgrade", "numba", f"numpy=={np.__version__}"))
    versions = {item["metadata"]["name"].lower(): item["metadata"]["version"] for item in plan["install"]}
    if "numba" not in versions:
        raise IsofactError("The newest numba that suits this numpy is installed already.")
    pins = [f"{name}=={versions[name]}" for name in ("numba", "llvmlite") if name in versions]
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        target = Path(scratch, "packages")
        _pip("--no-deps", "--target", str(target), *pins)
        # In another process, since a numba that does not suit this system can crash the one that imports it.
        _python("-c", "import sys; sys.path.insert(0, sys.argv[1]); import numba; numba.njit(lambda: 1)()", str(target))
        shutil.rmtree(folder, ignore_errors=True)
        target.rename(folder)
    return ", ".join(pins).replace("==", " ")


def _pip(*arguments: str) -> str:
    return _python("-m", "pip", "install", *_WHEELS_ONLY, *arguments)


def _python(*arguments: str) -> str:
    """The arguments are all our own, and no shell reads them."""
    try:
        done = subprocess.run(  # nosec B603
            [_interpreter(), *arguments],
            capture_output=True,
            text=True,
            errors="replace",
            stdin=subprocess.DEVNULL,
            timeout=900,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise IsofactError(f"Python could not be run: {error}") from error
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]
        raise IsofactError(
            f"numba was not installed: {cause}. This needs a network connection and pip 22.2 or later "
            "(python3-pip on Debian and Ubuntu). Isofact works without numba."
        )
    return done.stdout


def _interpreter() -> str:
    """Inside QGIS, sys.executable may be QGIS itself."""
    version = "python{}.{}".format(*sys.version_info)
    beside = Path(sys.executable).parent
    places = [Path(sys.prefix, name) for name in (f"bin/{version}", "python.exe", "bin/python3")]
    for place in [*places, beside / version, beside / "bin" / "python3", beside / "python"]:
        if place.is_file():
            return str(place)
    raise IsofactError(f"QGIS's Python was not found under {sys.prefix}. Install numba with its package manager.")
