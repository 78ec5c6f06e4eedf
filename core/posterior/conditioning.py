"""The one place where a model's law decides how it is conditioned on samples."""

from __future__ import annotations

from ..data.survey.samples import Samples
from ..kriging.search import Neighbourhood
from ..model.model import Model
from .base import Posterior
from .disjunctive import DisjunctivePosterior
from .gaussian import GaussianPosterior
from .zones import ZonedPosterior


def condition(model: Model, samples: Samples, neighbourhood: Neighbourhood, expected_targets: int) -> Posterior:
    """Condition exactly under the gaussian law, and by disjunctive kriging under any other.

    The number of targets only decides whether compiling the kernels pays.
    """
    if model.zones:
        return ZonedPosterior(
            model, samples, lambda own, inside: condition(own, inside, neighbourhood, expected_targets)
        )
    if model.law.is_gaussian:
        return GaussianPosterior(model, samples, neighbourhood, expected_targets)
    return DisjunctivePosterior(model, samples, neighbourhood, expected_targets)
