"""The public function for variograms. docs/variogram-tools.md describes its methods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..core.choices import DEFAULT_MIN_PAIRS, DEFAULT_SEED
from ..core.transform.fitting import TransformOptions, sample_scores
from ..core.variogram.experimental import LagOptions
from ..core.variogram.pairs import directions_of
from ..core.variogram.study import StudyOptions, study_variogram
from .inputs import Numbers, logged, numbers, read_input, template


def variogram(
    data: Any,
    field: str,
    *,
    lags: int = 15,
    max_distance: float | None = None,
    estimator: str = "variogram",
    cutoff: float | None = None,
    azimuths: Numbers = (),
    dips: Numbers = (),
    tolerance: float = 22.5,
    bandwidth: float = math.inf,
    scores: bool = False,
    pair_weights: bool = False,
    lag_method: str = "fixed",
    min_pairs: int = DEFAULT_MIN_PAIRS,
    variogram: str | None = None,
    seed: int = DEFAULT_SEED,
    xy: Sequence[str] | None = None,
    crs: Any = None,
    elevation: str | bool = False,
    nodata: Numbers = (),
    negative_limits: bool = False,
) -> pd.DataFrame:
    """The experimental variogram: a row for each lag, with azimuth, lag, pairs, distance and gamma.

    Pair weights, flexible lags and a `variogram` each bring a model, whose text is in `attrs["variogram"]`.
    """
    progress = logged()
    directions = directions_of(
        numbers(azimuths, "azimuths"), numbers(dips, "dips"), tolerance, bandwidth, bool(elevation)
    )
    wanted = LagOptions(lags, max_distance, directions, estimator, cutoff)
    options = StudyOptions(wanted, lag_method, min_pairs, pair_weights, template(variogram))
    samples = read_input(
        data,
        field,
        progress,
        xy=xy,
        crs=crs,
        elevation=elevation,
        nodata=nodata,
        negative_limits=negative_limits,
        merge=False,
    ).samples
    samples.require_variation()
    if not scores:
        samples.require_measured("A variogram of raw values")
    values = sample_scores(samples, TransformOptions(), seed, progress) if scores else samples.values
    study = study_variogram(samples.points, values, options, progress)
    table = pd.DataFrame(study.table())
    if study.model:
        table.attrs["variogram"] = str(study.model)
    return table
