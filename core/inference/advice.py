"""The law to use for some samples, with its model and the evidence."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..arrays import subset
from ..errors import IsofactError
from ..estimation.validation import Validation, leave_one_out
from ..hidden.imputation import member_scores
from ..kriging.search import Neighbourhood
from ..laws import GAUSSIAN, Law
from ..model import Model
from ..progress import Progress
from ..survey.samples import Samples
from ..transform.fitting import sample_weights
from .choosing import infer_model
from .lawcheck import LawCheck, check_law
from .options import ModelOptions


class Advice(NamedTuple):
    check: LawCheck
    model: Model  # under the recommended law
    validations: dict[Law, Validation]  # of the gaussian law, and of any other that fits best
    options: ModelOptions  # that fit this model again, as to a fold


def advise(samples: Samples, options: ModelOptions, progress: Progress, saved: Model | None = None) -> Advice:
    """Check the law of the samples. A `saved` model keeps its transform, with its cap and bounds."""
    if samples.drift_names:
        raise IsofactError("Only the gaussian law can follow a drift. To check the law, fit the model without one.")
    gaussian = infer_model(samples, replace(options, law=GAUSSIAN), progress.part(0, 0.3), saved)
    quiet = progress.quiet()
    scores = member_scores(gaussian.textbook(), samples, quiet)[:, 0]
    weights = sample_weights(samples, options.transform, quiet)
    check = check_law(
        samples.points, samples.values, weights, scores, gaussian.variogram, options.seed, progress.part(0.3, 0.6)
    )
    models, fits = {GAUSSIAN: gaussian}, {GAUSSIAN: options.fit}
    if not check.fitted.is_gaussian:
        # A given variogram was of the scores. One with numbers to fit still says what shape to look for.
        given = options.fit.template
        is_kept = given and not given.is_complete and not check.fitted.refusal(given)
        fit = fits[check.fitted] = replace(options.fit, template=given if is_kept else None)
        models[check.fitted] = infer_model(
            samples, ModelOptions(fit=fit, law=check.fitted), quiet.part(0.6, 0.8), gaussian
        )
    some = subset(len(samples), 2000)
    validations = {
        law: leave_one_out(m, samples, some, Neighbourhood(), quiet.part(0.8, 1)) for law, m in models.items()
    }
    progress.note(f"The recommended law is {check.recommended}.")
    law = check.recommended
    return Advice(check, models[law], validations, replace(options, fit=fits[law], law=law))
