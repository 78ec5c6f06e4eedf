"""A change of units as a user asks for it: from samples, a saved model, or both."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..choices import UNIT_METHODS
from ..errors import IsofactError, require_choice
from ..inference import ModelOptions, infer_model
from ..inference.scores import as_of_scores
from ..model import Model
from ..progress import Progress
from ..survey.samples import Samples
from ..transform.anamorphosis import Anamorphosis
from ..transform.fitting import TransformOptions
from ..transform.scores import place_in_tie
from .experimental import LagOptions, Lags, experimental_variogram, lag_table
from .pairs import Direction, principal_directions
from .structures import Variogram
from .units import BlockVariances, Change, block_variances, by_hermite, by_monte_carlo, refit

_FAR = 0.03  # of the sill; a refit that strays further gets a warning


@dataclass(frozen=True)
class ConversionOptions:
    """`model` gives the transform, the cap, the variogram of the scores and the seed; `block` a side, or each side."""

    model: ModelOptions = field(default_factory=ModelOptions)
    lags: LagOptions = field(default_factory=LagOptions)
    method: str = "hermite"
    standardize: bool = False
    block: Sequence[float] = ()

    def __post_init__(self) -> None:
        require_choice("method", self.method, UNIT_METHODS)


class Conversion(NamedTuple):
    """Without samples the lags are points on the model, with no pairs, and there is no direct variogram."""

    model: Model
    scores: Variogram
    change: Change
    mean: float
    variance: float
    sill: float  # the variance, or 1 if standardized
    score_lags: list[Lags]
    direct: list[Lags] | None
    refitted: Variogram
    misfit: float  # as a share of the sill
    blocks: BlockVariances | None

    def in_units(self, gamma: Array) -> Array:
        return self.sill * self.change(gamma)

    def table(self) -> dict[str, Array]:
        columns = lag_table(self.score_lags)
        vectors = np.vstack([part.vectors(self.model.dimension) for part in self.score_lags])
        return {
            **columns,
            "gamma": self.in_units(columns["gamma"]),
            "scores": columns["gamma"],
            "direct": lag_table(self.direct)["gamma"] if self.direct else np.full(len(vectors), np.nan),
            "model": self.in_units(self.scores.gamma(vectors)),
            "refitted": self.refitted.gamma(vectors),
        }


def convert_variogram(
    samples: Samples | None, saved: Model | None, options: ConversionOptions, progress: Progress
) -> Conversion:
    model, scores = _model(samples, saved, options.model, progress.part(0, 0.5))
    model.law.require_gaussian("A change of units")
    sides = _sides(options.block, model.dimension)
    uncapped = model.members[0].anamorphosis
    anamorphosis = _capped(uncapped, options.model.transform.cap, progress)
    mean, variance = anamorphosis.moments()
    if not variance > 1e-24 * mean**2:
        raise IsofactError("The transform is constant, so the values have no variogram. Raise CAP, or refit the model.")
    if options.method == "hermite":
        change = by_hermite(anamorphosis)
    else:
        change = by_monte_carlo(anamorphosis, options.model.seed, progress.part(0.5, 0.7))
    sill = 1.0 if options.standardize else variance
    wanted = replace(options.lags, directions=options.lags.directions or principal_directions(scores))
    if samples is None:
        score_lags, direct = _on_model(scores, wanted, model.dimension), None
    else:
        samples.require_variation()
        samples.require_measured("A change of units")
        normal = uncapped.scores(samples.values, place_in_tie(samples.points, samples.values, model.seed))
        values = np.minimum(samples.values, anamorphosis.cap)
        if normal.min() == normal.max() or values.min() == values.max():
            raise IsofactError("The samples are all past the cap or a bound of the model. Raise CAP, or omit MODEL.")
        values = values / values.std() if options.standardize else values
        score_lags = experimental_variogram(samples.points, normal / normal.std(), wanted, progress.part(0.7, 0.8))
        direct = experimental_variogram(samples.points, values, wanted, progress.part(0.8, 0.9))
    shape, misfit = refit(scores, change, model.dimension, progress)
    refitted = shape.rounded().with_unit_sill() if options.standardize else shape.scaled(sill).rounded()
    progress.note(f"The values have the mean {mean:.4g} and the variance {variance:.4g}.")
    progress.note(f"Variogram of the values{', standardized' * options.standardize}: {refitted}")
    if misfit > _FAR:
        progress.warn(f"The refitted variogram strays by up to {misfit:.0%} of the sill. See the column 'model'.")
    blocks = block_variances(scores, change, sill, sides) if sides else None
    if blocks:
        progress.note(f"The variance is {blocks.within:.4g} within blocks, and {blocks.between:.4g} between them.")
    return Conversion(model, scores, change, mean, variance, sill, score_lags, direct, refitted, misfit, blocks)


def _model(
    samples: Samples | None, saved: Model | None, options: ModelOptions, progress: Progress
) -> tuple[Model, Variogram]:
    """The likeliest member, before any new cap, and its variogram with sill 1."""
    if saved and saved.drift.rasters:
        raise IsofactError("The model has a drift, so its values have no one variogram. Fit it without DRIFT.")
    transform, template = replace(options.transform, cap=None), options.fit.template
    if samples is not None:
        options = replace(options, transform=transform, hold_sill=True, uncertainty=False)
        model = infer_model(samples, options, progress, saved)
        return model, model.variogram.with_unit_sill(10)
    if saved is None:
        raise IsofactError("There is nothing to convert. Give samples (INPUT and FIELD), or a MODEL.")
    if template and not template.is_complete:
        raise IsofactError("A ? in VARIOGRAM takes samples to fit. Give INPUT and FIELD, or every number.")
    if transform != TransformOptions():
        progress.warn("The model file holds its own transform, so of the transform settings only the cap was used.")
    scores = as_of_scores(template or saved.variogram, progress)
    progress.note(f"Variogram of the scores: {scores}")
    return replace(saved, law=options.law or saved.law), scores


def _capped(anamorphosis: Any, cap: float | None, progress: Progress) -> Anamorphosis:
    if cap is not None and not cap > anamorphosis.bounds[0]:
        raise IsofactError(f"The cap must be above the lowest possible value, {anamorphosis.bounds[0]:g}. Raise CAP.")
    if cap is not None and cap > anamorphosis.cap:
        progress.warn(f"The model is already capped at {anamorphosis.cap:g}, so the higher CAP changes nothing.")
    elif cap is not None:
        anamorphosis = replace(anamorphosis, cap=cap)
    if math.isfinite(anamorphosis.cap):
        progress.note(f"Results are of the values capped at {anamorphosis.cap:g}.")
    return anamorphosis


def _sides(given: Sequence[float], dimension: int) -> tuple[float, ...]:
    if len(given) not in (0, 1, dimension) or not all(0 < side < math.inf for side in given):
        raise IsofactError(f"Give BLOCK one size above 0, or {dimension} (one for each axis), or none.")
    return tuple(given) * (dimension if len(given) == 1 else 1)


def _on_model(scores: Variogram, options: LagOptions, dimension: int) -> list[Lags]:
    number = np.arange(1, options.lags + 1)
    distance = number / options.lags * (options.max_distance or 1.2 * scores.reach or 1.0)
    directions: Sequence[Direction | None] = options.directions or [None]
    empty = [Lags(direction, number, np.zeros(len(number)), distance, distance) for direction in directions]
    return [part._replace(value=scores.gamma(part.vectors(dimension))) for part in empty]
