"""Array types and helpers used throughout the core."""

from __future__ import annotations

from typing import Any

import numpy as np

from .choices import DEFAULT_SEED
from .errors import IsofactError

Array = np.ndarray

_STREAMS = (
    "despiking",
    "ordering",
    "variograms",
    "members",
    "folds",
    "probes",
    "subset",
    "realizations",
    "volumes",
    "hidden scores",
    "path",
    "law",
)


def generator(seed: int, purpose: str, *keys: int) -> np.random.Generator:
    """Return an independent random stream for each purpose, so that one step's draws never shift another's."""
    if seed < 0:
        raise IsofactError("The seed must be 0 or more.")
    return np.random.default_rng([seed, _STREAMS.index(purpose), *keys])


def chunks(count: int, size: int) -> list[slice]:
    size = max(1, size)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def within(values: Array, low: Array | float, high: Array | float) -> Array:
    """Do as `np.clip` does, which takes five times as long on a small array before numpy 1.25."""
    return np.minimum(np.maximum(values, low), high)


def ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """All the integers of several ranges, and which range each is from."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return starts[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner], owner


def subset(count: int, most: int) -> Array:
    """Sorted indices of all `count` items, or of a fixed random choice of `most`."""
    if count <= most:
        return np.arange(count)
    return np.sort(generator(DEFAULT_SEED, "subset").choice(count, most, replace=False))


def weighted_quantile(values: Array, weights: Array, probability: float | Array) -> Any:
    order = np.argsort(values, kind="stable")
    cumulative = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.interp(probability, cumulative, values[order])


def rounded(value: float, digits: int) -> float:
    """Round to significant digits."""
    return float(f"{value:.{digits}g}")


def number_text(value: float) -> str:
    """Return the shortest text that reads back as the same number."""
    text = repr(float(value))
    return text.removesuffix(".0")


def in_three_rows(points: Array) -> Array:
    """Return points in the kernels' layout, which has a row for each of three axes."""
    rows = np.zeros((3, len(points)))
    rows[: points.shape[1]] = points.T
    return rows
