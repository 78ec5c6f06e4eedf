"""A drag in the workbench, and loading the plugin in desktop QGIS."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from driving import drag, move, open_workbench
from harness import ROOT, start_qgis
from installed import fresh_profile, in_desktop
from large import write_survey
from measure import show
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication


def rows(folder: Path) -> Iterator[list[object]]:
    start_qgis()
    samples = QgsVectorLayer(write_survey(folder / "survey.gpkg", 10_000))
    window = open_workbench(samples, "v")
    for name, plot in (("a sill and a range", window.lags[0]), ("the azimuth", window.surface)):
        start, times = plot.handles()[-1], []
        drag(plot, start, start, release=False)
        for step in range(1, 61):
            began = time.perf_counter()
            move(plot, start + np.array([-step, step / 2]))
            QCoreApplication.processEvents()  # which paints
            times.append(1000 * (time.perf_counter() - began))
        yield [f"dragging {name}, 10,000 samples", np.median(times), max(times)]
    window.session.close()
    profile = {**fresh_profile(folder), "ONLY_LOAD": 1, "PYTHONDONTWRITEBYTECODE": ""}
    times = [float(in_desktop(ROOT / "tests/tutorial.py", folder, profile).split()[2]) for _ in range(3)]
    yield ["loading the plugin", np.median(times), max(times)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        show("The desktop, in ms", ["what", "median", "slowest"], rows(Path(scratch)))
