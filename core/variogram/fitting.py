"""Automatic fitting: the best variogram, and others that the samples also allow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

from ..arrays import Array, generator, subset
from ..blas import one_blas_thread
from ..choices import DEFAULT_SEED, METHODS
from ..errors import IsofactError, require_choice
from ..progress import Progress, counted
from . import families as f
from .criteria import ByLeastSquares, ByLikelihood, Criterion
from .experimental import LagOptions, Lags, experimental_variogram
from .likelihood import Likelihood
from .pair_weights import weighted_lags
from .pairs import Direction
from .structures import Variogram

FEWEST_SAMPLES = 10

# Gains in log-likelihood that earn a more elaborate model.
_GAIN_FOR_STRUCTURE = 2.5
_GAIN_FOR_NESTING = 2.0
_GAIN_FOR_ANISOTROPY = 3.0

_WARM_UP = 150  # steps of the random walk
_STEPS_PER_DRAW = 70


@dataclass(frozen=True)
class FitOptions:
    """Numbers in the `template` are pinned. Without one, shape, nesting and anisotropy are chosen too."""

    template: Variogram | None = None
    method: str = "likelihood"
    lags: LagOptions = field(default_factory=LagOptions)
    pair_weights: bool = False  # implies least squares
    is_rough: bool = False  # only shapes that rise straight from the origin may be chosen

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)


class Fit(NamedTuple):
    best: Variogram
    others: tuple[Variogram, ...] = ()  # drawn by their posterior probability; only their shapes are meant
    is_structured: bool = True

    @property
    def variograms(self) -> tuple[Variogram, ...]:
        return (self.best, *self.others)


@one_blas_thread()
def fit_variogram(
    points: Array,
    values: Array,
    drift: Array,
    options: FitOptions,
    progress: Progress,
    *,
    sill: float | None = None,
    error_variance: Array | float = 0.0,
    others: int = 0,
    seed: int = DEFAULT_SEED,
    guess: Variogram | None = None,
) -> Fit:
    """Fit the residuals of `values` from the columns of `drift`, holding the total at `sill` if it is given.

    Several sets of values, as columns, are fitted together. With pair weights, `guess` is the model that sets them.
    """
    if options.template and options.template.is_complete:
        return Fit(options.template)
    if len(points) < FEWEST_SAMPLES + drift.shape[1] - 1:
        raise IsofactError(
            f"There are too few samples to fit a variogram: {counted(len(points), 'usable sample')}, and it takes at "
            f"least {FEWEST_SAMPLES + drift.shape[1] - 1}. Add samples, or give a VARIOGRAM."
        )
    residuals = values - values.mean()
    residuals = residuals - drift @ np.linalg.lstsq(drift, residuals, rcond=None)[0]
    variance = float(residuals.var())
    if variance <= 1e-20 * values.var():
        raise IsofactError("The drift explains the values exactly, which leaves nothing to fit. Remove the drift.")

    scales = f.Scales.of(points)._replace(is_rough=options.is_rough)
    likelihood = ByLikelihood(Likelihood(points, drift, progress, error_variance), residuals)
    criterion: Criterion = likelihood
    if options.method == "least squares" or options.pair_weights:
        lags = _expected_lags(points, residuals, options, guess, progress.part(0, 0))
        criterion, others = ByLeastSquares(lags, scales.dimension, float(np.mean(error_variance))), 0
    search = _Search(criterion, progress, sill, variance, bool(np.any(error_variance)))
    if options.template:
        fitted = search.template(options.template, scales)
        return Fit(search.finish(fitted), search.walk(fitted, others, seed))

    best, nested, single = search.automatic(scales, elaborate=criterion is likelihood)
    if criterion is not likelihood:  # squares of correlated lags cannot tell structure from noise
        single = _Search(likelihood, progress, sill, variance, search.has_error).single(scales)
    if single.merit - likelihood.merit(Variogram(variance), free_scale=not search.has_error) < _GAIN_FOR_STRUCTURE:
        progress.warn(
            "No spatial structure was found: neighbouring samples are no more alike than distant ones (a pure nugget). "
            "The result is the prior: even, but for any drift. Sample closer, or give a VARIOGRAM."
        )
        noise = Variogram(sill or max(variance - float(np.mean(error_variance)), 1e-3 * variance))
        return Fit(noise.rounded(), search.walk(nested, others, seed), is_structured=False)
    return Fit(search.finish(best), search.walk(nested, others, seed))


@one_blas_thread()
def fit_lags(points: Array, lags: Sequence[Lags], template: Variogram | None, progress: Progress) -> Variogram:
    """By least squares alone. With no template, a nugget and one structure: anisotropic if the lags can show that."""
    if template and template.is_complete:
        return template
    scales = f.Scales.of(points)
    criterion = ByLeastSquares(lags, scales.dimension)
    values = np.concatenate([part.value[part.distance > 0] for part in lags])
    if not np.nansum(values) > 0:
        raise IsofactError("The variogram is 0 at every lag, so there is nothing to fit. Raise MAX_DISTANCE.")
    search = _Search(criterion, progress, None, float(np.nanmean(values)), False)
    if template:
        return search.finish(search.template(template, scales))
    vectors = np.vstack([part.vectors(scales.dimension) for part in lags])
    east, north = vectors[:, :2].T
    if scales.dimension == 3 and np.linalg.matrix_rank(np.column_stack([east**2 + north**2, vectors[:, 2] ** 2])) < 2:
        scales = scales._replace(dimension=2)  # no range of its own for the vertical
    if np.linalg.matrix_rank(np.column_stack([east**2, east * north, north**2])) < 3:
        return search.finish(search.single(scales, prior=0.0))
    return search.finish(search.anisotropic(scales))


@one_blas_thread()
def adjust_variogram(points: Array, sets: Array, drift: Array, variogram: Variogram, progress: Progress) -> Variogram:
    """The likeliest nugget, scale and common factor on the ranges: a quick refit that keeps the shape."""
    if not variogram.structures:
        return variogram
    smooth = Variogram(0.0, variogram.structures).with_unit_sill(10)
    nugget, scales = ndtri(np.clip(variogram.nugget / variogram.sill, 0.01, 0.99)), f.Scales.of(points)

    def build(p: Array) -> Variogram:
        share, reach = float(ndtr(min(nugget + p[0] / 3, 5))), scales.held(smooth.reach * math.exp(p[1] / 3))
        return replace(smooth.scaled(1 - share).stretched(reach / smooth.reach), nugget=share)

    search = _Search(ByLikelihood(Likelihood(points, drift, progress), sets), progress, None, 1.0, False)
    return search.finish(search.nearby(f.Family(build, 2)))


def _expected_lags(
    points: Array, values: Array, options: FitOptions, guess: Variogram | None, progress: Progress
) -> list[Lags]:
    """The mean over the sets."""
    wanted, some = lags_to_fit(options.lags, options.template, points.shape[1]), subset(len(points), 30_000)
    if options.pair_weights and guess:
        return weighted_lags(points, values, wanted, guess, progress)
    sets = values[some].reshape(len(some), -1).T
    each = [experimental_variogram(points[some], one, wanted, progress) for one in sets]
    plain = [parts[0]._replace(value=np.mean([part.value for part in parts], axis=0)) for parts in zip(*each)]
    return (
        weighted_lags(points, values, wanted, fit_lags(points, plain, None, progress), progress)
        if options.pair_weights
        else plain
    )


def lags_to_fit(lags: LagOptions, template: Variogram | None, dimension: int) -> LagOptions:
    """An anisotropic template needs directions, and gets a fan of them if none is given."""
    if template and any(len(s.ranges) > 1 for s in template.structures) and not lags.directions:
        directions = [Direction(azimuth, tolerance=15) for azimuth in range(0, 180, 30)]
        if dimension == 3:
            directions += [Direction(0, 90), *(Direction(azimuth, 45) for azimuth in range(0, 360, 60))]
        lags = replace(lags, directions=directions)
    return lags


class _Point(NamedTuple):
    family: f.Family
    parameters: Array
    merit: float
    free_scale: bool


class _Search:
    """Optimizes and samples by comparisons alone, so that rounding does not send two machines different ways."""

    def __init__(
        self, criterion: Criterion, progress: Progress, sill: float | None, variance: float, has_error: bool
    ) -> None:
        self._criterion, self._progress, self._sill, self._variance = criterion, progress, sill, variance
        self.has_error = has_error
        self._evaluations = 0

    def template(self, template: Variogram, scales: f.Scales) -> _Point:
        pinned = float(np.nansum(template.sills))
        if self._sill is not None and math.isnan(template.sill) and pinned >= self._sill:
            raise IsofactError(f"The pinned sills add up to {pinned:g}, of a total of {self._sill:g}. Lower them.")
        free_scale = self._sill is None and pinned == 0 and not self.has_error
        family = f.template_family(template, scales, 1.0 if free_scale else self._sill, self._variance)
        starts = np.vstack(
            [np.zeros(family.size), generator(0, "variograms").normal(0, 1.2, (12 * family.size, family.size))]
        )
        starts = np.vstack([starts, np.outer(scales.trials(), np.ones(family.size))])
        trials = sorted((self._at(family, start, free_scale) for start in starts), key=lambda point: -point.merit)
        free = range(family.size)
        best = max((self._climb(trial, free, prior=0.0) for trial in trials[:3]), key=lambda point: point.merit)
        return self._climb(best, free, prior=0.0, tolerance=1e-4)

    def single(self, scales: f.Scales, prior: float = 1.0) -> _Point:
        """The best nugget with one isotropic structure."""
        family, always = self._automatic_family(scales)
        free_scale = self._sill is None and not self.has_error

        def at(shape: float, nugget: float, length: float) -> _Point:
            parameters = np.zeros(family.size)
            parameters[[f.SHAPE, f.NUGGET, f.RANGE, f.SHARE]] = shape, nugget, length, f.ALONE
            return self._at(family, parameters, free_scale)

        coarse = max(
            (at(0.0, nugget, length) for nugget in (-0.8, 0.7) for length in scales.trials()),
            key=lambda point: point.merit,
        )
        starts = [at(shape, *coarse.parameters[[f.NUGGET, f.RANGE]]) for shape in scales.shapes]
        tolerance = 0.03 if prior else 1e-4
        fits = [self._climb(start, [f.NUGGET, f.RANGE, *always], prior, tolerance) for start in starts]
        return max(fits, key=lambda point: point.merit)

    def anisotropic(self, scales: f.Scales) -> _Point:
        """The best nugget with one anisotropic structure, with no prior. Each shape starts from its own azimuth."""
        single = self.single(scales, prior=0.0)
        free = [f.NUGGET, f.RANGE, f.STRETCH_NORTH, f.STRETCH_DIAGONAL, *self._automatic_family(scales)[1]]
        best = single
        for turn, shape in enumerate(f.SHAPE_VALUES):
            angle = 2 * math.pi * turn / len(f.SHAPE_VALUES)
            moves = {f.SHAPE: shape, f.STRETCH_NORTH: math.cos(angle), f.STRETCH_DIAGONAL: math.sin(angle)}
            for start in (self._moved(single, moves), self._moved(best, {f.SHAPE: shape})):
                best = max(best, self._climb(start, free, prior=0.0), key=lambda point: point.merit)
        return self._climb(best, free, prior=0.0, tolerance=1e-4)

    def automatic(self, scales: f.Scales, elaborate: bool) -> tuple[_Point, _Point, _Point]:
        """The chosen model, a nested one to start a walk from, and the best single structure."""
        single = self.single(scales, prior=float(elaborate))
        if not elaborate:
            return single, single, single
        free = [f.NUGGET, f.RANGE, *self._automatic_family(scales)[1]]
        both = [*free, f.SHARE, f.SECOND_RANGE]
        length = single.parameters[f.RANGE]
        starts = [
            self._moved(single, {f.SHAPE: shape, f.SHARE: share, f.RANGE: length + longer})
            for shape in scales.shapes
            for share, longer in ((1.0, 0.1), (0.0, 0.6), (-0.7, 1.5))
        ]
        nested = self._climb(max(starts, key=lambda point: point.merit), both)
        best, free = (nested, both) if nested.merit > single.merit + _GAIN_FOR_NESTING else (single, free)
        stretches = [f.STRETCH_NORTH, f.STRETCH_DIAGONAL]
        stretched = self._climb(best, stretches)
        if stretched.merit > best.merit + _GAIN_FOR_ANISOTROPY / 2:
            stretched = self._climb(stretched, free + stretches)
        nested = self._moved(nested, {index: stretched.parameters[index] for index in stretches})
        return stretched if stretched.merit > best.merit + _GAIN_FOR_ANISOTROPY else best, nested, single

    def nearby(self, family: f.Family) -> _Point:
        return self._climb(self._at(family, np.zeros(family.size), True), range(family.size), prior=0.1)

    def finish(self, point: _Point) -> Variogram:
        variogram = point.family.build(point.parameters)
        return (variogram.scaled(self._criterion.best_multiple(variogram)) if point.free_scale else variogram).rounded()

    def walk(self, point: _Point, count: int, seed: int) -> tuple[Variogram, ...]:
        """Draws from the posterior, by a Metropolis walk whose steps are tuned during its warm-up."""
        size = point.family.size
        if not count or not size:
            return ()
        rng = generator(seed, "variograms")
        steps = np.array([self._width(point, index) for index in range(size)]) * 2 / math.sqrt(size)
        path = []
        for turn in range(_WARM_UP + count * _STEPS_PER_DRAW):
            trial = self._at(point.family, point.parameters + steps * rng.normal(size=size), point.free_scale)
            accepted = math.log(1 - rng.random()) < _posterior(trial) - _posterior(point)
            point = trial if accepted else point
            if turn < _WARM_UP:
                steps *= 1.09 if accepted else 0.97
            path.append(point)
        draws = path[_WARM_UP + _STEPS_PER_DRAW - 1 :: _STEPS_PER_DRAW]
        return tuple(self.finish(draw) for draw in draws)

    def _width(self, point: _Point, index: int) -> float:
        """About the posterior's standard deviation along one parameter, as a power of two."""
        width = 1.0
        while width > 1 / 64:
            sides = [self._moved(point, {index: point.parameters[index] + step}) for step in (-width, width)]
            if sum(map(_posterior, sides)) - 2 * _posterior(point) > -2.5:
                break
            width /= 2
        return width

    def _automatic_family(self, scales: f.Scales) -> tuple[f.Family, list[int]]:
        """With the parameters that are free in every model of it."""
        family = f.automatic_family(scales)
        always = [f.VERTICAL] if scales.dimension == 3 else []
        if not self.has_error:
            return f.Family(lambda p: family.build(p).scaled(self._sill or 1.0), family.size), always
        with_sill = f.Family(
            lambda p: family.build(p).scaled(self._variance * 3.0 ** np.clip(p[-1], -9, 9)), family.size + 1
        )
        return with_sill, [*always, family.size]

    def _at(self, family: f.Family, parameters: Array, free_scale: bool) -> _Point:
        self._evaluations += 1
        self._progress.update(1 - math.exp(-self._evaluations / 600))
        return _Point(family, parameters, self._criterion.merit(family.build(parameters), free_scale), free_scale)

    def _moved(self, point: _Point, changes: dict[int, float]) -> _Point:
        parameters = point.parameters.copy()
        parameters[list(changes)] = list(changes.values())
        return self._at(point.family, parameters, point.free_scale)

    def _climb(self, start: _Point, free: Sequence[int], prior: float = 1.0, tolerance: float = 0.05) -> _Point:
        if not len(free):
            return start

        def loss(x: Array) -> float:
            return min(prior * float(x @ x) / 2 - self._moved(start, dict(zip(free, x))).merit, 1e300)

        first = start.parameters[list(free)]
        settings = {
            "initial_simplex": np.vstack([first, first + 0.5 * np.eye(len(free))]),
            "xatol": 2 * tolerance if prior else math.inf,
            "fatol": tolerance if prior else tolerance**2,
            "maxfev": (40 if prior else 150) * len(free),
        }
        return self._moved(start, dict(zip(free, minimize(loss, first, method="Nelder-Mead", options=settings).x)))


def _posterior(point: _Point) -> float:
    return point.merit - float(point.parameters @ point.parameters) / 2
