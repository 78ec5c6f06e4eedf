"""Conditional simulation under gamma, mosaic and hermitian laws, against truths that are drawn from each."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from isofactorial import GRID, NUGGET, PLAIN, along_both, ensemble_crps, inside, model_of, sampled, scores_variogram
from measure import seconds, show
from synthetic import realizations

from isofact.core.data.space.grid import Grid
from isofact.core.laws.bivariate import measured
from isofact.core.runtime.messages import Log, logging_to

warnings.simplefilter("ignore")

LAWS = {
    "bigamma(0.5)": ("bigamma(0.5)", PLAIN),
    "bigamma(1)": ("bigamma(1)", PLAIN),
    "reversedgamma(2), nugget 0.2": ("reversedgamma(2)", NUGGET),
    "bigamma(1), smooth": ("bigamma(1)", "1 matern(20, nu=1.5)"),
    "mosaic": ("mosaic", PLAIN),
    "hermitian(0.4)": ("hermitian(0.4)", PLAIN),
    "hermitian(2), nugget 0.2": ("hermitian(2)", NUGGET),
}


def one_truth(name: str, count: int, seed: int, method: str) -> list[np.ndarray]:
    """The span of 19 realizations is a 90% interval.

    Mosaic and hermitian truths are of Poisson lines, not of leaves.
    """
    model, random, heard = model_of(*LAWS[name]), np.random.default_rng([seed, count]), []
    truth = realizations(model, None, GRID, 1, seed=1000 * count + seed)[0]
    samples, cells = sampled(truth, GRID, count, random)
    with logging_to(Log(lambda message: heard.append(message.text))):
        stack = realizations(model, samples, GRID, 19, threads=1, seed=seed, method=method)
    gaussian = realizations(model_of("gaussian", scores_variogram(model)), samples, GRID, 19, threads=1, seed=seed)
    found, true = (np.array([along_both(z, lag, measured) for lag in (1, 3, 10)]) for z in (stack, truth[None]))
    blocks = [z.reshape(-1, 4, 16, 4, 16).mean(axis=(2, 4)) for z in (stack, truth)]
    held = np.delete(inside(stack, truth), cells).mean(), inside(*blocks).mean()
    apart = [float(text.split("mixed: ")[1].split("%")[0]) for text in heard if "mixed: " in text] or [0]
    return [found, true, np.array([*held, ensemble_crps(stack, truth), ensemble_crps(gaussian, truth), *apart])]


def reproduction(names: list[str], truths: int, method: str = "exact") -> Iterator[list[object]]:
    with ProcessPoolExecutor() as pool:
        for name, count in product(names, (100, 300)):
            runs = pool.map(one_truth, *zip(*((name, count, seed, method) for seed in range(truths))))
            found, true, rest = map(np.array, zip(*runs))
            ratios = found.mean(axis=0) / true.mean(axis=0)
            errors = np.std(found - ratios * true, axis=0) / true.mean(axis=0) / np.sqrt(truths)
            points, blocks, own, gaussian, apart = rest.T
            yield [
                name,
                count,
                *(f"{part.min():.2f} to {part.max():.2f}" for part in np.split(ratios, [1, 2], axis=1)),
                f"{errors.max():.3f}",
                *(f"{held.mean():.1%} ± {100 * held.std() / np.sqrt(truths):.1f}" for held in (points, blocks)),
                f"{own.sum() / gaussian.sum() - 1:+.0%}",
                f"{np.median(apart):.0f}%, {apart.max():.0f}%",
            ]


def speed() -> Iterator[list[object]]:
    """100 realizations of 316 x 316 cells, from 500 samples."""
    grid, times = Grid(0, 316, 1, 1, 316, 316), {}
    for law in ("gaussian", "bigamma(0.5)", "bigamma(1)", "mosaic", "hermitian(0.4)"):
        model = model_of(law, "1 exponential(60)")
        samples = sampled(realizations(model, None, grid, 1)[0], grid, 500, np.random.default_rng(0))[0]
        times[law] = seconds(lambda: realizations(model, samples, grid, 100, method="exact"), 1)  # noqa: B023
        yield [law, times[law], f"{times[law] / times['gaussian']:.1f}"]


if __name__ == "__main__":
    header = "law|samples|variogram|madogram|indicators|standard error|points held|16 x 16 held|CRPS against gaussian"
    parts = {
        "reproduction": (
            "Realizations over truths",
            [*header.split("|"), "chains apart: median, most"],
            reproduction(list(LAWS), 40),
        ),
        "speed": ("Time", ["law", "seconds", "over the gaussian's"], speed()),
    }
    for part in sys.argv[1:] or parts:
        show(*parts[part])
