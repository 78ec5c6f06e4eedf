"""The model that a run uses: fitted, saved, or given."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import subset
from ..errors import IsofactError
from ..model import Member, Model
from ..progress import Progress, counted
from ..space.crs import Crs
from ..survey.samples import Samples
from ..transform.anamorphosis import Piecewise, Tail
from ..transform.fitting import TransformOptions
from ..variogram.fitting import FEWEST_SAMPLES, warn_of_short_ranges
from ..variogram.likelihood import Likelihood
from ..variogram.structures import Variogram
from .fitting import FOR_HIDDEN, fit_model
from .options import ModelOptions
from .scores import as_of_scores

_MISFIT = 2.5  # a ratio of deviations that 20 samples of the right model pass with a chance under 1 in 10,000


def infer_model(samples: Samples, options: ModelOptions, progress: Progress, saved: Model | None = None) -> Model:
    """Fit a model, or apply a saved one, whose variograms a given variogram or another law replaces."""
    if saved is None:
        model = fit_model(samples, options, progress)[0]
    else:
        model = saved.suited_to(samples, progress)
        if options.transform != TransformOptions():
            progress.warn("The model file holds its own transform, so the transform settings were not used.")
        law = options.law or model.law
        if options.fit.template or law != model.law:
            transforms = [member.anamorphosis for member in model.members]
            refitted = fit_model(samples, replace(options, seed=model.seed, law=law), progress, transforms)[0]
            model = replace(refitted, name=model.name, value_range=model.value_range)
        elif model.is_structured:
            warn_of_short_ranges(model.variogram, samples.points, progress)
            _warn_of_misfit(model, samples, progress)
        else:
            progress.warn("The model has no spatial structure, so the result is its prior: even, but for any drift.")
        if options.uncertainty:
            _warn_of_unweighted_mean(model, samples, progress)
    model = model if options.uncertainty else model.textbook()
    if samples.has_hidden_scores and len(model.members) == 1:  # one model, but not one draw of those
        model = replace(model, members=model.members * 2 * FOR_HIDDEN)
    if (under := samples.censoring < 0).any():
        lowest = samples.values[under].min()
        progress.note(
            f"Under the lowest limit, {lowest:g}, the histogram is an assumed tail, which falls to "
            f"{model.members[0].anamorphosis.bounds[0]:g}. {model.members[0].anamorphosis.share_under(lowest):.1%} "
            "of the mean rests on it."
        )
    if not model.law.is_gaussian:
        progress.note(f"Variogram under the law {model.law}: {model.variogram}")
        return model
    progress.note(f"Variogram of the scores: {model.variogram}")
    members, variograms = counted(len(model.members), "member"), counted(len(model.by_variogram()), "variogram")
    progress.note(f"The model has {members}, with {variograms}.")
    return model


def _warn_of_misfit(model: Model, samples: Samples, progress: Progress) -> None:
    """Warn if the samples vary far more or far less than a saved model says, or lie far from its mean."""
    member, some = model.members[0], subset(len(samples), 500)
    if len(some) < 2 * FEWEST_SAMPLES or samples.has_hidden_scores or not model.law.is_gaussian:
        return
    points, columns = samples.points[some], model.drift.columns(samples.points[some], samples.drift[some])
    residuals = member.anamorphosis.scores(samples.values[some], np.full(len(some), 0.5)) - columns @ member.mean
    # A little nugget keeps a smooth variogram from magnifying the transform's small steps.
    variogram = replace(member.variogram, nugget=max(member.variogram.nugget, 0.01 * member.variogram.sill))
    regression = Likelihood(points, np.ones((len(some), 1)), progress.quiet()).regress(variogram, residuals[:, None])
    ratio = math.sqrt(regression.squares[0] / regression.freedom) / member.scale
    is_shifted = abs(residuals.mean()) > 3 * member.widest
    if is_shifted or ratio > _MISFIT or (ratio < 1 / _MISFIT and variogram == member.variogram):
        said = (
            "lie far from the model's mean" if is_shifted else f"scatter {ratio:.2g} times as widely as the model says"
        )
        progress.warn(
            f"The samples {said}, so its intervals and probabilities cannot be trusted. The file may have been "
            "edited, or be of another site. Leave MODEL empty to have one fitted."
        )


def _warn_of_unweighted_mean(model: Model, samples: Samples, progress: Progress) -> None:
    """Files of format version 1 weight their members equally, which can leave the mean too high."""
    if any(member.mean_weight != 1 for member in model.members):
        return
    columns = model.drift.columns(samples.points, samples.drift)
    weighted, means = model.with_mean_weights(columns), model.prior_means(columns)
    if weighted is not model and (excess := means.mean() / (means @ weighted.mean_weights) - 1) > 0.1:
        progress.warn(
            f"The model file is from an earlier release, and keeps its answers. A few of its members have heavy "
            f"tails, which raise means and totals by up to {excess:.0%}. Fit the model again to correct that."
        )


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
    law = options.law or model.law
    if law != model.law and not variogram:
        progress.note(f"With no samples to refit it to, the model's variogram is kept under the law {law}.")
    if variogram:
        variogram = variogram if drift else as_of_scores(variogram, progress)
        model = replace(model, members=tuple(replace(member, variogram=variogram) for member in model.members))
    model = replace(model, law=law)
    law.require_possible(model.variogram)
    return model if options.uncertainty and law.is_gaussian else model.textbook()
