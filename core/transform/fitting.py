"""Builds an anamorphosis from weighted samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..choices import PIECES, PRIORS
from ..errors import IsofactError, require_choice
from ..progress import Progress, counted
from ..survey.samples import Samples
from .anamorphosis import TAIL, Anamorphosis, Curve, Exponential, Lognormal, Piecewise, Tail
from .declustering import cell_sizes, cell_weights
from .scores import despiked_order, drawn_scores, normal_scores, sorted_scores

_ALL_ARE_KNOTS = 400  # distinct values; past this, knots are thinned to one in each step of the score
_KNOT_STEP = 0.02
_FEWEST_IN_TAIL = 10
_STEEPEST_TAIL = 2.0  # growth of ln z with the score; past the highest sample that is a factor of 20


@dataclass(frozen=True)
class TransformOptions:
    """`upper_bound` may be infinite, for a tail without end. None leaves a bound to the data."""

    decluster: bool = True
    cell_size: Sequence[float] = ()
    prior: str = "empirical"
    pieces: str = "linear"
    lower_bound: float | None = None
    upper_bound: float | None = None
    cap: float | None = None

    def __post_init__(self) -> None:
        require_choice("prior", self.prior, PRIORS)
        require_choice("pieces", self.pieces, PIECES)


def sample_weights(samples: Samples, options: TransformOptions, progress: Progress) -> Array:
    """The user's weights, or else cell declustering; they sum to 1."""
    if samples.weights is not None:
        weights, how = samples.weights / samples.weights.sum(), "Weighted by the weight field"
    elif options.decluster:
        sizes = cell_sizes(samples.points, options.cell_size)
        weights = cell_weights(samples.points, sizes)
        how = f"Declustered with cells of {' x '.join(f'{size:.4g}' for size in sizes)} {samples.crs.unit}"
    else:
        return np.full(len(samples), 1 / len(samples))
    progress.note(f"{how}: the mean goes from {samples.values.mean():.4g} to {weights @ samples.values:.4g}.")
    return weights


def sample_scores(samples: Samples, options: TransformOptions, seed: int, progress: Progress) -> Array:
    """Weighted, despiked normal scores."""
    return normal_scores(samples.points, samples.values, sample_weights(samples, options, progress), seed)


class Histogram:
    """The samples in ascending order, from which the likeliest transform or a plausible one is made."""

    def __init__(
        self, samples: Samples, weights: Array, options: TransformOptions, seed: int, progress: Progress
    ) -> None:
        order = despiked_order(samples.points, samples.values, seed)
        self._z, self._weights, self._options = samples.values[order], weights[order], options
        self._cap = math.inf if options.cap is None else float(options.cap)
        self._check(samples.name)
        _, first, size = np.unique(self._z, return_index=True, return_counts=True)
        if tied := int(size[size > 1].sum()):
            progress.note(f"{counted(tied, 'sample')} have tied values, and were put in order by blended despiking.")
        if capped := int(np.sum(self._z > self._cap)):
            progress.note(f"Capped {counted(capped, 'sample')} at {self._cap:g}. Results are of the capped values.")
        last = first + size - 1
        if len(first) > _ALL_ARE_KNOTS:
            step = np.floor(sorted_scores(self._weights) / _KNOT_STEP)[last]
            kept = np.diff(step, prepend=-np.inf) > 0
            kept[-1] = True
            first, last = first[kept], last[kept]
        self._knots = np.union1d(first, last)

    def likeliest(self) -> Anamorphosis:
        if self._options.prior == "lognormal":
            mean = float(self._weights @ np.log(self._z))
            return Lognormal(mean, math.sqrt(self._weights @ (np.log(self._z) - mean) ** 2), self._cap)
        if self._options.prior == "exponential":
            return Exponential(float(self._weights @ self._z), self._cap)
        return self._piecewise(sorted_scores(self._weights))

    def plausible(self, random: np.random.Generator) -> Anamorphosis:
        """A named prior has no doubt in its shape: its members differ in the mean and scale of their scores."""
        if self._options.prior != "empirical":
            return self.likeliest()
        return self._piecewise(drawn_scores(self._weights, random))

    def _check(self, name: str) -> None:
        options, low, high = self._options, self._z[0], self._z[-1]
        if options.prior != "empirical" and low <= 0:
            raise IsofactError(
                f"The {options.prior} prior needs values above 0, and '{name}' goes down to {low:g}. "
                "Use the empirical histogram."
            )
        if options.prior != "empirical" and (options.lower_bound, options.upper_bound) != (None, None):
            raise IsofactError(f"The {options.prior} prior has its own bounds. Leave them empty, or use a cap.")
        if options.lower_bound is not None and not -math.inf < options.lower_bound <= low:
            raise IsofactError(f"The lower bound must be at most the lowest sample, {low:g}. Lower it, or omit it.")
        if options.upper_bound is not None and not options.upper_bound >= high:
            raise IsofactError(f"The upper bound is under the highest sample, {high:g}. Raise it, or use a cap.")
        if not self._cap > low:
            raise IsofactError(f"The cap must be above the lowest sample, {low:g}, or the field is constant.")

    def _piecewise(self, scores: Array) -> Piecewise:
        options, values = self._options, self._z
        ramp = 1e-7 * np.arange(len(self._knots))  # drawn scores may all but coincide
        y, z = np.maximum.accumulate(scores[self._knots] - ramp) + ramp, values[self._knots]
        curves = _inner_curves(y, z, options.pieces)
        low, high = _tail_samples(values)
        # Drawn scores can all but coincide, so the slopes of the tails come from the likeliest, at the drawn spread.
        scores = sorted_scores(self._weights) * scores.std() / sorted_scores(self._weights).std()
        never_negative = values[0] >= 0

        if options.upper_bound is None:
            if never_negative and values[high].min() > 0:
                rate = _tail_rate(scores, values, high)
                curves.append(Curve(len(y) - 1, "exponential", rate))
                end = z[-1] * math.exp(TAIL * rate)
            else:
                end = z[-1] + TAIL * _slope(scores[high], values[high])
            y, z = np.append(y, y[-1] + TAIL), np.append(z, end)
            upper = Tail(float(end))
        else:
            gap = z[-1] if math.isinf(options.upper_bound) else options.upper_bound - z[-1]
            upper = Tail(float(options.upper_bound), _slope(scores[high], values[high]) / gap if gap > 0 else 1.0)

        slope = _slope(scores[low], values[low])
        if options.lower_bound is None and not never_negative:
            y, z = np.append(y[0] - TAIL, y), np.append(z[0] - TAIL * slope, z)
            curves = [curve._replace(knot=curve.knot + 1) for curve in curves]
            lower = Tail(float(z[0]))
        else:
            bound = float(options.lower_bound or 0.0)
            lower = Tail(bound, _slope(scores[low], np.log(values[low] - bound)) if z[0] > bound else 1.0)
        return Piecewise(y, z, lower, upper, tuple(curves), self._cap)


def _inner_curves(y: Array, z: Array, pieces: str) -> list[Curve]:
    rising = np.flatnonzero(np.diff(z) > 0).tolist()
    if pieces == "exponential":
        return [Curve(k, pieces, math.log(z[k + 1] / z[k]) / float(y[k + 1] - y[k])) for k in rising if z[k] > 0]
    return [Curve(k, pieces, 3.0) for k in rising] if pieces == "monomial" else []


def _tail_rate(scores: Array, values: Array, high: slice) -> float:
    """The growth of ln z over the top quarter. From few samples it is noisy, so it is held near that over all."""
    positive = values > 0
    whole = _slope(scores[positive], np.log(values[positive]))
    return min(_slope(scores[high], np.log(values[high])), whole * (1 + len(values) / 200), _STEEPEST_TAIL)


def _tail_samples(ascending: Array) -> tuple[slice, slice]:
    """The lowest and highest quarter, widened where that is few. The highest passes over a spike at the minimum."""
    count = len(ascending)
    above_least = int(np.searchsorted(ascending, ascending[0], side="right"))
    below_most = int(np.searchsorted(ascending, ascending[-1]))
    top = count - max((count - above_least) // 4, min(_FEWEST_IN_TAIL, count - above_least), 2)
    return slice(0, max(count // 4, _FEWEST_IN_TAIL, above_least + 1)), slice(min(top, below_most - 1), count)


def _slope(y: Array, z: Array) -> float:
    y = y - y.mean()
    return max(float(y @ (z - z[0]) / (y @ y)), 1e-300)
