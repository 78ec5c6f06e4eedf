"""Fits a model to samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, generator
from ..errors import IsofactError
from ..hidden.imputation import member_scores
from ..hidden.iteration import SETS, infer_scores
from ..kriging.drift import Drift
from ..laws import Law
from ..model import Member, Model
from ..progress import Progress
from ..survey.samples import Samples
from ..transform.anamorphosis import Anamorphosis
from ..transform.fitting import sample_weights
from ..transform.histogram import Histogram
from ..transform.scores import place_in_tie
from ..variogram.fitting import FEWEST_SAMPLES, Fit, FitOptions
from ..variogram.structures import Variogram
from .laws import fit_under
from .members import draw_members
from .options import ModelOptions
from .scores import ScoreFitter

# Up to this many samples: so many members, with so many variograms among them. More samples leave less doubt.
_SIZES = ((500, 32, 8), (2_000, 16, 4), (20_000, 8, 1), (math.inf, 1, 1))
FOR_HIDDEN = 8  # members at least, each with its own draw of the hidden scores


def fit_model(
    samples: Samples, options: ModelOptions, progress: Progress, transforms: Sequence[Anamorphosis] = ()
) -> tuple[Model, Array]:
    """The model, and the sets of scores that it was fitted to, [sample, set]. Given transforms are kept."""
    if len(samples) < 3:
        raise IsofactError(
            f"There are too few samples for a model: {len(samples)}. It takes at least {FEWEST_SAMPLES}."
        )
    samples.require_variation()
    if options.law and not options.law.is_gaussian:
        return _under_law(options.law, samples, options, progress, transforms)
    count, variograms = next((count, variograms) for most, count, variograms in _SIZES if len(samples) <= most)
    if samples.has_hidden_scores:
        count = max(count, FOR_HIDDEN)
    if not options.uncertainty or len(samples) < FEWEST_SAMPLES:
        count = 1
    drift = Drift.of(samples)
    fitter = ScoreFitter(samples, drift, options, min(variograms, count) - 1, progress)
    sets = SETS * samples.has_hidden_scores if options.score_sets is None else options.score_sets
    # Score sets decluster through the variogram. A user's own weights, or a named prior, fix the transform instead.
    if sets and not transforms and samples.weights is None and options.transform.prior == "empirical":
        members, fit, scores = _from_score_sets(samples, options, fitter, count, sets, progress)
    else:
        members, fit, scores = _from_transforms(samples, options, fitter, count, sets, transforms, progress)

    span = float(samples.values.min()), float(samples.values.max())
    unit = samples.crs.metres_per_unit
    model = Model(members, samples.name, span, drift, samples.dimension, unit, fit.is_structured, int(options.seed))
    if len(samples) < FEWEST_SAMPLES:
        progress.warn(f"With {len(samples)} samples the histogram is a guess, yet it is taken as known.")
        model = model.textbook()
    return model.with_mean_weights(fitter.columns), scores


def _under_law(
    law: Law, samples: Samples, options: ModelOptions, progress: Progress, transforms: Sequence[Anamorphosis]
) -> tuple[Model, Array]:
    """One member. Its transform and any hidden scores are found as if the law were gaussian."""
    if options.fit.template:
        law.require_possible(options.fit.template)
    if samples.drift_names:
        raise IsofactError(f"The law {law} cannot follow a drift. Leave DRIFT empty, or use the gaussian law.")
    # Hidden scores shape the transform, so they must be drawn under any given variogram. Otherwise none is needed.
    fit = FitOptions(options.fit.template if samples.has_hidden_scores else Variogram(1.0))
    plain = replace(options, fit=fit, hold_sill=False, uncertainty=samples.has_hidden_scores, law=None)
    model, scores = fit_model(samples, plain, progress.part(0, 0.5 * samples.has_hidden_scores), transforms)
    found = fit_under(law, samples.points, scores, options.fit, progress.part(0.5 * samples.has_hidden_scores, 1))
    member = Member(model.members[0].anamorphosis, found.best)
    progress.note(f"Under the law {law} the histogram and the variogram are taken as known.")
    return replace(model, members=(member,), is_structured=found.is_structured, law=law), scores


def _from_score_sets(
    samples: Samples, options: ModelOptions, fitter: ScoreFitter, count: int, sets: int, progress: Progress
) -> tuple[tuple[Member, ...], Fit, Array]:
    """Each member takes its transform from a set of its own."""
    progress.note("Sets of scores are drawn by Gibbs sampling, which orders ties and declusters through the variogram.")
    weights, rng = sample_weights(samples, options.transform, progress.quiet()), generator(options.seed, "members")
    histogram = Histogram(samples, weights, options.transform, options.seed, progress)
    fit, draws, scores = infer_scores(
        samples, histogram.classical, fitter.columns, fitter, count, sets, options.seed, progress
    )
    transforms = [histogram.through(scores[:, [k]], rng) for k in range(count)]
    others = draw_members(transforms, scores, fit, fitter, rng, own_scale=True)[1:]
    # The likeliest has the expected transform, and the mean and scale that the sets were drawn with.
    mean = fitter.likelihood.regress(fit.best, draws.sets).coefficients.mean(axis=1) if fitter.drift.rasters else [0.0]
    return (Member(histogram.through(draws.sets), fit.best, tuple(map(float, mean))), *others), fit, draws.sets


def _from_transforms(
    samples: Samples,
    options: ModelOptions,
    fitter: ScoreFitter,
    count: int,
    sets: int,
    transforms: Sequence[Anamorphosis],
    progress: Progress,
) -> tuple[tuple[Member, ...], Fit, Array]:
    """The transforms come first. With `sets`, hidden scores are drawn under the likeliest, and the fit is repeated."""
    rng = generator(options.seed, "members")
    if not transforms:
        weights = sample_weights(samples, options.transform, progress)
        histogram = Histogram(samples, weights, options.transform, options.seed, progress)
        transforms = [histogram.likeliest(), *(histogram.plausible(rng) for _ in range(count - 1))]
    transforms = [transforms[index % len(transforms)] for index in range(count)]
    place = place_in_tie(samples.points, samples.values, options.seed, samples.censoring)
    scores = np.column_stack([phi.scores(samples.values, place, samples.censoring) for phi in transforms])
    drawn = scores[:, :1]
    for copies in (SETS, SETS, max(sets, SETS)) if sets else ():
        guess = fitter(drawn, None, False, progress.part(0, 0).quiet())
        likeliest = draw_members(transforms[:1], drawn, guess, fitter, rng)
        drawn = member_scores(Model(likeliest * copies, drift=fitter.drift, seed=options.seed), samples, progress)
    fit = fitter(drawn, None, True, progress)
    return draw_members(transforms, scores, fit, fitter, rng, measure=drawn), fit, drawn
