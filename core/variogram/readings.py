"""What each estimator should read, in scores or in values, where the variogram of gaussian scores is gamma."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import owens_t

from ..arrays import Array
from ..transform.anamorphosis import Anamorphosis
from .units import by_hermite

_GAMMAS = 1 - np.cos(np.linspace(0, np.pi, 401))  # dense near 0, where some readings rise as its root
_CUTS = np.linspace(-6, 6, 601)


class Reading(NamedTuple):
    """A rising table, so that a point dragged on any plot can be taken back to the scores."""

    gammas: Array
    readings: Array

    def __call__(self, gamma: Array | float) -> Array:
        return np.interp(gamma, self.gammas, self.readings)

    def gamma(self, reading: float) -> float:
        return float(np.interp(reading, self.readings, self.gammas))


def reading_of(estimator: str, anamorphosis: Anamorphosis | None, cut: float = 0.0) -> Reading:
    """Of the scores, or of the values under an anamorphosis. An indicator is cut at the score `cut`."""
    if estimator == "indicator":
        readings = _indicator(np.array([cut]))[:, 0]
    elif anamorphosis is None:
        gammas = np.append(_GAMMAS, np.geomspace(2.1, 100, 100))
        return Reading(gammas, np.sqrt(gammas / np.pi) if estimator == "madogram" else gammas)
    elif estimator == "madogram":  # the integral of the indicator variograms over the cutoff
        readings = _indicator((_CUTS[1:] + _CUTS[:-1]) / 2) @ np.diff(anamorphosis(_CUTS))
    else:
        readings = by_hermite(anamorphosis)(_GAMMAS) * (anamorphosis.moments()[1] if estimator == "variogram" else 1)
    return Reading(_GAMMAS, np.maximum.accumulate(readings))


def _indicator(cuts: Array) -> Array:
    """[gamma, cut]."""
    return 2 * owens_t(cuts, np.sqrt(_GAMMAS / np.maximum(2 - _GAMMAS, 1e-300))[:, None])
