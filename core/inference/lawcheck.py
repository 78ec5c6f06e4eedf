"""Which law the samples follow, from how their madogram and indicator variograms go with their variogram.

The relations between these measures are those of Emery, "Conditional simulation of nongaussian random functions".
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import cKDTree
from scipy.special import gammaincinv

from ..laws.bivariate import expected, measured
from ..laws.law import GAUSSIAN, Law
from ..laws.marginals import Gamma, Normal
from ..laws.text import parse_law
from ..runtime.arrays import Array, generator, rounded, subset, weighted_quantile
from ..runtime.errors import IsofactError
from ..runtime.progress import set_progress
from ..transform.scores import sorted_scores
from ..variogram.structures import Variogram

FEWEST = 30  # Samples, under which the pairs are too few for any verdict. Set by hand.
BETAS = np.array([0, *np.geomspace(0.03, 60, 23), math.inf])
ALPHAS = (math.inf, 8, 4, 2, 1, 0.5, 0.25)  # the first is the normal marginal
CLEAR = (
    0.01  # The chance of such evidence from a gaussian field. It is strict, since the gaussian law has exact methods.
)
WORTHWHILE = 4.0  # a larger beta predicts no better than the gaussian law does
_CLEAR_GAP = 3.0  # Standard errors of the gap that count as clear. Set by hand.
_LOPSIDED = 0.3  # the mean score of near pairs; past it, they are too few in one quartile to compare the two
_MOST_SAMPLES, _MOST_PAIRS, _CLASSES, _DRAWS = (
    2000,
    3000,
    12,
    399,
)  # Limits on the work, set by hand. 399 draws make the chance a multiple of 1/400.
_RHO = 1 - np.linspace(0, 1, 41) ** 2
_TELLING = 0.9  # of the sill; pairs further apart say nothing of the law


class PairClasses(NamedTuple):
    """These are pairs, sorted by the model's variogram.

    Classes are narrowest near the origin, where laws differ most.
    """

    a: Array
    b: Array
    starts: Array

    def means(self, values: Array, weights: Array | float = 1.0) -> Array:
        """Return the weighted mean over the pairs of each class, along the last axis."""
        weights = np.broadcast_to(weights, self.a.shape) + 1e-12
        return np.add.reduceat(values * weights, self.starts, axis=-1) / np.add.reduceat(weights, self.starts)

    def of(self, index: int) -> slice:
        return slice(self.starts[index], [*self.starts[1:], len(self.a)][index])


@dataclass(frozen=True, eq=False)
class LawCheck:
    scores: Array
    pairs: PairClasses
    distances: Array  # the median of each class
    measures: Array  # [measure, class]
    beta: float
    beta_interval: tuple[float, float]  # of 90%, for this field: others under the same law would scatter more
    chance: float  # that a gaussian field gives so low a madogram
    gap: float  # of the indicator variogram at Q1 over that at Q3, in standard errors; NaN if that cannot be told
    alpha: float  # that fits the gap; infinite unless that is clear
    histogram_alpha: float  # of the gamma distribution with the samples' ratio of mean to median, or NaN
    hidden_share: float

    @property
    def fitted(self) -> Law:
        """The law that fits best, whether or not the evidence is clear."""
        beta, alpha = rounded(self.beta, 2), self.alpha
        if alpha < math.inf:
            return parse_law(f"laguerre({alpha}, {beta})" if beta < math.inf else f"bigamma({alpha})")
        return parse_law("mosaic" if beta == 0 else f"hermitian({beta})" if beta < math.inf else "gaussian")

    @property
    def is_mixed(self) -> bool:
        return self.chance <= CLEAR and self.beta <= WORTHWHILE

    @property
    def lows_connect(self) -> bool:
        return self.gap < -_CLEAR_GAP

    @property
    def recommended(self) -> Law:
        return self.fitted if self.is_mixed or self.alpha < math.inf else GAUSSIAN


def against_variogram(law: Law, gamma: Array) -> Array:
    """The law's MEASURES where its variogram of scores is `gamma`, [measure, ...]."""
    curves = _curves(law.marginal, law.beta)
    return np.array([np.interp(np.sqrt(gamma), np.sqrt(curves[0].clip(0)), curve) for curve in curves])


def check_law(points: Array, values: Array, weights: Array, scores: Array, variogram: Variogram, seed: int) -> LawCheck:
    """`variogram` is that of the scores under the gaussian law, whose fields set the bar for the evidence."""
    if len(points) < FEWEST:
        raise IsofactError(f"It takes {FEWEST} samples to say anything of a law, and some hundreds to be sure.")
    if not variogram.structures:
        raise IsofactError("The samples show no spatial structure, and then every law is the same. Use gaussian.")
    shape, tied = _histogram_alpha(values, weights), np.unique(values, return_counts=True)[1].max() / len(values)
    some, rng = _with_neighbours(points), generator(seed, "law")
    points, scores = points[some] - points[some].mean(axis=0), scores[some]
    correlation = variogram.covariance(points, points) / variogram.sill
    pairs = _pair_classes(correlation, rng)
    parts = measured(scores[pairs.a], scores[pairs.b])
    found = pairs.means(parts)
    set_progress(0.1)

    np.fill_diagonal(correlation, 1 + 1e-8)
    fields = (np.linalg.cholesky(correlation) @ rng.standard_normal((len(points), _DRAWS))).T.astype(np.float32)
    tiles, shares, gaussian, resampled = _tiles(points), weights[some] / weights[some].sum(), [], []
    for turn, field in enumerate(fields):
        set_progress(0.2 + 0.7 * turn / _DRAWS)
        order = np.argsort(field)  # scores are ranks, so each field gets the samples' own treatment
        field[order] = sorted_scores(shares[order])
        gaussian.append(pairs.means(measured(field[pairs.a], field[pairs.b])))
        resampled.append(pairs.means(parts, rng.exponential(size=tiles.max() + 1)[tiles[pairs.a]]))

    spread = max(float(np.std([_gap(one) for one in draws])) for draws in (gaussian, resampled))
    gap, alpha = _gap(found) / max(spread, 1e-12), math.inf
    if abs(_telling(found[0]) @ pairs.means(scores[pairs.a] + scores[pairs.b])) / 2 > _LOPSIDED:
        gap = math.nan
    if gap > _CLEAR_GAP:
        laws = [_law(alpha, _betas(alpha, [found])[0]) for alpha in ALPHAS[1:]]
        alpha = ALPHAS[1 + int(np.argmin([abs(_gap(against_variogram(law, found[0])) - _gap(found)) for law in laws]))]
    beta, *others = _betas(alpha, [found, *resampled])
    low, high = np.sort(others)[[_DRAWS // 20, -1 - _DRAWS // 20]]
    chance = (1 + sum(_flatness(one) <= _flatness(found) for one in gaussian)) / (1 + _DRAWS)
    apart = np.linalg.norm(points[pairs.a] - points[pairs.b], axis=1)
    distances = np.array([np.median(apart[pairs.of(index)]) for index in range(len(pairs.starts))])
    interval = float(min(low, beta)), float(max(high, beta))
    return LawCheck(scores, pairs, distances, found, float(beta), interval, chance, float(gap), alpha, shape, tied)


def gamma_shape(ratio: float) -> float:
    """Return the shape of the gamma distribution whose mean is this many times its median."""
    return float(brentq(lambda alpha: alpha / gammaincinv(alpha, 0.5) - ratio, 0.05, 100))


def _histogram_alpha(values: Array, weights: Array) -> float:
    median = weighted_quantile(values, weights, 0.5)
    ratio = weights @ values / median if values.min() >= 0 and median > 0 else 0.0
    return gamma_shape(ratio) if 1.01 < ratio < 1e4 else math.nan


def _with_neighbours(points: Array) -> Array:
    """Choose some of too many samples, each with its nearest. A plain subset would lose the short lags."""
    if len(points) <= _MOST_SAMPLES:
        return np.arange(len(points))
    return np.unique(cKDTree(points).query(points[subset(len(points), _MOST_SAMPLES // 4)], 4)[1])


def _pair_classes(correlation: Array, rng: np.random.Generator) -> PairClasses:
    a, b = np.triu_indices(len(correlation), 1)
    rho, first = correlation[a, b], max(len(correlation) // 8, 25)
    count = min(max(int(np.sum(rho > 1 - _TELLING)), 6 * first), len(rho))
    nearest = np.argsort(-rho, kind="stable")[:count]
    ends = np.geomspace(first, count, min(_CLASSES, int(math.log2(count / first)) + 1)).round().astype(int)
    classes = [rng.permutation(part)[:_MOST_PAIRS] for part in np.split(nearest, ends[:-1])]
    chosen = np.concatenate(classes)
    return PairClasses(a[chosen], b[chosen], np.cumsum([0, *map(len, classes[:-1])]))


def _tiles(points: Array) -> Array:
    """Return some dozens of patches with as many samples each.

    Pairs are resampled by patch, since near ones share samples.
    """
    side = int(np.clip(math.sqrt(len(points) / 12), 2, 7))
    strip = np.argsort(np.argsort(points[:, 0])) * side // len(points)
    return np.argsort(np.lexsort((points[:, 1], strip))) * side**2 // len(points)


def _telling(gamma: Array) -> Array:
    """Return the weight of each class: how far a mosaic's madogram lies from a gaussian's there, as a ratio."""
    distance = -np.log(np.clip(gamma, 0.05, _TELLING))
    return distance / distance.sum()


def _flatness(measures: Array) -> float:
    """Return the log of the madogram over a gaussian pair's. Mixing lowers it."""
    gamma = np.maximum(measures[0], 1e-12)
    return float(_telling(gamma) @ np.log(np.maximum(measures[1], 1e-12) / np.sqrt(gamma / math.pi)))


def _gap(measures: Array) -> float:
    low, high = measures[[2, 4]] @ _telling(measures[0])
    return float((low - high) / max(low + high, 1e-12))


def _betas(alpha: float, draws: list[Array]) -> Array:
    """Estimate beta for each set of measures, by least squares of the log of the madogram.

    Past the sill every law is gaussian.
    """
    gamma, madogram = np.maximum(np.swapaxes(draws, 0, 1)[:2], 1e-12)
    held = np.minimum(gamma, 1)
    theory = np.array([against_variogram(_law(alpha, beta), held)[1] for beta in BETAS]) * np.sqrt(gamma / held)
    return BETAS[(np.log(np.maximum(theory, 1e-12) / madogram) ** 2).sum(axis=2).argmin(axis=0)]


def _law(alpha: float, beta: float) -> Law:
    return Law("", Gamma(alpha) if alpha < math.inf else Normal(), beta)


@lru_cache(maxsize=256)
def _curves(marginal: Normal | Gamma, beta: float) -> Array:
    return np.maximum(expected(Law("", marginal, beta), _RHO, 200), 0)
