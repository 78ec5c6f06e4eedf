"""What a user may set about a model."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..laws.law import Law
from ..runtime.choices import BORDERS, DEFAULT_SEED, MODEL_TRENDS, TRENDS
from ..runtime.errors import require_choice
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

    trend: str = "automatic"
    borders: str = "automatic"
    alike: bool = False  # Whether all the variables matter alike, and not only as clues to the first.

    def __post_init__(self) -> None:
        require_choice("borders", self.borders, BORDERS)
        require_choice("trend", self.trend, MODEL_TRENDS)

    @property
    def degree(self) -> int:
        """The degree of the trend that was asked for. An automatic one starts from none."""
        return 0 if self.trend == "automatic" else TRENDS.index(self.trend)
