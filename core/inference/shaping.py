"""A model whose variogram is shaped by hand, total sill included."""

from __future__ import annotations

import math
from dataclasses import replace

from ..data.survey.samples import Samples
from ..model.model import Model
from ..variogram.structures import Variogram
from .choosing import infer_model
from .options import ModelOptions
from .variograms.fitting import FitOptions


def variogram_of_scores(model: Model) -> Variogram:
    """Return the likeliest member's, with its scale in the sill: the curve that should pass through the lags."""
    return model.variogram.scaled(model.members[0].scale ** 2).rounded()


def shaped_model(samples: Samples, variogram: Variogram, options: ModelOptions, saved: Model | None = None) -> Model:
    """The model whose `variogram_of_scores` is this one. The other members keep their spread about its scale."""
    model = infer_model(samples, replace(options, fit=FitOptions(variogram.with_unit_sill(10))), saved)
    if not model.law.is_gaussian:  # its sill is 1
        return model
    factor = math.sqrt(variogram.sill) / model.members[0].scale
    return replace(model, members=tuple(replace(member, scale=member.scale * factor) for member in model.members))
