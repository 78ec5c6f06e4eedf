"""What a user may set about a model."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..laws.law import Law
from ..runtime.choices import DEFAULT_SEED
from ..transform.fitting import TransformOptions
from .variograms.fitting import FitOptions


@dataclass(frozen=True)
class ModelOptions:
    transform: TransformOptions = field(default_factory=TransformOptions)
    fit: FitOptions = field(default_factory=FitOptions)
    hold_sill: bool = False  # fit with the sill at 1, where the default fits it freely and rescales
    uncertainty: bool = True  # False gives one member
    seed: int = DEFAULT_SEED
    score_sets: int | None = None  # so many are drawn by Gibbs sampling; None: some, if scores are hidden
    law: Law | None = None  # None: a saved model's, or else the gaussian
