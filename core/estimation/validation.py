"""Cross-validation of local distributions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, chunks, generator
from ..choices import DEFAULT_SEED, SCHEMES
from ..errors import IsofactError, require_choice
from ..inference import ModelOptions, infer_model
from ..kriging.search import Neighbourhood
from ..laws import Law
from ..model import Model
from ..progress import Progress, counted
from ..survey.samples import Samples
from .conditioning import Conditioned
from .disjunctive import Disjunctive
from .local import Local
from .mixture import Mixed, Mixture

LEVELS = np.arange(1, 40) / 40  # CRPS is twice the mean pinball loss over these quantiles
_P5, _P95 = 1, 37


def crps(quantiles: Array, observed: Array) -> Array:
    """For each target, from its quantiles at LEVELS, [level, target]."""
    error = observed - quantiles
    return 2 * np.maximum(LEVELS[:, None] * error, (LEVELS[:, None] - 1) * error).mean(axis=0)


@dataclass(frozen=True)
class ValidationOptions:
    scheme: str = "leave-one-out"
    folds: int = 10
    block_size: float | None = None
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        require_choice("scheme", self.scheme, SCHEMES)
        if self.folds < 2 or (self.block_size is not None and not self.block_size > 0):
            raise IsofactError("Validation takes 2 folds or more, and a block size above 0 or none.")


@dataclass(frozen=True, eq=False)
class Validation:
    """Each sample as predicted without it."""

    description: str
    fold: Array
    observed: Array
    mean: Array
    variance: Array
    low: Array  # P5
    high: Array  # P95
    scores: Array  # CRPS
    under: Array  # P(Z < observed)
    up_to: Array  # P(Z <= observed)
    censoring: Array

    @property
    def errors(self) -> Array:
        """Of the mean. A censored sample has one only where the mean is on the wrong side of its limit."""
        return _as_reported(self.mean, self.observed, self.censoring) - self.observed

    @property
    def is_inside(self) -> Array:
        """From P5 to P95, ends included; for a censored sample, as far as its limit tells."""
        low, high = (_as_reported(end, self.observed, self.censoring) for end in (self.low, self.high))
        slack = 1e-12 * np.abs(self.observed)
        return (self.observed >= low - slack) & (self.observed <= high + slack)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def crps(self) -> float:
        return float(self.scores.mean())

    @property
    def coverage(self) -> float:
        return float(self.is_inside.mean())

    @property
    def skill(self) -> float:
        """The share of the CRPS of the histogram alone that the model removes."""
        quantiles = _as_reported(np.quantile(self.observed, LEVELS)[:, None], self.observed, self.censoring)
        histogram = crps(quantiles, self.observed).mean()
        return 1 - self.crps / histogram if histogram else 0.0

    def accuracy(self, width: float) -> float:
        """The share of samples in the central interval of this probability. One on a spike counts in part."""
        low, high = (1 - width) / 2, (1 + width) / 2
        span = self.up_to - self.under
        inside = np.clip(np.minimum(self.up_to, high) - np.maximum(self.under, low), 0, None) / np.maximum(span, 1e-12)
        return float(np.mean(np.where(span > 1e-6, inside, (self.under >= low) & (self.under <= high))))

    def columns(self) -> dict[str, Array]:
        return {
            "fold": self.fold + 1.0,
            "observed": self.observed,
            "mean": self.mean,
            "variance": self.variance,
            "error": self.errors,
            "q5": self.low,
            "q95": self.high,
            "crps": self.scores,
        }


class _Multigaussian:
    def __init__(self, conditioned: Conditioned) -> None:
        self._conditioned, self._mixture = conditioned, Mixture(conditioned.model.members)
        # Targets may be scattered, and then the search looks at every sample for each.
        self.batch = min(conditioned.sites.batch, 2048, 200_000_000 // len(conditioned.samples))

    def at(self, targets: Array, rasters: Array) -> Local:
        return Mixed(self._mixture, *self._conditioned.at(targets, rasters))

    def left_out(self, which: Array) -> Local:
        return Mixed(self._mixture, *self._conditioned.leave_one_out(which))


def _predictor(
    model: Model, samples: Samples, neighbourhood: Neighbourhood, targets: int, progress: Progress
) -> _Multigaussian | Disjunctive:
    if model.law.is_gaussian:
        return _Multigaussian(Conditioned(model, samples, neighbourhood, targets, progress))
    return Disjunctive(model, samples, neighbourhood, targets, progress)


def leave_one_out(
    model: Model, samples: Samples, which: Array, neighbourhood: Neighbourhood, progress: Progress
) -> Validation:
    """Predict each of these samples from all the others, with the model fixed."""
    if len(samples) < 3:
        raise IsofactError(f"There are too few samples to validate: {len(samples)}. Add samples.")
    predictor = _predictor(model, samples, neighbourhood, len(which), progress)

    def work(part: slice) -> Array:
        return _judge(predictor.left_out(which[part]), model, samples, which[part], progress)

    results = np.hstack(list(progress.map(work, chunks(len(which), predictor.batch))))
    some = "" if len(which) == len(samples) else f" of {len(which):,} samples"
    return Validation(f"leave-one-out{some}, with the model fixed", np.arange(len(which)), *results)


def cross_validate(
    model: Model,
    samples: Samples,
    options: ValidationOptions,
    neighbourhood: Neighbourhood,
    progress: Progress,
    refit: ModelOptions | None = None,
) -> Validation:
    """With `refit`, each fold has its own model. Leave-one-out has too many folds for that, and never does."""
    if options.scheme == "leave-one-out":
        validation = leave_one_out(model, samples, np.arange(len(samples)), neighbourhood, progress)
    else:
        fold, description = _folds(samples, options)
        count = int(fold.max()) + 1
        results = np.empty((9, len(samples)))
        for index in range(count):
            step = progress.part(index / count, (index + 1) / count).quiet()
            kept, held = samples.only(fold != index), np.flatnonzero(fold == index)
            try:
                own = infer_model(kept, refit, step) if refit else model
            except IsofactError as error:
                raise IsofactError(
                    f"Without fold {index + 1} the model cannot be fitted; use more FOLDS. {error}"
                ) from error
            predictor = _predictor(own, kept, neighbourhood, len(held), step)
            for part in chunks(len(held), predictor.batch):
                at = held[part]
                results[:, at] = _judge(predictor.at(samples.points[at], samples.drift[at]), own, samples, at, step)
            step.update(1)
        how = "refitted for each fold" if refit else "fixed"
        validation = Validation(f"{description}, with the model {how}", fold, *results)
    if neighbourhood.radius and (alone := _without_neighbours(samples.points, validation.fold, neighbourhood.radius)):
        progress.warn(f"Judged {counted(alone, 'sample')} on the prior, having no other within the search radius.")
    progress.note(
        f"Validation by {validation.description}: RMSE {validation.rmse:.4g}, CRPS {validation.crps:.4g}, "
        f"and 90% intervals held {validation.coverage:.1%} of the samples."
    )
    return validation


def compare_laws(
    laws: Sequence[Law],
    model: Model,
    samples: Samples,
    modelling: ModelOptions,
    options: ValidationOptions,
    neighbourhood: Neighbourhood,
    progress: Progress,
    refit: bool,
) -> dict[Law, Validation]:
    """On the same folds. Each law gets a variogram of its own; unless there is a `refit`, the model's transform."""
    validations = {}
    for index, law in enumerate(laws):
        step, own = progress.part(index / len(laws), (index + 1) / len(laws)).quiet(), replace(modelling, law=law)
        fitted = infer_model(samples, own, step.part(0, 0.2), None if refit else model)
        found = cross_validate(fitted, samples, options, neighbourhood, step.part(0.2, 1), own if refit else None)
        progress.note(f"Under {law}: RMSE {found.rmse:.4g}, CRPS {found.crps:.4g}, coverage {found.coverage:.1%}.")
        validations[law] = found
    return validations


def comparison_table(validations: Mapping[Law, Validation]) -> dict[str, Array]:
    """`crps_error` is the standard error of the difference in CRPS from the first law."""
    found = list(validations.values())
    return {
        "law": np.array([str(law) for law in validations]),
        **{name: np.array([getattr(one, name) for one in found]) for name in ("rmse", "crps", "coverage")},
        "crps_error": np.array([np.std(one.scores - found[0].scores) / math.sqrt(len(one.scores)) for one in found]),
    }


def _without_neighbours(points: Array, fold: Array, radius: float) -> int:
    near = cKDTree(points).query_ball_point(points, radius)
    return sum(not (fold[others] != own).any() for own, others in zip(fold, near))


def _folds(samples: Samples, options: ValidationOptions) -> tuple[Array, str]:
    if options.scheme == "k-fold":
        unit, what = np.arange(len(samples)), "sample"
    else:
        plan = samples.points[:, :2] - samples.points[:, :2].min(axis=0)
        sides = plan.max(axis=0)
        blocks = 4 * options.folds
        size = options.block_size or max(math.sqrt(sides.prod() / blocks), sides.max() / blocks) or 1.0
        cells = np.floor(plan / size * (1 - 1e-9))
        unit, what = np.unique(cells, axis=0, return_inverse=True)[1].ravel(), f"block of {size:.4g} {samples.crs.unit}"
    units = int(unit.max()) + 1
    if units < 2:
        raise IsofactError("The samples all fall in one fold. Give a smaller BLOCK_SIZE, or add samples.")
    fold = (generator(options.seed, "folds").permutation(units) % options.folds)[unit]
    return fold, f"{counted(min(options.folds, units), 'fold')}, drawn by {what}"


def _judge(local: Local, model: Model, samples: Samples, which: Array, progress: Progress) -> Array:
    """The rows of a Validation, from `observed` on. A capped model is judged on capped values."""
    cap = model.members[0].anamorphosis.cap
    observed = np.minimum(samples.values[which], cap)
    censoring = np.where(
        samples.values[which] >= cap, np.minimum(samples.censoring[which], 0), samples.censoring[which]
    )
    progress.check()
    quantiles = local.quantiles(LEVELS)
    progress.check()
    under, up_to = (1 - local.exceedance(observed, or_equal) for or_equal in (True, False))
    under, up_to = np.where(censoring < 0, 0.0, under), np.where(censoring > 0, 1.0, up_to)
    scores = crps(_as_reported(quantiles, observed, censoring), observed)
    return np.array([observed, *local.moments(), quantiles[_P5], quantiles[_P95], scores, under, up_to, censoring])


def _as_reported(values: Array, observed: Array, censoring: Array) -> Array:
    """A censored sample cannot tell apart the values past its limit."""
    return np.where(censoring * (values - observed) > 0, observed, values)
