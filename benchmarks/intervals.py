"""How often 90% intervals of block and site averages hold the truth, with the model fitted afresh to each site."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from measure import show
from public_data import table
from shapely.geometry import box
from sites import HISTOGRAMS, SIDE, known_site
from synthetic import block_layers, parcel_results, samples_of

from isofact.core.data.space.grid import Grid
from isofact.core.inference.choosing import infer_model
from isofact.core.inference.options import ModelOptions
from isofact.core.runtime.blas import one_blas_thread
from isofact.core.runtime.messages import muted
from isofact.core.runtime.tasks import using_workers

COUNTS = (30, 60, 300)


def misses(task: tuple[int, int, str, bool]) -> list[float]:
    """Return whether the site's average is under P5 and over P95, and the mean's ratio to it: fitted, then true."""
    with using_workers(1), one_blas_thread(), muted():
        samples, truth, true = known_site(*task)
        results = [
            parcel_results(m, samples, [box(0, 0, SIDE, SIDE)])[0] for m in (infer_model(samples, ModelOptions()), true)
        ]
    return [
        x
        for r in results
        for x in (truth.mean() < r.quantiles[0, 0], truth.mean() > r.quantiles[2, 0], r.mean[0] / truth.mean())
    ]


def rows(sites: int) -> Iterator[list[str]]:
    tasks = list(product(range(sites), COUNTS, HISTOGRAMS, (False, True)))
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(misses, tasks)), dtype=float)
    cases = {f"{count} samples": (1, count) for count in COUNTS}
    cases = {**cases, **{name: (2, name) for name in HISTOGRAMS}, "random": (3, False), "clustered": (3, True)}
    for name, kept in (
        *((n, [task[k] == value for task in tasks]) for n, (k, value) in cases.items()),
        ("all", slice(None)),
    ):
        own = found[kept]
        gap = own[:, 3:5].sum(axis=1) - own[:, :2].sum(axis=1)
        held = [f"{1 - low - high:.1%} ({low:.1%}, {high:.1%})" for low, high, _ in own.mean(axis=0).reshape(2, 3)]
        ratios = ", ".join(f"{ratio:.3f}" for ratio in own.mean(axis=0)[[2, 5]])
        yield [
            name,
            str(len(own)),
            *held,
            f"{100 * gap.mean():+.1f} ± {100 * gap.std() / np.sqrt(len(own)):.1f}",
            ratios,
        ]


def walker() -> Iterator[list[str]]:
    sample, cells = table("walker_sample.csv"), table("walker_truth.csv.gz")
    samples = samples_of(sample[["X", "Y"]].to_numpy(float), sample.V.to_numpy())
    truth = cells.pivot(index="Y", columns="X", values="V").to_numpy()[::-1].reshape(15, 20, 13, 20).mean(axis=(1, 3))
    low, _, high = block_layers(infer_model(samples, ModelOptions()), samples, Grid(0.5, 300.5, 20, 20, 13, 15))[
        "quantile"
    ]
    yield [f"{np.mean(case):.1%}" for case in ((low <= truth) & (truth <= high), truth < low, truth > high)]


def small_survey(task: tuple[int, int, float]) -> list[float]:
    """Return the samples' mean and the site's estimated average over the true mean, and whether P95 is above it."""
    seed, count, deviation = task
    random = np.random.default_rng([seed, count])
    with using_workers(1), one_blas_thread(), muted():
        samples = samples_of(
            random.uniform(0, SIDE, (count, 2)), np.exp(deviation * random.normal(size=count) - deviation**2 / 2)
        )
        result = parcel_results(infer_model(samples, ModelOptions()), samples, [box(0, 0, SIDE, SIDE)])[0]
    return [samples.values.mean(), result.mean[0], result.quantiles[2, 0] > 1]


def means(surveys: int) -> Iterator[list[str]]:
    with ProcessPoolExecutor() as pool:
        for count, deviation in ((30, 1.0), (36, 1.4), (44, 1.3)):
            found = np.array(list(pool.map(small_survey, [(seed, count, deviation) for seed in range(surveys)])))
            cells = [f"{ratios.mean():.2f}, {np.sqrt(np.mean((ratios - 1) ** 2)):.2f}" for ratios in found.T[:2]]
            yield [f"{count}, {deviation}", *cells, f"{found[:, 2].mean():.0%}"]


if __name__ == "__main__":
    each = int(sys.argv[1]) if sys.argv[1:] else 30
    with muted():
        show("Walker Lake's blocks of 20 x 20", ["held", "under P5", "over P95"], walker())
    header = ["samples, log deviation", "the samples' mean: average, rms error", "Isofact's", "P95 is above the truth"]
    show("The mean of independent lognormal samples, over the true one", header, means(2 * each))
    header = ["sites", "count", "held (under, over)", "the true model", "gap, points", "mean over truth: fitted, true"]
    show("Whole-site averages inside 90% intervals", header, rows(each))
