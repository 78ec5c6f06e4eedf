"""Upper confidence limits, outlines and plans, on sites whose truth is known, with the model fitted afresh to each."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import sites
from measure import seconds, show
from scipy.spatial import cKDTree
from shapely.geometry import box

import isofact

warnings.simplefilter("ignore", isofact.IsofactWarning)
WHOLE = geopandas.GeoDataFrame(geometry=[box(0, 0, sites.SIDE, sites.SIDE)])
AREAS = pd.concat(
    [WHOLE, geopandas.GeoDataFrame(geometry=[box(x, y, x + 20, y + 20) for y in (20, 0) for x in (0, 20)])]
)


def surveyed(seed: int, count: int, histogram: str = "lognormal", is_clustered: bool = False) -> tuple[Any, np.ndarray]:
    samples, truth, _ = sites.known_site(seed, count, histogram, is_clustered)
    return pd.DataFrame(samples.points, columns=["x", "y"]).assign(z=samples.values), truth


def limits(task: tuple[int, int, str, bool]) -> np.ndarray:
    """Return each limit over the true average, [ours, Student's, Chebyshev's; the site and its quarters]."""
    data, truth = surveyed(1000 + task[0], *task[1:])
    true = np.append(truth.mean(), truth.reshape(2, 100, 2, 100).mean(axis=(1, 3)))
    return isofact.fit(data, "z").compliance(AREAS, 1)[["ucl", "ucl_student", "ucl_chebyshev"]].to_numpy().T / true


def limit_rows() -> Iterator[list[str]]:
    tasks = list(product(range(24), (30, 80), ("lognormal", "gamma"), (False, True)))
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(limits, tasks)))
    is_clustered = np.array([task[3] for task in tasks])
    cases = {
        "whole sites": found[..., :1],
        "their quarters": found[..., 1:],
        "all, random": found[~is_clustered],
        "all, clustered": found[is_clustered],
        "all": found,
    }
    for name, own in cases.items():
        ratios = [one[np.isfinite(one)] for one in own.swapaxes(0, 1).reshape(3, -1)]
        yield [name, str(len(ratios[0])), *(f"{np.mean(one > 1):.1%}, {np.median(one):.2f}" for one in ratios)]


def planned(seed: int) -> list[float]:
    """Return the total's deviation: before, after our plan, after the farthest points, and as our plan foresaw it."""
    data, truth = surveyed(2000 + seed, 60)
    model, farthest = isofact.fit(data, "z"), data[["x", "y"]].to_numpy()
    plan, lattice = model.plan(20, polygons=WHOLE), np.mgrid[0.5:40, 0.5:40].reshape(2, -1).T
    for _ in range(20):
        farthest = np.vstack([farthest, lattice[cKDTree(farthest).query(lattice)[0].argmax()]])
    models = [model]
    for x, y in (plan[["x", "y"]].to_numpy().T, farthest[-20:].T):
        z = truth[((sites.SIDE - y) * sites.FINE).astype(int), (x * sites.FINE).astype(int)]
        models.append(isofact.fit(pd.concat([data, pd.DataFrame({"x": x, "y": y, "z": z})]), "z"))
    totals = [own.volumes(WHOLE).iloc[0] for own in models]
    deviations = [own.total_sd / own.tonnes / truth.mean() for own in totals]
    return [*deviations, deviations[0] * plan.left.iloc[-1] / 100, *(own["mean"] / truth.mean() - 1 for own in totals)]


def plan_rows() -> Iterator[list[object]]:
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(planned, range(80))))
    before, ours, farthest, foreseen = found[:, :4].mean(axis=0)
    again = found[np.random.default_rng(0).integers(len(found), size=(1000, len(found)))].mean(axis=1)
    error = np.std((again[:, 0] - again[:, 1]) / (again[:, 0] - again[:, 2]))
    errors = ", ".join(f"{own:.3f}" for own in np.sqrt(np.mean(found[:, 4:] ** 2, axis=0)))
    yield [
        ours / before,
        foreseen / before,
        farthest / before,
        f"{(before - ours) / (before - farthest):.2f} ± {error:.2f}",
        errors,
    ]


def outlined(seed: int) -> list[bool]:
    """Return whether the intervals hold the clean tonnes dug and those left, and whether the joint outline holds."""
    data, truth = surveyed(3000 + seed, 100)
    model, (x, y), found = isofact.fit(data, "z"), np.meshgrid(np.arange(1, 40, 2), np.arange(39, 0, -2)), []
    centres, blocks = geopandas.GeoSeries(geopandas.points_from_xy(x.ravel(), y.ravel())), truth.reshape(20, 10, 20, 10)
    shares = (blocks > 3).mean(axis=(1, 3)).ravel()
    for is_joint in (False, True):
        dug = model.outline(3, 0.1, joint=is_joint, pixel_size=2, mask=WHOLE)
        inside, row = centres.within(dug.unary_union).to_numpy(), pd.DataFrame(dug.attrs["curve"]).iloc[3]
        if is_joint:
            found.append(not (blocks.mean(axis=(1, 3)).ravel()[~inside] > 3).any())
        else:
            true = {"clean": 4 * (1 - shares)[inside].sum(), "left": 4 * shares[~inside].sum()}
            found += [row[f"tonnes_{key}_q5"] <= own <= row[f"tonnes_{key}_q95"] for key, own in true.items()]
    return found


def outline_rows() -> Iterator[list[str]]:
    with ProcessPoolExecutor() as pool:
        yield [f"{share:.0%}" for share in np.mean(list(pool.map(outlined, range(80))), axis=0)]


def time_rows() -> Iterator[list[object]]:
    data, places = (
        surveyed(0, 174)[0],
        pd.DataFrame(np.random.default_rng(0).uniform(0, 40, (10_000, 2)), columns=["x", "y"]),
    )
    grid: dict[str, Any] = {"pixel_size": 0.4, "extent": (0, 0, 40, 40), "thresholds": 3}
    one_map = seconds(lambda: isofact.fit(data, "z").map(**grid)["mean"], 3)

    def plan(goal: str, limit: float | None) -> None:
        isofact.fit(data, "z").plan(50, goal, limit=limit, candidates=places)

    for goal, limit in (("total", None), ("limit", 3), ("map", None)):
        taken = seconds(partial(plan, goal, limit), 3)
        yield [goal, taken, taken / one_map]


if __name__ == "__main__":
    parts = {
        "limits": (
            "UCL95: how often it is above the truth, and its median over the truth",
            ["", "areas", "Isofact", "Student", "Chebyshev"],
            limit_rows(),
        ),
        "plans": (
            "The share of the total's deviation that 20 more samples leave",
            ["our plan", "as foreseen", "farthest points", "our gain over theirs", "rms error: before, ours, theirs"],
            plan_rows(),
        ),
        "outlines": (
            "How often 90% statements of an outline hold",
            ["clean tonnes dug", "tonnes left", "no block left is over"],
            outline_rows(),
        ),
        "time": ("50 among 10,000 candidates, with the fit", ["goal", "seconds", "maps of 10,000 cells"], time_rows()),
    }
    for part in sys.argv[1:] or parts:
        show(*parts[part])
