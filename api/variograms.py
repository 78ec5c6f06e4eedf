"""The public functions for variograms. docs/variogram-tools.md describes their arguments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..core.choices import DEFAULT_SEED
from ..core.transform.fitting import TransformOptions, sample_scores
from ..core.variogram.experimental import LagOptions, experimental_variogram, lag_table
from ..core.variogram.pairs import Direction
from .inputs import Numbers, logged, numbers, read_input


def variogram(
    data: Any,
    field: str,
    *,
    lags: int = 15,
    max_distance: float | None = None,
    estimator: str = "variogram",
    cutoff: float | None = None,
    azimuths: Numbers = (),
    dip: float = 0.0,
    tolerance: float = 22.5,
    bandwidth: float = math.inf,
    scores: bool = False,
    seed: int = DEFAULT_SEED,
    xy: Sequence[str] | None = None,
    crs: Any = None,
    elevation: str | bool = False,
    nodata: Numbers = (),
) -> pd.DataFrame:
    """The experimental variogram: a row for each lag, with azimuth, lag, pairs, distance and gamma."""
    progress = logged()
    directions = [Direction(azimuth, dip, tolerance, bandwidth) for azimuth in numbers(azimuths, "azimuths")]
    options = LagOptions(lags, max_distance, directions, estimator, cutoff)
    samples = read_input(data, field, progress, xy=xy, crs=crs, elevation=elevation, nodata=nodata, merge=False).samples
    samples.require_variation()
    values = sample_scores(samples, TransformOptions(), seed, progress) if scores else samples.values
    return pd.DataFrame(lag_table(experimental_variogram(samples.points, values, options, progress)))
