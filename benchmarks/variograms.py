"""The published experiments on pair weights, flexible lags and the change of units, and the time that weights take."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from measure import seconds, show
from synthetic import gaussian_field, samples_of

from isofact.core.data.survey.declustering import cell_sizes, cell_weights
from isofact.core.inference.variograms.fitting import fit_lags
from isofact.core.inference.variograms.study import StudyOptions, study_variogram
from isofact.core.model.units import by_hermite
from isofact.core.runtime.tasks import thread_count
from isofact.core.transform.anamorphosis import Lognormal
from isofact.core.transform.fitting import TransformOptions
from isofact.core.transform.histogram import Histogram
from isofact.core.transform.scores import normal_scores
from isofact.core.variogram.experimental import LagOptions, Lags, experimental_variogram
from isofact.core.variogram.flexible import flexible_lags
from isofact.core.variogram.pair_variance import PairVariance, sample_covariance, unbiased_columns
from isofact.core.variogram.pair_weights import weighted_lags
from isofact.core.variogram.pairs import Direction
from isofact.core.variogram.structures import Variogram
from isofact.core.variogram.text import parse_variogram

SPHERICAL = "0.2 nugget + 0.8 spherical(5)"


def clustered(random: np.random.Generator, side: float, scattered: int, clump: int) -> np.ndarray:
    """Random sites, and five clumps that are each about a tenth of the side across."""
    middles = np.repeat(random.uniform(0.1 * side, 0.9 * side, (5, 2)), clump, axis=0)
    return np.vstack([random.uniform(0, side, (scattered, 2)), random.normal(middles, side / 30)])


def mean_and_error(samples: Sequence[float]) -> str:
    return f"{np.mean(samples):.3g} ± {np.std(samples, ddof=1) / np.sqrt(len(samples)):.1g}"


def pair_weight_rows() -> Iterator[list[object]]:
    random = np.random.default_rng(1)
    clumps = clustered(random, 15, 100, 25)
    designs = (
        ("grid", np.indices((15, 15)).reshape(2, -1).T + 0.5, SPHERICAL),
        ("random", random.uniform(0, 15, (225, 2)), SPHERICAL),
        ("clustered", clumps, SPHERICAL),
        ("clustered, no nugget", clumps, "1 spherical(5)"),
    )
    first, second = np.triu_indices(225, 1)
    for name, points, text in designs:
        model, fields = parse_variogram(text), gaussian_field(text, points, random, 4000)
        cells, results = cell_weights(points, cell_sizes(points)), []
        for lag in (1, 3, 6):
            used = np.abs(np.linalg.norm(points[second] - points[first], axis=1) - lag) < 0.5
            a, b = first[used], second[used]
            system, columns = (
                PairVariance(sample_covariance(model, points), a, b),
                unbiased_columns(points[b] - points[a]),
            )
            halves, gamma = (fields[a] - fields[b]) ** 2 / 2, model.gamma(points[b] - points[a])
            tried = [system.least(columns[:, :1], steps=100)[0]]
            tried += [system.least(columns)[0], cells[a] * cells[b] / (cells[a] @ cells[b])]
            results.append(
                [((w @ halves).var() / halves.mean(axis=0).var(), w @ gamma / gamma.mean() - 1) for w in tried]
            )
        row: list[object] = [name]
        for ratios, biases in np.transpose(results, (1, 2, 0)):
            row += [", ".join(f"{ratio:.2f}" for ratio in ratios), ", ".join(str(round(100 * bias)) for bias in biases)]
        yield row


def weighted_fit_rows(fields: int = 40) -> Iterator[list[object]]:
    """The whole tool, which does not know the model."""
    random, truth = np.random.default_rng(2), parse_variogram(SPHERICAL)
    template, h = parse_variogram("? nugget + ? spherical(?)"), np.outer(np.linspace(0.1, 6, 60), [0, 1])
    errors: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    for _ in range(fields):
        points = clustered(random, 15, 100, 25)
        values = gaussian_field(SPHERICAL, points, random)
        for weighted, found in errors.items():
            options = StudyOptions(LagOptions(7, 7), pair_weights=weighted, template=template)
            study = study_variogram(points, values, options)
            assert study.model
            found.append((lag_error(study.lags, truth), float(np.mean((study.model.gamma(h) - truth.gamma(h)) ** 2))))
    for weighted, found in errors.items():
        yield ["optimal" if weighted else "equal", *map(mean_and_error, zip(*found))]


def lag_error(lags: list[Lags], truth: Variogram) -> float:
    return float(np.mean(np.concatenate([part.value - truth.gamma(part.vectors(2)) for part in lags]) ** 2))


def flexible_rows(fields: int = 32) -> Iterator[list[object]]:
    text, template = "1 exponential(100, 50, azimuth=45)", parse_variogram("? nugget + ? exponential(?, ?, azimuth=?)")
    random, truth = np.random.default_rng(3), parse_variogram(text)
    directions = [Direction(azimuth, 0, 15, 20) for azimuth in range(0, 180, 10)]
    h = np.vstack([np.outer(np.arange(2, 101, 2), direction.axis[:2]) for direction in directions])
    found: dict[str, list[tuple[float, float]]] = {}
    for _ in range(fields):
        points = random.uniform(0, 256, (200, 2))
        values = gaussian_field(text, points, random)
        tried = {}
        for count in (17, 9):
            lags = experimental_variogram(points, values, LagOptions(count, 15 * count, directions))
            tried[f"fixed, to {15 * count}"] = lags, lags
        for method in ("self-organizing map", "k-means"):
            cloud = flexible_lags(points, values, LagOptions(max_distance=135), method, 30)
            tried[f"{method}, to 135"] = cloud.along(directions), [cloud.lags]
        for name, (shown, fitted) in tried.items():
            misfit = fit_lags(points, fitted, template).gamma(h) - truth.gamma(h)
            found.setdefault(name, []).append((lag_error(shown, truth), float(np.mean(misfit**2))))
    for name, errors in found.items():
        yield [name, *map(mean_and_error, zip(*errors))]


def unit_rows(fields: int = 500) -> Iterator[list[object]]:
    text, random, options = "0.1 nugget + 0.9 spherical(10)", np.random.default_rng(4), LagOptions(10, 10)
    points, weights = random.uniform(0, 30, (300, 2)), np.full(300, 1 / 300)
    known = Lognormal(0.0, float(np.sqrt(np.log(5))))
    by_known, squares = by_hermite(known), []
    for field in gaussian_field(text, points, random, fields).T:
        samples = samples_of(points, known(field))
        scores = normal_scores(samples.points, samples.values, weights, 1)
        direct, normal = (
            experimental_variogram(samples.points, z / z.std(), options)[0] for z in (samples.values, scores)
        )
        own = by_hermite(Histogram(samples, weights, TransformOptions(), 1).likeliest())
        truth = 1 - (5 ** (1 - parse_variogram(text).gamma(normal.vectors(2))) - 1) / 4
        squares.append((np.array([direct.value, normal.value, own(normal.value), by_known(normal.value)]) - truth) ** 2)
    names = ("direct", "of the scores, unchanged", "converted, by the samples' histogram", "converted, by the true one")
    yield from map(list, zip(names, np.sqrt(np.mean(squares, axis=(0, 2))).tolist()))


def time_rows() -> Iterator[list[object]]:
    random, model = np.random.default_rng(5), parse_variogram("0.2 nugget + 0.8 spherical(200)")
    for count in (1_000, 10_000):
        data = random.uniform(0, 1000, (count, 2)), random.normal(size=count), LagOptions(15), model
        yield [f"{count:,}", thread_count(), seconds(partial(weighted_lags, *data), repeats=1)]


if __name__ == "__main__":
    kinds = [f"{kind}: {what}" for kind in ("sum only", "Isofact", "cells") for what in ("variance", "bias, %")]
    show("Pair weights at lags 1, 3 and 6, relative to equal weights", ["design", *kinds], pair_weight_rows())
    show("Clustered sites, model unknown: mean squared error", ["weights", "lags", "fitted model"], weighted_fit_rows())
    show("18 directions: mean squared error", ["lags", "directional points", "fitted model, to 100"], flexible_rows())
    show("Lognormal values with CV 2", ["standardized variogram", "rms error"], unit_rows())
    show("Time of pair weights, 15 lags", ["samples", "cores", "seconds"], time_rows())
