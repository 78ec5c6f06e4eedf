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
from .hidden.imputation import member_scores
from .hidden.iteration import SETS, infer_scores
from .kriging.drift import Drift
from .kriging.stability import with_least_nugget
from .model import Member, Model
from .progress import Progress, counted
from .space.crs import Crs
from .survey.samples import Samples
from .transform.anamorphosis import Anamorphosis, Piecewise, Tail
from .transform.fitting import TransformOptions, sample_weights
from .transform.histogram import Histogram
from .transform.scores import place_in_tie
from .variogram.criteria import ByLikelihood
from .variogram.fitting import FEWEST_SAMPLES, Fit, FitOptions, adjust_variogram, fit_variogram
from .variogram.likelihood import Likelihood
from .variogram.structures import Variogram

# Up to this many samples: so many members, with so many variograms among them. More samples leave less doubt.
_SIZES = ((500, 32, 8), (2_000, 16, 4), (20_000, 8, 1), (math.inf, 1, 1))
_FOR_HIDDEN = 8  # members at least, each with its own draw of the hidden scores
_MOST_VARIANCE = 16.0  # of the scores, whose own is about 1


@dataclass(frozen=True)
class ModelOptions:
    transform: TransformOptions = field(default_factory=TransformOptions)
    fit: FitOptions = field(default_factory=FitOptions)
    hold_sill: bool = False  # fit with the sill at 1, where the default fits it freely and rescales
    uncertainty: bool = True  # False gives one member
    seed: int = DEFAULT_SEED
    score_sets: int | None = None  # so many are drawn by Gibbs sampling; None: some, if scores are hidden


def infer_model(samples: Samples, options: ModelOptions, progress: Progress, saved: Model | None = None) -> Model:
    """Fit a model, or apply a saved one, whose variograms a given one replaces."""
    if saved is None:
        model = fit_model(samples, options, progress)[0]
    else:
        model = saved.suited_to(samples, progress)
        if options.transform != TransformOptions():
            progress.warn("The model file holds its own transform, so the transform settings were not used.")
        if options.fit.template:
            transforms = [member.anamorphosis for member in model.members]
            refitted = fit_model(samples, replace(options, seed=model.seed), progress, transforms)[0]
            model = replace(refitted, name=model.name, value_range=model.value_range)
        elif not model.is_structured:
            progress.warn("The model has no spatial structure, so the result is its prior: even, but for any drift.")
    model = model if options.uncertainty else model.textbook()
    if samples.has_hidden_scores and len(model.members) == 1:  # one model, but not one draw of those
        model = replace(model, members=model.members * 2 * _FOR_HIDDEN)
    if (under := samples.censoring < 0).any():
        lowest = samples.values[under].min()
        progress.note(
            f"Under the lowest limit, {lowest:g}, the histogram is an assumed tail, which falls to "
            f"{model.members[0].anamorphosis.bounds[0]:g}. {model.members[0].anamorphosis.share_under(lowest):.1%} "
            "of the mean rests on it."
        )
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


def fit_model(
    samples: Samples, options: ModelOptions, progress: Progress, transforms: Sequence[Anamorphosis] = ()
) -> tuple[Model, Array]:
    """The model, and the sets of scores that it was fitted to, [sample, set]. Given transforms are kept."""
    if len(samples) < 3:
        raise IsofactError(
            f"There are too few samples for a model: {len(samples)}. It takes at least {FEWEST_SAMPLES}."
        )
    samples.require_variation()
    count, variograms = next((count, variograms) for most, count, variograms in _SIZES if len(samples) <= most)
    count = (
        max(count, _FOR_HIDDEN * samples.has_hidden_scores)
        if options.uncertainty and len(samples) >= FEWEST_SAMPLES
        else 1
    )
    random, drift = generator(options.seed, "members"), Drift.of(samples)
    columns = drift.columns(samples.points, samples.drift)
    fitter = _ScoreFitter(samples, columns, options, min(variograms, count) - 1, progress)
    wants_sets = samples.has_hidden_scores if options.score_sets is None else options.score_sets > 0
    # Score sets decluster through the variogram. A user's own weights, or a named prior, fix the transform instead.
    is_free = wants_sets and not transforms and samples.weights is None and options.transform.prior == "empirical"
    if not transforms:
        weights = sample_weights(samples, options.transform, progress.quiet() if is_free else progress)
        histogram = Histogram(samples, weights, options.transform, options.seed, progress)

    if is_free:
        progress.note("Tied and censored samples have hidden scores, so sets of scores are drawn by Gibbs sampling.")
        fit, draws, scores = infer_scores(
            samples, histogram.classical, columns, fitter, count, options.score_sets or 0, options.seed, progress
        )
        sets, transforms = draws.sets, [histogram.through(scores[:, [k]], random) for k in range(count)]
        members = list(_members(transforms, scores, fit, fitter, random, own_scale=True))
        # The likeliest member has the expected transform, and the mean and scale that the sets were drawn with.
        mean = fitter.likelihood.regress(fit.best, sets).coefficients.mean(axis=1) if drift.rasters else [0.0]
        members[0] = Member(histogram.through(sets), fit.best, tuple(map(float, mean)))
    else:
        transforms = transforms or [histogram.likeliest(), *(histogram.plausible(random) for _ in range(count - 1))]
        transforms = [transforms[index % len(transforms)] for index in range(count)]
        place = place_in_tie(samples.points, samples.values, options.seed, samples.censoring)
        scores = np.column_stack(
            [transform.scores(samples.values, place, samples.censoring) for transform in transforms]
        )
        sets = scores[:, :1]
        for rounds_left in (2, 1, 0) if wants_sets else ():
            guess = fitter(sets, None, False, progress.part(0, 0).quiet())
            first = _members(transforms[:1], sets, guess, fitter, generator(options.seed, "members"))[0]
            copies = (first,) * (SETS if rounds_left else max(options.score_sets or 0, SETS))
            sets = member_scores(Model(copies, drift=drift, seed=options.seed), samples, progress)
        fit = fitter(sets, None, True, progress)
        members = list(_members(transforms, scores, fit, fitter, random, measure=sets))

    span = float(samples.values.min()), float(samples.values.max())
    unit = samples.crs.metres_per_unit
    model = Model(
        tuple(members), samples.name, span, drift, samples.dimension, unit, fit.is_structured, int(options.seed)
    )
    if len(samples) < FEWEST_SAMPLES:
        progress.warn(f"With {len(samples)} samples the histogram is a guess, yet it is taken as known.")
        model = model.textbook()
    return model, sets


class _ScoreFitter:
    """With a drift the residual sill is below 1, and is left as it is. Otherwise every variogram gets the sill 1."""

    def __init__(self, samples: Samples, drift: Array, options: ModelOptions, others: int, progress: Progress) -> None:
        self._points, self._drift, self._others, self._options = samples.points, drift, others, options
        self._has_drift, template = drift.shape[1] > 1, options.fit.template
        self._fit = (
            replace(options.fit, template=_relative(template, progress))
            if template and not self._has_drift
            else options.fit
        )
        self.is_held = options.hold_sill and not self._has_drift
        is_pinned = template is not None and np.nansum(template.sills) > 0 and not self._has_drift
        self._sill = 1.0 if self.is_held or is_pinned else None
        self.likelihood = Likelihood(samples.points, drift, progress)

    def __call__(self, sets: Array, current: Variogram | None, is_last: bool, progress: Progress) -> Fit:
        """Before the last fit, and where nothing is pinned, the current variogram is only adjusted."""
        if current and not is_last and self._fit == FitOptions(lags=self._fit.lags) and not self.is_held:
            fit = Fit(adjust_variogram(self._points, sets, self._drift, current, progress))
        else:
            others, seed = self._others * is_last, self._options.seed
            fit = fit_variogram(
                self._points,
                sets,
                self._drift,
                self._fit,
                progress,
                sill=self._sill,
                others=others,
                seed=seed,
                guess=current,
            )
        if self._fit.template:
            fit = fit._replace(best=_plausible(fit.best, self.likelihood, sets, progress))
        if self._has_drift:
            return fit
        if abs(fit.best.sill - 1) > 0.005 and self._sill is None:
            progress.note(f"The fitted sill, {fit.best.sill:.3g}, was rescaled to 1.")
        if fit.best.sill > 1.5 and not self._options.uncertainty:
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
    fitter: _ScoreFitter,
    random: np.random.Generator,
    own_scale: bool = False,
    measure: Array | None = None,
) -> tuple[Member, ...]:
    """Give each transform a variogram in turn, and draw its scale and mean. The first has the likeliest of both.

    A transform drawn without the variogram is rough, and that is no evidence on the scale. So unless they have their
    `own_scale`, the members take that of the scores in `measure`, times the ratio of their spreads.
    """
    count, variograms, likelihood = len(transforms), fit.variograms, fitter.likelihood
    measure = scores if measure is None else measure
    misfits = [likelihood.regress(variogram, measure).squares.mean() for variogram in variograms]
    regressions = [likelihood.regress(variogram, scores) for variogram in variograms]
    # Stratified draws, so that a few members spread as evenly as many would.
    strata = (np.arange(count - 1) + 0.5) / max(count - 1, 1)
    chances = [np.append(0.5, random.permutation(strata)) for _ in range(1 + len(regressions[0].root))]
    members = []
    for k, transform in enumerate(transforms):
        regression = regressions[k % len(variograms)]
        squares = (
            regression.squares[k]
            if own_scale
            else misfits[k % len(variograms)] * scores[:, k].var() / scores[:, 0].var()
        )
        scale = 1.0 if fitter.is_held else math.sqrt(squares / chdtri(regression.freedom, chances[0][k]))
        noise = ndtri([chance[k] for chance in chances[1:]])
        root = regression.root * np.sign(np.diag(regression.root))[:, None]
        mean = regression.coefficients[:, k] + scale * np.linalg.solve(root, noise)
        members.append(Member(transform, variograms[k % len(variograms)], tuple(mean.tolist()), scale))
    return tuple(members)
