"""How often 90% intervals of block and site averages hold the truth, with the model fitted afresh each time."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measure import show
from public_data import table
from shapely.geometry import box
from synthetic import block_layers, parcel_results, samples_of

from isofact.core.data.space.grid import Grid
from isofact.core.data.survey.samples import Samples
from isofact.core.inference.choosing import infer_model
from isofact.core.inference.options import ModelOptions
from isofact.core.model.model import Member, Model
from isofact.core.runtime.blas import one_blas_thread
from isofact.core.runtime.tasks import using_workers
from isofact.core.transform.anamorphosis import Lognormal
from isofact.core.variogram.text import parse_variogram

SIDE, FINE = 40, 5  # the truth has FINE x FINE points to a unit square


def coverage(samples: Samples, truth: np.ndarray, grid: Grid, *true: Model) -> list[float]:
    """For blocks and for the whole, with the model's uncertainty, without it, and under any true model."""
    with using_workers(1):
        model = infer_model(samples, ModelOptions())
    blocks = truth.reshape(grid.rows, -1, grid.columns, truth.shape[1] // grid.columns).mean(axis=(1, 3))
    held = []
    for version in (model, model.without_uncertainty(), *true):
        low, _, high = block_layers(version, samples, grid)["quantile"]
        held.append(np.mean((low <= blocks) & (blocks <= high)))
        low, _, high = parcel_results(version, samples, [box(*grid.box)])[0].quantiles[:, 0]
        held.append(low <= truth.mean() <= high)
    return held


@one_blas_thread()
def lognormal_site(task: tuple[int, int]) -> list[float]:
    """Log variance 1; 0.15 nugget + 0.85 spherical of range 8 or 20. The truth owes nothing to Isofact's code."""
    seed, count = task
    random, size = np.random.default_rng([seed, count]), 2 * SIDE * FINE
    steps = np.minimum(np.arange(size), size - np.arange(size)) / FINE
    h = np.minimum(np.hypot(steps[:, None], steps) / (8, 20)[seed % 2], 1)
    spectrum = np.maximum(np.fft.rfft2(0.85 * (1 - 1.5 * h + 0.5 * h**3)).real, 0)
    smooth = np.fft.irfft2(np.sqrt(spectrum) * np.fft.rfft2(random.normal(size=(size, size))))[: size // 2, : size // 2]
    truth = np.exp(smooth + np.sqrt(0.15) * random.normal(size=smooth.shape))
    row, column = np.divmod(random.choice(truth.size, count, replace=False), len(truth))
    samples = samples_of(np.column_stack([column + 0.5, len(truth) - row - 0.5]) / FINE, truth[row, column])
    true = Member(Lognormal(0, 1), parse_variogram(f"0.15 nugget + 0.85 spherical({(8, 20)[seed % 2]})"))
    return coverage(samples, truth, Grid(0, SIDE, 5, 5, 8, 8), Model((true,)))


def walker() -> list[float]:
    sample, cells = table("walker_sample.csv"), table("walker_truth.csv.gz")
    samples = samples_of(sample[["X", "Y"]].to_numpy(float), sample.V.to_numpy())
    truth = cells.pivot(index="Y", columns="X", values="V").to_numpy()[::-1]
    return coverage(samples, truth, Grid(0.5, 300.5, 20, 20, 13, 15))


def rows(locations: int) -> Iterator[list[str]]:
    found = walker()
    yield [
        "Walker Lake, 20 x 20",
        *(f"{b:.1%}, {'held' if w else 'missed'}" for b, w in zip(found[::2], found[1::2])),
        "",
    ]
    with ProcessPoolExecutor() as pool:
        for samples in (60, 300):
            held = 100 * np.array(
                list(pool.map(lognormal_site, [(seed, samples) for seed in range(locations)])), dtype=float
            )
            cells = [
                f"{m:.1f}% ± {e:.1f}" for m, e in zip(held.mean(axis=0), held.std(axis=0, ddof=1) / np.sqrt(locations))
            ]
            yield [f"{locations} sites, {samples} samples", *map(", ".join, zip(cells[::2], cells[1::2]))]


if __name__ == "__main__":
    header = ["case", "default", "one member", "the true model"]
    show("Truths inside 90% intervals: blocks, whole site", header, rows(int(sys.argv[1]) if sys.argv[1:] else 240))
