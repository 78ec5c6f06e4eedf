"""The speed and memory of `volumes` and `simulate` through Processing, each case in a process of its own."""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import columns, layer, run
from measure import seconds, show
from public_data import SHARED, table


def meuse() -> dict[str, Any]:
    data = table("meuse.csv")
    return {"INPUT": layer(data[["x", "y"]].to_numpy(), "EPSG:28992", zinc=data.zinc.to_numpy(float)), "FIELD": "zinc"}


def polygons(shapes: list[str]) -> Any:
    return layer(shapes, "EPSG:28992", "Polygon")


def parcels(count: int) -> Any:
    """Skewed quadrilaterals of about half a hectare, on the floodplain."""
    centres = table("meuse_grid.csv")[["x", "y"]].to_numpy()[:: 3103 // count][:count]
    rings = (
        centres[:, None]
        + [[-35, -35], [35, -35], [35, 35], [-35, 35]]
        + np.random.default_rng(0).uniform(-12, 12, (count, 4, 2))
    )
    return polygons([f"POLYGON(({', '.join(f'{x} {y}' for x, y in [*ring, ring[0]])}))" for ring in rings])


def floodplain() -> Any:
    return polygons([(SHARED / "data/meuse_area.wkt").read_text()])


CASES: dict[str, Callable[[], object]] = {
    "volumes, 1,000 polygons": lambda: run("volumes", **meuse(), POLYGONS=parcels(1000)),
    "volumes, 1,000 polygons, a threshold": lambda: run("volumes", **meuse(), POLYGONS=parcels(1000), THRESHOLDS="500"),
    "volumes, one polygon of a million cells, a threshold": lambda: run(
        "volumes", **meuse(), POLYGONS=floodplain(), PIXEL_SIZE=2.2, THRESHOLDS="500"
    ),
    "simulate, 300 realizations of 27,000 cells": lambda: run("simulate", **meuse(), PIXEL_SIZE=20, REALIZATIONS=300),
    "simulate, 1,500 of them": lambda: run("simulate", **meuse(), PIXEL_SIZE=20, REALIZATIONS=1500),
}


def in_its_own_process(name: str) -> list[object]:
    return [name, *json.loads(subprocess.check_output([sys.executable, __file__, name]))]


def at_equal_error() -> list[object]:
    """For P90 of 20 parcels. The error of `volumes` is its spread over seeds, on one model."""
    asked = {"POLYGONS": parcels(20), "QUANTILES": "90"}
    given = {**meuse(), "MODEL": run("fit", **meuse())["OUTPUT_MODEL"]}
    analytic = seconds(lambda: run("volumes", **given, **asked), 1)
    repeats = np.array([columns(run("volumes", **given, **asked, SEED=seed)["OUTPUT"])["q90"] for seed in range(6)])
    start, simulated = time.perf_counter(), []
    for seed in range(4):
        stack = run(
            "simulate",
            **given,
            EXTENT=asked["POLYGONS"].extent(),
            PIXEL_SIZE=20,
            BLOCK_POINTS=2,
            REALIZATIONS=128,
            SEED=seed,
        )["OUTPUT"]
        simulated.append(columns(run("summarize", INPUT=stack, **asked, TOTALS="TEMPORARY_OUTPUT")["TOTALS"])["q90"])
    each = (time.perf_counter() - start) / 4
    ours, theirs = (np.sqrt(np.mean(np.var(r, axis=0, ddof=1) / np.mean(r, axis=0) ** 2)) for r in (repeats, simulated))
    factor = (theirs / ours) ** 2
    return [
        f"{analytic:.1f} s, error {ours:.2%}",
        f"{each:.1f} s, error {theirs:.2%}",
        f"{128 * factor:,.0f} realizations, {each * factor / analytic:,.0f} times as long",
    ]


if __name__ == "__main__":
    if sys.argv[1:]:
        run("volumes", **meuse(), POLYGONS=parcels(2))
        began = time.perf_counter()
        CASES[sys.argv[1]]()
        print(json.dumps([time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024]))
    else:
        show("Meuse zinc, fit included", ["case", "seconds", "peak MiB, with QGIS"], map(in_its_own_process, CASES))
        show("P90 of 20 parcels", ["volumes", "128 realizations", "simulation at equal error"], [at_equal_error()])
