"""From samples to a model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtri, ndtri

from .arrays import Array, generator
from .choices import DEFAULT_SEED
from .errors import IsofactError
from .kriging.drift import Drift
from .kriging.stability import with_least_nugget
from .model import Member, Model
from .progress import Progress, counted
from .space.crs import Crs
from .survey.samples import Samples
from .transform.anamorphosis import Anamorphosis, Piecewise, Tail
from .transform.fitting import Histogram, TransformOptions, sample_weights
from .transform.scores import place_in_tie
from .variogram.criteria import ByLikelihood
from .variogram.fitting import FEWEST_SAMPLES, Fit, FitOptions, fit_variogram
from .variogram.likelihood import Likelihood
from .variogram.structures import Variogram

# Up to this many samples: so many members, with so many variograms among them. More samples leave less doubt.
_SIZES = ((500, 32, 8), (2_000, 16, 4), (20_000, 8, 1), (math.inf, 1, 1))
_MOST_VARIANCE = 16.0  # of the scores, whose own is about 1


@dataclass(frozen=True)
class ModelOptions:
    transform: TransformOptions = field(default_factory=TransformOptions)
    fit: FitOptions = field(default_factory=FitOptions)
    hold_sill: bool = False  # fit with the sill at 1, where the default fits it freely and rescales
    uncertainty: bool = True  # False gives one member
    seed: int = DEFAULT_SEED


def infer_model(samples: Samples, options: ModelOptions, progress: Progress, saved: Model | None = None) -> Model:
    """Fit a model, or apply a saved one, whose variograms a given one replaces."""
    if saved is None:
        model = _fit(samples, options, progress, ())
    else:
        model = saved.suited_to(samples, progress)
        if options.transform != TransformOptions():
            progress.warn("The model file holds its own transform, so the transform settings were not used.")
        if options.fit.template:
            transforms = [member.anamorphosis for member in model.members]
            refitted = _fit(samples, replace(options, seed=model.seed), progress, transforms)
            model = replace(refitted, name=model.name, value_range=model.value_range)
        elif not model.is_structured:
            progress.warn("The model has no spatial structure, so the result is its prior: even, but for any drift.")
    model = model if options.uncertainty else model.textbook()
    progress.note(f"Variogram of the scores: {model.variogram}")
    members, variograms = counted(len(model.members), "member"), counted(len(model.by_variogram()), "variogram")
    progress.note(f"The model has {members}, with {variograms}.")
    return model


def model_without_samples(
    options: ModelOptions, crs: Crs, drift: Sequence[str], progress: Progress, saved: Model | None
) -> Model:
    """For unconditional simulation: a saved model, or the standard normal scores of a given variogram."""
    variogram = options.fit.template
    if not (variogram.is_complete if variogram else saved):
        raise IsofactError("With no samples there is nothing to fit. Give a MODEL, or a VARIOGRAM with every number.")
    if saved:
        model = saved.in_unit_of(crs, progress)
    else:
        scores = np.array([-9.0, 9.0])
        model = Model((Member(Piecewise(scores, scores, Tail(-9.0), Tail(9.0)), Variogram(1.0)),), "score")
        progress.note("With no model file there is no transform, so the values are standard normal scores.")
    model.require_drift(drift, progress)
    if variogram:
        variogram = variogram if drift else _relative(variogram, progress)
        model = replace(model, members=tuple(replace(member, variogram=variogram) for member in model.members))
    return model if options.uncertainty else model.textbook()


def _relative(variogram: Variogram, progress: Progress) -> Variogram:
    if math.isnan(variogram.sill) or abs(variogram.sill - 1) < 1e-9:
        return variogram
    progress.note(f"The given variogram has the sill {variogram.sill:g}. That of scores is 1, so it was rescaled.")
    return variogram.with_unit_sill(10)


def _fit(samples: Samples, options: ModelOptions, progress: Progress, transforms: Sequence[Anamorphosis]) -> Model:
    if len(samples) < 3:
        raise IsofactError(
            f"There are too few samples for a model: {len(samples)}. It takes at least {FEWEST_SAMPLES}."
        )
    samples.require_variation()
    count, variograms = next((count, variograms) for most, count, variograms in _SIZES if len(samples) <= most)
    if not options.uncertainty or len(samples) < FEWEST_SAMPLES:
        count = 1
    random = generator(options.seed, "members")
    if not transforms:
        weights = sample_weights(samples, options.transform, progress)
        histogram = Histogram(samples, weights, options.transform, options.seed, progress)
        transforms = [histogram.likeliest(), *(histogram.plausible(random) for _ in range(count - 1))]
    transforms = [transforms[index % len(transforms)] for index in range(count)]
    place = place_in_tie(samples.points, samples.values, options.seed)
    scores = np.column_stack([transform.scores(samples.values, place) for transform in transforms])

    drift = Drift.of(samples)
    columns = drift.columns(samples.points, samples.drift)
    held = options.hold_sill and not drift.rasters
    fit = _fit_scores(samples, scores[:, 0], columns, options, min(variograms, count) - 1, progress)
    likelihood = Likelihood(samples.points, columns, progress)
    if options.fit.template:
        fit = fit._replace(best=_plausible(fit.best, likelihood, scores[:, 0], progress))
    model = Model(
        _members(transforms, scores, fit, likelihood, held, random),
        samples.name,
        (float(samples.values.min()), float(samples.values.max())),
        drift,
        samples.dimension,
        samples.crs.metres_per_unit,
        fit.is_structured,
        int(options.seed),
    )
    if len(samples) >= FEWEST_SAMPLES:
        return model
    progress.warn(f"With {len(samples)} samples the histogram is a guess, yet it is taken as known. Expect surprises.")
    return model.textbook()


def _fit_scores(
    samples: Samples, scores: Array, drift: Array, options: ModelOptions, others: int, progress: Progress
) -> Fit:
    """With a drift the residual sill is below 1, and is left as it is. Otherwise every variogram gets the sill 1."""
    template, has_drift = options.fit.template, drift.shape[1] > 1
    fit_options = (
        replace(options.fit, template=_relative(template, progress)) if template and not has_drift else options.fit
    )
    is_pinned = template is not None and np.nansum(template.sills) > 0
    sill = 1.0 if (options.hold_sill or is_pinned) and not has_drift else None
    fit = fit_variogram(
        samples.points, scores, drift, fit_options, progress, sill=sill, others=others, seed=options.seed
    )
    if has_drift:
        return fit
    if abs(fit.best.sill - 1) > 0.005:
        progress.note(f"The fitted sill, {fit.best.sill:.3g}, was rescaled to 1.")
    if fit.best.sill > 1.5 and not options.uncertainty:
        progress.warn("Rescaling so large a sill makes one member overconfident. Hold the sill at 1 (SILL).")
    return Fit(fit.best.with_unit_sill(), tuple(other.with_unit_sill() for other in fit.others), fit.is_structured)


def _plausible(variogram: Variogram, likelihood: Likelihood, scores: Array, progress: Progress) -> Variogram:
    """A given variogram that is far too smooth could only explain the samples by a vast scale."""

    def is_plausible(trial: Variogram) -> bool:
        try:
            return ByLikelihood(likelihood, scores).best_multiple(trial) * trial.sill < _MOST_VARIANCE
        except np.linalg.LinAlgError:
            return False

    return with_least_nugget(variogram, is_plausible, progress)


def _members(
    transforms: Sequence[Anamorphosis],
    scores: Array,
    fit: Fit,
    likelihood: Likelihood,
    held: bool,
    random: np.random.Generator,
) -> tuple[Member, ...]:
    """Give each transform a variogram in turn, and draw its scale and mean. The first has the likeliest of both."""
    count, variograms = len(transforms), (fit.best, *fit.others)
    regressions = [likelihood.regress(variogram, scores) for variogram in variograms]
    # Stratified draws, so that a few members spread as evenly as many would.
    strata = (np.arange(count - 1) + 0.5) / max(count - 1, 1)
    chances = [np.append(0.5, random.permutation(strata)) for _ in range(1 + len(regressions[0].root))]
    members = []
    for k, transform in enumerate(transforms):
        regression = regressions[k % len(variograms)]
        # A drawn transform is rough, and that roughness is no evidence on the scale: only its spread is.
        squares = regression.squares[0] * scores[:, k].var() / scores[:, 0].var()
        scale = 1.0 if held else math.sqrt(squares / chdtri(regression.freedom, chances[0][k]))
        noise = ndtri([chance[k] for chance in chances[1:]])
        root = regression.root * np.sign(np.diag(regression.root))[:, None]
        mean = regression.coefficients[:, k] + scale * np.linalg.solve(root, noise)
        members.append(Member(transform, variograms[k % len(variograms)], tuple(mean.tolist()), scale))
    return tuple(members)
