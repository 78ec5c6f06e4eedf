"""The longest that each algorithm goes without looking for a cancel, and the longest that it then takes to stop."""

from __future__ import annotations

import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from harness import Log, layer, run
from large import EXTENT, SIDE, Watch, write_survey
from measure import show
from qgis.core import QgsProcessingException

COUNT = 20_000


def jobs(folder: Path) -> dict[str, dict[str, object]]:
    given = {"INPUT": write_survey(folder / "survey.gpkg", COUNT), "FIELD": "v", "EXTENT": EXTENT, "PIXEL_SIZE": 8}
    given["REPORT"] = folder / "report.html"
    fitted = {**given, "MODEL": run("fit", **given, OUTPUT_MODEL=folder / "model.json")["OUTPUT_MODEL"]}
    stack = run("simulate", **fitted, REALIZATIONS=40)["OUTPUT"]
    points = np.random.default_rng(0).uniform(0, SIDE, (COUNT, 2))
    classes = layer(points, v=(points.sum(axis=1) // 300 % 4).tolist())
    polygons = layer([f"POLYGON((0 0, {side} 0, {side} {side}, 0 0))" for side in (200, 700)], kind="Polygon")
    return {
        **dict.fromkeys(("map", "krige", "fit", "checklaw", "variogram", "decluster", "normalscores"), given),
        **dict.fromkeys(("blocks", "validate", "variogramunits"), fitted),
        "disjunctive": {**given, "LAW": "hermitian(1)"},
        "predict": {**fitted, "TARGETS": given["INPUT"]},
        "volumes": {**fitted, "POLYGONS": polygons, "PIXEL_SIZE": None, "THRESHOLDS": 10},
        "simulate": {**fitted, "REALIZATIONS": 40},
        "simulate hermitian": {**fitted, "REALIZATIONS": 40, "LAW": "hermitian(1)"},
        "simulatecategories": {**given, "INPUT": classes, "REALIZATIONS": 40},
        "summarize": {"INPUT": stack, "POLYGONS": polygons, "REPORT": given["REPORT"]},
        "backtransform": {"INPUT": stack, "MODEL": fitted["MODEL"]},
    }


def rows() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        for title, parameters in jobs(Path(folder)).items():
            if sys.argv[1:] and title not in sys.argv[1:]:
                continue
            watch, name = Watch(), title.split()[0]
            run(name, watch, **parameters)
            looks = np.sort([*watch.looks, time.perf_counter()]) - watch.looks[0]
            worst, waits = np.diff(looks).argmax(), []
            for moment in (looks[worst] + 0.02, 0.5 * looks[-1]):
                log = Log()
                timer, start = threading.Timer(moment, log.cancel), time.perf_counter()
                timer.start()
                with suppress(QgsProcessingException):
                    run(name, log, **parameters)
                waits.append(max(time.perf_counter() - start - moment, 0.0))
                timer.join()
            yield [title, looks[-1], looks[worst + 1] - looks[worst], looks[worst], max(waits)]


if __name__ == "__main__":
    header = ["algorithm", "seconds in all", "longest without a look", "from second", "longest to stop"]
    show(f"Cancelling, with {COUNT:,} samples and a report", header, rows())
