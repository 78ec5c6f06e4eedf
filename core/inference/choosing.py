"""The model that a run uses: fitted, saved, or given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import IsofactError
from ..model import Member, Model
from ..progress import Progress, counted
from ..space.crs import Crs
from ..survey.samples import Samples
from ..transform.anamorphosis import Piecewise, Tail
from ..transform.fitting import TransformOptions
from ..variogram.structures import Variogram
from .fitting import FOR_HIDDEN, fit_model
from .options import ModelOptions
from .scores import as_of_scores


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
        elif not model.is_structured:
            progress.warn("The model has no spatial structure, so the result is its prior: even, but for any drift.")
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
