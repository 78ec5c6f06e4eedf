"""Ordinary jobs, as Isofact is installed: without numba, without a BLAS, and on the first run.

Name parts to run those.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import seconds, show
from shapely.geometry import box
from synthetic import samples_of, site

import isofact
from isofact.core.data.space.grid import Grid
from isofact.core.estimation.linear import KrigingOptions, LinearEstimates
from isofact.core.kriging.search import Neighbourhood
from isofact.core.posterior.estimator import on_grid
from isofact.core.variogram.text import parse_variogram

warnings.simplefilter("ignore")
ROOT = Path(__file__).parents[1]


def survey(count: int, hidden: str = "") -> pd.DataFrame:
    """With `hidden`, 40% of the values are non-detects, or half of them are tied at one value."""
    points, values = site(count)
    if hidden == "non-detects":
        limit = round(float(np.quantile(values, 0.4)), 2)
        values = np.where(values < limit, f"<{limit}", values.astype(str))
    elif hidden:
        values = np.maximum(values, np.median(values))
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": values})


def mapped(count: int, hidden: str = "", **keywords: Any) -> object:
    return isofact.fit(survey(count, hidden), "z").map(thresholds=[30], **keywords)["mean"]


def totals(count: int) -> object:
    import geopandas

    samples = survey(count)
    squares = [box(x, y, x + 80, y + 80) for x, y in samples[["x", "y"]].to_numpy()[:100]]
    return isofact.fit(samples, "z").volumes(geopandas.GeoDataFrame(geometry=squares), thresholds=[30])


def simulated(count: int, law: str = "gaussian") -> object:
    return isofact.fit(survey(count), "z", law=law).simulate(20, pixel_size=8)["realizations"]


JOBS: dict[str, Callable[[], object]] = {
    "a map from 170 samples with non-detects": partial(mapped, 170, "non-detects"),
    "from 500 with non-detects": partial(mapped, 500, "non-detects"),
    "from 170, half of them tied": partial(mapped, 170, "ties"),
    "from 500, half of them tied": partial(mapped, 500, "ties"),
    "from 500": partial(mapped, 500),
    "from 500, by the nearest 32": partial(mapped, 500, neighbors=32),
    "its blocks": partial(mapped, 500, blocks=True, pixel_size=25),
    "100 polygons": partial(totals, 500),
    "20 realizations": partial(simulated, 500),
    "20 under hermitian(2)": partial(simulated, 500, "hermitian(2)"),
    "20 under mosaic, from 100 samples": partial(simulated, 100, "mosaic"),
}


def timed(job: str, numba: str, cache: str | None = None) -> list[float]:
    """Return the seconds of the first run in a new process, and of the second."""
    environment = {**os.environ, "ISOFACT_NUMBA": numba, **({"XDG_CACHE_HOME": cache} if cache else {})}
    return list(map(float, subprocess.check_output([sys.executable, __file__, "--run", job], env=environment).split()))


def without_numba() -> Iterator[list[object]]:
    for job in JOBS:
        with tempfile.TemporaryDirectory() as empty:
            first = timed(job, "", empty)[0]
        plain, compiled = timed(job, "off"), timed(job, "always")[1]
        yield [job, compiled, f"{plain[1] / compiled:.1f}", f"{first / plain[0]:.2f}"]


def kriging_seconds(count: int, neighbourhood: Neighbourhood) -> float:
    points, values = site(count)
    grid, variogram = (
        Grid(0, 1000, 2.5, 2.5, 400, 400),
        "0.1 nugget + 0.9 spherical(400)",
    )

    def job() -> None:
        options = KrigingOptions(neighbourhood)
        estimator = LinearEstimates(
            samples_of(points, values), options, lambda _: parse_variogram(variogram), grid.cells
        )
        deque(on_grid(estimator, grid), 0)

    return seconds(job, 3)


def sectors() -> Iterator[list[object]]:
    plain = kriging_seconds(2000, Neighbourhood(32))
    for count in (4, 8):
        yield [count, plain, f"{kriging_seconds(2000, Neighbourhood(32, sectors=count)) / plain:.1f}"]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        for _ in range(2):
            start = time.perf_counter()
            JOBS[sys.argv[2]]()
            print(time.perf_counter() - start)
        sys.exit()
    parts = {
        "numba": (
            "Fit included",
            ["job", "seconds with numba", "without, over that", "first run, with over without"],
            without_numba(),
        ),
        "sectors": ("Kriging from the nearest 32", ["sectors", "seconds without", "with, over that"], sectors()),
    }
    for part in sys.argv[1:] or parts:
        show(*parts[part])
