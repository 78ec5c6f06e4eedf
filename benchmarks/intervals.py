"""How often 90% intervals of block and site averages hold the truth, with the model fitted afresh each time."""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measure import show
from public_data import table
from shapely.geometry import box
from synthetic import block_layers, samples_of, zone_results

from isofact.core.blas import one_blas_thread
from isofact.core.inference import ModelOptions, infer_model
from isofact.core.progress import Progress
from isofact.core.space.grid import Grid
from isofact.core.survey.samples import Samples

SIDE, FINE = 40, 5  # the truth has FINE x FINE points to a unit square


def coverage(samples: Samples, truth: np.ndarray, grid: Grid) -> list[float]:
    """For blocks and for the whole, with the model's uncertainty and then without."""
    model = infer_model(samples, ModelOptions(), Progress(threads=1))
    blocks = truth.reshape(grid.rows, -1, grid.columns, truth.shape[1] // grid.columns).mean(axis=(1, 3))
    held = []
    for version in (model, model.textbook()):
        low, _, high = block_layers(version, samples, grid)["quantile"]
        held.append(np.mean((low <= blocks) & (blocks <= high)))
        low, _, high = zone_results(version, samples, [box(*grid.box)])[0].quantiles[:, 0]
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
    return coverage(samples, truth, Grid(0, SIDE, 5, 5, 8, 8))


def walker() -> list[float]:
    sample, cells = table("walker_sample.csv"), table("walker_truth.csv.gz")
    samples = samples_of(sample[["X", "Y"]].to_numpy(float), sample.V.to_numpy())
    truth = cells.pivot(index="Y", columns="X", values="V").to_numpy()[::-1]
    return coverage(samples, truth, Grid(0.5, 300.5, 20, 20, 13, 15))


if __name__ == "__main__":
    sites, rows = int(sys.argv[1]) if sys.argv[1:] else 240, []
    with ProcessPoolExecutor() as pool:
        for samples in (60, 300):
            held = np.array(list(pool.map(lognormal_site, [(seed, samples) for seed in range(sites)])), dtype=float)
            errors = held.std(axis=0, ddof=1) / np.sqrt(sites)
            rows.append(
                [
                    f"{sites} sites, {samples} samples",
                    *(f"{m:.1%} ± {100 * e:.1f}" for m, e in zip(held.mean(axis=0), errors)),
                ]
            )
    blocks, whole, plain_blocks, plain_whole = walker()
    rows.append(
        [
            "Walker Lake, 20 x 20",
            f"{blocks:.1%}",
            "held" if whole else "missed",
            f"{plain_blocks:.1%}",
            "held" if plain_whole else "missed",
        ]
    )
    show(
        "Truths inside 90% intervals",
        ["case", "blocks", "whole site", "blocks, one member", "whole site, one member"],
        rows,
    )
