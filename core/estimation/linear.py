"""Kriging of raw values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..choices import TRENDS
from ..errors import IsofactError, require_choice
from ..kriging.drift import Drift
from ..kriging.engine import Kriging, Sites, vertical_stretch
from ..kriging.search import Neighbourhood
from ..kriging.stability import stabilized
from ..progress import Progress
from ..space.rasters import Raster, sample_rasters
from ..survey.samples import Samples
from ..variogram.fitting import FitOptions, fit_variogram, warn_of_short_ranges
from ..variogram.structures import Variogram
from .estimator import Estimates
from .local import NO_DRIFT, OUT_OF_REACH

_DRIFT_DROPPED = "neighbours that cannot tell the drift from a constant, so part of the drift was left out there"
_NEGATIVE = "a negative estimate though no sample is negative, as linear kriging allows; 'map' never gives one"
_WILD = "an estimate far outside the samples' range; a nugget, or less drift, would cure that"


@dataclass(frozen=True)
class KrigingOptions:
    fit: FitOptions = field(default_factory=FitOptions)
    neighbourhood: Neighbourhood = field(default_factory=Neighbourhood)
    known_mean: float | None = None
    trend: str = "none"
    dispersion_variance: float | None = None  # takes this less the variogram as the covariance; needs a known mean

    def __post_init__(self) -> None:
        require_choice("trend", self.trend, TRENDS)
        if self.dispersion_variance is not None and (self.known_mean is None or not self.dispersion_variance > 0):
            raise IsofactError("A dispersion variance must be above 0, and needs a known mean: 1 and 0 for scores.")


class LinearEstimates:
    """The estimator behind `krige`. With `nodes`, of the average over a block."""

    bands = {"estimate": ["estimate"], "variance": ["variance"]}

    def __init__(
        self,
        samples: Samples,
        options: KrigingOptions,
        drift: Sequence[Raster],
        targets: int,
        progress: Progress,
        nodes: Array | None = None,
    ) -> None:
        samples.require_measured("Kriging of raw values")
        is_simple = options.known_mean is not None
        if is_simple and (drift or options.trend != "none"):
            raise IsofactError("A known mean cannot go with a drift or a trend. Leave one of them empty.")
        self._rasters, self._nodes = drift, nodes
        self._drift = Drift.of(samples, TRENDS.index(options.trend))
        columns = self._drift.columns(samples.points, samples.drift)
        neighbourhood = options.neighbourhood.settled(len(samples))
        if 0 < (neighbourhood.count or 0) < columns.shape[1]:
            raise IsofactError(f"This drift takes at least {columns.shape[1]} neighbours. Raise NEIGHBORS.")
        variogram = _variogram(samples, columns, options.fit, progress)
        self._centre = float(np.median(samples.values)) if options.known_mean is None else options.known_mean
        self._range = (samples.values.min(), samples.values.max())
        values = samples.values - self._centre

        self._sites = Sites(samples.points, neighbourhood, targets, progress, vertical_stretch(variogram))
        if samples.error_variance.min() < 1e-8 * variogram.sill:
            variogram = stabilized(variogram, self._sites, values, progress)
        self.variogram = variogram
        self._lowered_by = variogram.sill - (options.dispersion_variance or variogram.sill)
        self._is_simple = is_simple and not self._lowered_by
        self._kriging = Kriging(
            self._sites, variogram, values, None if self._is_simple else columns, samples.error_variance
        )
        self.batch = max(self._sites.batch // (1 if nodes is None else max(len(nodes) // 8, 1)), 16)
        kind = (
            "Simple kriging" if is_simple else "Ordinary kriging" if columns.shape[1] == 1 else "Kriging with a drift"
        )
        progress.note(f"Variogram: {variogram}")
        progress.note(f"{kind}, of {'points' if nodes is None else 'blocks'}, from {neighbourhood}.")

    def __call__(self, targets: Array) -> Estimates:
        places = (
            [targets]
            if self._nodes is None or not (self._rasters or self._drift.degree)
            else targets + self._nodes[:, None]
        )
        columns = np.mean([self._drift.columns(at, sample_rasters(self._rasters, at)) for at in places], axis=0)
        no_drift, alone = np.isnan(columns).any(axis=1), self._sites.out_of_reach(targets)
        kriged = self._kriging.at(
            targets, None if self._is_simple else np.nan_to_num(columns), self._nodes, lowered_by=self._lowered_by
        )
        if (kriged.variance < -1e-9 * self.variogram.sill).any():
            raise IsofactError(
                "The dispersion variance less the variogram is not positive definite at these places, so it is no "
                "covariance. Use fewer NEIGHBORS, or leave it empty and rescale the variogram to that sill."
            )
        estimate, variance = np.where(
            no_drift | alone, np.nan, [kriged.estimate[0] + self._centre, np.maximum(kriged.variance, 0)]
        )
        low, high = self._range
        remarks = {
            NO_DRIFT: no_drift.sum(),
            OUT_OF_REACH: alone.sum(),
            _DRIFT_DROPPED: kriged.drift_dropped,
            _NEGATIVE: np.sum(estimate < -1e-9 * high) if low >= 0 else 0,
            _WILD: np.sum(np.abs(estimate - (low + high) / 2) > 1.5 * (high - low)) if high > low else 0,
        }
        layers = {"estimate": estimate[None], "variance": variance[None]}
        return Estimates(layers, Counter({remark: int(count) for remark, count in remarks.items()}))


def _variogram(samples: Samples, drift: Array, options: FitOptions, progress: Progress) -> Variogram:
    given = options.template
    if given is None or not given.is_complete:
        samples.require_variation()
        errors = samples.error_variance
        return fit_variogram(samples.points, samples.values, drift, options, progress, error_variance=errors).best
    warn_of_short_ranges(given, samples.points, progress)
    values = samples.values - samples.values.mean()
    variance = float(np.var(values - drift @ np.linalg.lstsq(drift, values, rcond=None)[0]))
    if len(samples) >= 10 and variance and not 0.2 < (given.sill + samples.error_variance.mean()) / variance < 5:
        progress.warn(
            f"The variogram's sill, {given.sill:g}, is far from the variance of the data, {variance:.4g}, so the "
            "kriging variance is likely off by as much. 'krige' takes a variogram of raw values, not of normal scores."
        )
    return given
