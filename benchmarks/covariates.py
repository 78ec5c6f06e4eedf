"""What covariates, zones, other variables and known errors are worth, on public data and on known truth."""

from __future__ import annotations

import io
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import sites
from measure import show
from public_data import table
from scipy.special import ndtri
from shapely.geometry import box

import isofact
from isofact.core.posterior.statistics import LEVELS, crps

warnings.simplefilter("ignore", isofact.IsofactWarning)
METALS, SITES = ("Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"), 24
QUARTERS = [box(x, y, x + 20, y + 20) for x in (0, 20) for y in (0, 20)]


def quantiles_at(model: Any, targets: pd.DataFrame) -> np.ndarray:
    return model.predict(targets, quantiles=100 * LEVELS).iloc[:, -len(LEVELS) :].to_numpy(float).T


def scored(quantiles: np.ndarray, truth: Any) -> tuple[float, float]:
    """Return the CRPS, and the share that the 90% intervals hold."""
    truth = np.asarray(truth)
    return crps(quantiles, truth).mean(), np.mean((quantiles[1] <= truth) & (truth <= quantiles[-2]))


def by_peer(name: str, train: pd.DataFrame, test: pd.DataFrame, field: str, columns: Sequence[str]) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        both = pd.concat([train, test.assign(**{field: np.nan})])
        design = pd.get_dummies(both[["x", "y", *columns]], drop_first=True).assign(z=both[field].to_numpy())
        design.astype(float).to_csv(path := Path(folder, "data.csv"), index=False)
        command = ["build/peers/bin/python", "benchmarks/learners.py", name, str(path)]
        return np.loadtxt(
            io.StringIO(subprocess.run(command, check=True, capture_output=True, text=True).stdout), comments=["[", "#"]
        )


def meuse() -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    data = table("meuse_covariates.csv").astype({"ffreq": str, "soil": str})
    fold = np.random.default_rng(0).permutation(len(data)) % 10
    return [(data[fold != k], data[fold == k]) for k in range(10)]


def jura() -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    train, test = (
        table(name).rename(columns={"Xloc": "x", "Yloc": "y"}).astype({"Rock": str, "Landuse": str})
        for name in ("jura_train.csv", "jura_test.csv")
    )
    return [(train, test)]


def held_out(splits: Any, field: str, columns: Sequence[str] = (), others: Sequence[str] = (), peer: str = "") -> Any:
    """The other variables are known at the test points too, and are given to a peer as covariates."""
    found = []
    for train, test in splits:
        if peer:
            found.append(by_peer(peer, train, test, field, [*columns, *others]))
        else:
            data = pd.concat([train, test.assign(**{field: np.nan})]) if others else train
            found.append(
                quantiles_at(isofact.fit(data, field, covariate_fields=columns, secondary_fields=others), test)
            )
    return scored(np.hstack(found), pd.concat([test[field] for _, test in splits]))


def public() -> Iterator[list[object]]:
    classes = ("Rock", "Landuse")
    for name, splits, field, columns, others in (
        ("Meuse zinc with dist, ffreq and soil", meuse(), "zinc", ("dist", "ffreq", "soil"), ()),
        ("Jura Cd with Ni, Zn and the classes", jura(), "Cd", classes, ("Ni", "Zn")),
        ("Jura Cu with Pb, Ni, Zn and the classes", jura(), "Cu", classes, ("Pb", "Ni", "Zn")),
    ):
        found = [held_out(splits, field)]
        found += [held_out(splits, field, columns, others, peer) for peer in ("", "gpboost", "forest")]
        yield [name, *(f"{score:.4g} ({held:.0%})" for score, held in found)]


def with_noise(splits: Any, seed: int) -> Any:
    random = np.random.default_rng(seed)
    return [[own.assign(**{f"n{k}": random.normal(size=len(own)) for k in range(10)}) for own in two] for two in splits]


def costs() -> Iterator[list[object]]:
    for field in METALS:
        alone, classes = (held_out(jura(), field, columns) for columns in ((), ("Rock", "Landuse")))
        noise = [held_out(with_noise(jura(), seed), field, [f"n{k}" for k in range(10)])[0] for seed in range(3)]
        yield [field, f"{classes[0] / alone[0] - 1:+.1%}", f"{classes[1]:.0%}", f"{np.mean(noise) / alone[0] - 1:+.1%}"]


def judged(model: Any, case: sites.Case, seed: int, shapes: Sequence[Any] = QUARTERS) -> list[float]:
    """Return the CRPS and the coverage at points, the coverage of polygons, and their means over the true ones."""
    targets, truth = case.truth.sample(400, random_state=1000 + seed), case.truth
    totals = model.volumes(geopandas.GeoDataFrame(geometry=list(shapes)))
    true = [truth.z[truth.x.between(*own.bounds[::2]) & truth.y.between(*own.bounds[1::2])].mean() for own in shapes]
    held = np.mean((totals.q5 <= true) & (true <= totals.q95))
    return [*scored(quantiles_at(model, targets[["x", "y"]]), targets.z), held, np.mean(totals["mean"] / true)]


def readings(seed: int) -> dict[str, list[float]]:
    case = sites.field_readings(seed)
    both = isofact.fit(case.samples, "z", secondary=case.readings, secondary_fields="reading")
    targets = case.truth.sample(400, random_state=1000 + seed)
    mean, deviation = sites.true_readings_model(case, targets)
    return {
        "40 values": judged(isofact.fit(case.samples, "z"), case, seed),
        "40 values and 300 readings": judged(both, case, seed),
        "the same, with the true model": [*scored(np.exp(mean + deviation * ndtri(LEVELS)[:, None]), targets.z)],
    }


def zones(seed: int) -> dict[str, list[float]]:
    ground, found = geopandas.GeoDataFrame(geometry=[sites.FILL, sites.CLEAN]), {}
    for name, case in (("fill", sites.fill_beside_clean(seed)), ("a step", sites.stepped(seed))):
        for how, keywords in (("no zones", {}), ("zones", {"zones": ground})):
            model = isofact.fit(case.samples[["x", "y", "z"]], "z", **keywords)
            clean = model.volumes(ground[1:], thresholds=450).iloc[0]
            over = clean.tonnes_450 / clean.tonnes - np.mean(case.truth.z[case.truth.ground == "clean"] > 450)
            found[f"{name}, {how}"] = [*judged(model, case, seed), over, bool(model._model.zones)]
    return found


def errors(seed: int) -> dict[str, list[float]]:
    found = {}
    for name, size in (("errors of 40%", {"share": 0.4}), ("errors of 40", {"deviation": 40.0})):
        case = sites.noisy(seed, **size)
        for how, variance in (("not given", 0.0), ("given", "error")):
            found[f"{name}, {how}"] = judged(isofact.fit(case.samples, "z", error_variance=variance), case, seed)
    return found


def averaged(study: Callable[[int], dict[str, list[float]]]) -> Iterator[list[object]]:
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(study, range(SITES)))
    for name in found[0]:
        formats = (".1f", ".1%", ".1%", ".3f", ".2%", ".0%")
        yield [name, *map(format, np.mean([own[name] for own in found], axis=0), formats)]


def timings() -> Iterator[list[object]]:
    def cost(data: pd.DataFrame, **keywords: Any) -> tuple[float, float]:
        def job() -> None:
            isofact.fit(data, "z", **keywords).predict(
                data.sample(20_000, replace=True, random_state=0).assign(x=shifted)
            )

        shifted, _, start = np.random.default_rng(0).uniform(0, sites.SIDE, 20_000), None, time.perf_counter()
        job()
        taken = time.perf_counter() - start
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return taken, peak

    for count in (500, 500, 5_000, 50_000):  # The first warms up.
        random = np.random.default_rng(count)
        fields = [sites.gaussian_site(random, 10) for _ in range(3)]
        x, y = random.uniform(0, sites.SIDE, (2, count))
        a, b, c = (own[(y * sites.FINE).astype(int), (x * sites.FINE).astype(int)] for own in fields)
        columns = {f"n{k}": random.normal(size=count) for k in range(10)}
        a = a + 0.3 * random.normal(size=count)
        data = pd.DataFrame(
            {"x": x, "y": y, "z": np.exp(a + columns["n0"] / 2), "u": np.exp(a + b), "v": a + c, **columns}
        )
        one, three = cost(data), cost(data, secondary_fields=["u", "v"], covariate_fields=list(columns))
        yield [f"{count:,}", one[0], three[0], three[0] / one[0], f"{one[1]:.0f}, {three[1]:.0f}"]


if __name__ == "__main__":
    known = ["", "CRPS", "points held", "polygons held", "mean over truth"]
    parts = {
        "public": (
            "CRPS, and the share in 90% intervals",
            ["", "alone", "Isofact", "GPBoost", "quantile forest"],
            public(),
        ),
        "costs": (
            "Jura: the change in CRPS",
            ["", "with Rock and Landuse", "held", "with ten columns of noise"],
            costs(),
        ),
        "readings": ("Field readings", known, averaged(readings)),
        "zones": ("Zones", [*known, "clean tonnes wrongly over", "hard borders"], averaged(zones)),
        "errors": ("Measurement error", known, averaged(errors)),
        "time": ("Fit, and 20,000 predictions", ["samples", "one, s", "three and ten, s", "ratio", "MB"], timings()),
    }
    for part in sys.argv[1:] or parts:
        show(*parts[part])
