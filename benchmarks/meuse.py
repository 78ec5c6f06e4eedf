"""Meuse zinc through isofact:map with defaults and every output, each case in a process of its own."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import layer, run
from measure import show
from public_data import table

OUTPUTS = dict.fromkeys(("MEAN", "VARIANCE", "PROBABILITY", "QUANTILE", "OUTPUT_MODEL", "REPORT"), "TEMPORARY_OUTPUT")


def timed_runs() -> None:
    meuse = table("meuse.csv")
    samples = layer(meuse[["x", "y"]].to_numpy(), "EPSG:28992", zinc=meuse.zinc.to_numpy(float))
    for _ in range(4):
        start = time.perf_counter()
        run("map", INPUT=samples, FIELD="zinc", **OUTPUTS)
        print(time.perf_counter() - start)


def case(cache: str, numba: str) -> list[float]:
    environment = {**os.environ, "XDG_CACHE_HOME": cache, "ISOFACT_NUMBA": numba}
    printed = subprocess.run(
        [sys.executable, Path(__file__), "run"], env=environment, capture_output=True, text=True
    ).stdout
    return [float(line) for line in printed.split()]


if __name__ == "__main__":
    if sys.argv[1:]:
        timed_runs()
    else:
        with tempfile.TemporaryDirectory() as empty:
            first, _, later, plain = (case(empty, numba) for numba in ("", "always", "", "off"))
        cases = [("the very first, with empty caches", first[0]), ("the first after QGIS starts", later[0])]
        cases += [
            ("warm, the median of three", sorted(later[1:])[1]),
            ("the first after QGIS starts, without numba", plain[0]),
        ]
        show("Meuse zinc with defaults and every output", ["run", "seconds"], cases)
