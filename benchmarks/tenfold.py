"""Each job at a usual size and at ten times that, to show any whose time grows faster than its work.

Name parts of their titles to run those.
"""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import geopandas
import numpy as np
import pandas as pd
from measure import show
from shapely.geometry import box

import isofact

SIDE, USUAL, LIMIT = 1000.0, 300, 40.0
GROUND: dict[str, Any] = {"extent": (0, 0, SIDE, SIDE)}


def surface(points: np.ndarray, seed: int) -> np.ndarray:
    """Of variance 1, with features some 200 m across."""
    random = np.random.default_rng(seed)
    waves = random.normal(0, 1 / 100, (60, 2))
    return np.cos(points @ waves.T + random.uniform(0, 2 * np.pi, 60)).sum(axis=1) / np.sqrt(30)


@cache
def survey(count: int, seed: int = 0) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    points, noise = random.uniform(0, SIDE, (count, 2)), random.normal(0, 0.3, (3, count))
    shared, own, slope = (surface(points, key) for key in range(3))
    logs = 3 + 0.6 * shared + 0.3 * slope + 0.5 * (points[:, 0] > SIDE / 2) + noise[0]
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "lead": np.exp(logs), "slope": slope})
    return table.assign(
        zinc=np.exp(0.7 * logs + 0.4 * own + noise[1]),
        reading=np.exp(logs + noise[2]),
        soil=np.array(list("abcde"))[np.digitize(own, [-1, -0.3, 0.3, 1])],
        reported=np.where(table.lead < 15, "<15", table.lead.round(2).astype(str)),
    )


def squares(count: int) -> Any:
    across = round(count**0.5)
    side = SIDE / across
    shapes = [box(i * side, j * side, (i + 1) * side, (j + 1) * side) for i, j in np.ndindex(across, across)]
    return geopandas.GeoDataFrame({"name": [f"plot {k}" for k in range(len(shapes))]}, geometry=shapes)


def mapped(data: pd.DataFrame, field: str = "lead", **keywords: Any) -> object:
    return isofact.fit(data, field, **keywords).map(pixel_size=10, **GROUND)["mean"]


def laboratory(count: int) -> object:
    wide = survey(count).assign(Location=[f"TP{k}" for k in range(count)], Unit="mg/kg")
    analytes = [wide.assign(Analyte=f"analyte {k}", Result=wide.reported) for k in range(20)]
    return isofact.lab_table(pd.concat(analytes)[["Location", "x", "y", "Analyte", "Result", "Unit"]], crs=32631)


@cache
def fitted(count: int) -> Any:
    return isofact.fit(survey(count), "lead")


def with_covariates(count: int) -> object:
    return isofact.fit(survey(count), "lead", covariate_fields=["slope", "soil"]).predict(survey(10_000, 1))


def in_zones(samples: int, zones: int) -> object:
    return mapped(survey(samples), zones=squares(zones), zone_field="name")


def with_readings(samples: int, readings: int) -> object:
    return mapped(survey(samples), secondary=survey(readings, 1), secondary_fields="reading")


def any_over(count: int) -> object:
    return isofact.any_over(survey(count), ["lead", "zinc"], [LIMIT, 20], pixel_size=10, **GROUND)["probability"]


# Each job takes the factor, 1 or 10, by which its size is multiplied.
JOBS: dict[str, Callable[[int], object]] = {
    "a map of 10,000 cells, from 300 samples": lambda k: mapped(survey(USUAL * k)),
    "with non-detects": lambda k: mapped(survey(USUAL * k), "reported"),
    "with an error of measurement": lambda k: mapped(survey(USUAL * k), error_variance=4.0),
    "with two covariates": lambda k: with_covariates(USUAL * k),
    "in four zones": lambda k: in_zones(USUAL * k, 4),
    "4 zones, among 1,000 samples": lambda k: in_zones(1000, 4 * k),
    "300 samples of two analytes": lambda k: mapped(survey(USUAL * k), secondary_fields="zinc"),
    "any of the two over its limit": lambda k: any_over(USUAL * k),
    "1,000 cheap readings, beside 100 samples": lambda k: with_readings(100, 1000 * k),
    "validation of 300 samples": lambda k: fitted(USUAL * k).validate(),
    "a laboratory's table of 6,000 rows": lambda k: laboratory(USUAL * k),
    "compliance of 16 polygons, from 300 samples": lambda k: fitted(USUAL * k).compliance(squares(16), LIMIT),
    "compliance of 100 polygons": lambda k: fitted(USUAL).compliance(squares(100 * k), LIMIT),
    "an outline from 300 samples": lambda k: fitted(USUAL * k).outline(LIMIT, pixel_size=20, **GROUND),
    "an outline of 2,500 blocks": lambda k: fitted(USUAL).outline(LIMIT, pixel_size=20 / k**0.5, **GROUND),
    "the same, jointly and with a least area": lambda k: fitted(USUAL).outline(
        LIMIT, joint=True, min_area=2000, pixel_size=20 / k**0.5, **GROUND
    ),
    "a plan from 300 samples": lambda k: fitted(USUAL * k).plan(10, "limit", limit=LIMIT),
    "a plan of 20 places": lambda k: fitted(USUAL).plan(20 * k, "limit", limit=LIMIT),
    "a plan among 2,000 candidates": lambda k: fitted(USUAL).plan(10, candidates=survey(2000 * k, 1)),
    "a plan for 16 polygons": lambda k: fitted(USUAL).plan(10, polygons=squares(16 * k)),
}


def rows() -> Iterator[list[object]]:
    for count in (USUAL, 10 * USUAL):
        fitted(count)
    for title, job in JOBS.items():
        if not sys.argv[1:] or any(part in title for part in sys.argv[1:]):
            times = []
            for factor in (1, 1, 10):  # The first run warms up.
                start = time.perf_counter()
                job(factor)
                times.append(time.perf_counter() - start)
            yield [title, times[1], times[2], f"{times[2] / times[1]:.1f}"]


if __name__ == "__main__":
    os.environ.setdefault("ISOFACT_NUMBA", "always")
    warnings.simplefilter("ignore")
    show("The first number in each title, times ten", ["job", "seconds", "at ten times", "ratio"], rows())
