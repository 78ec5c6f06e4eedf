"""Infers the variogram of scores that are partly hidden: draw sets, fit to them all, and repeat."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, generator
from ..progress import Progress
from ..survey.samples import Samples
from ..variogram.fitting import Fit
from ..variogram.likelihood import Likelihood
from ..variogram.structures import Variogram
from .precision import Factors
from .sampler import Draws, RankSampler, compiled_moves

SETS = 25
_ROUNDS = 4  # a fixed number: Monte Carlo noise would defeat a tolerance

# From sets of scores, the current variogram if there is one, whether this is the last fit, and its progress.
Fitter = Callable[[Array, "Variogram | None", bool, Progress], Fit]


class Inference(NamedTuple):
    fit: Fit
    draws: Draws  # under the best variogram
    for_members: Array  # [sample, member], each drawn under its member's variogram


def infer_scores(
    samples: Samples, start: Array, drift: Array, fit: Fitter, members: int, sets: int, seed: int, progress: Progress
) -> Inference:
    """`start` is despiked classical scores. The fit is to the sets, never to their mean, which is too smooth."""
    kernel = compiled_moves(len(samples) * 20 * (_ROUNDS * 85 + 3 * sets + 6 * members), progress)
    sampler = RankSampler(samples.values, samples.censoring, start, generator(seed, "hidden scores"), kernel)
    factors, steps = Factors(samples.points, progress), np.linspace(0, 0.6, _ROUNDS + 1)
    likelihood = Likelihood(samples.points, drift, progress) if drift.shape[1] > 1 else None
    current = start[:, None]

    def draw(variogram: Variogram, count: int, step: Progress, burn_in: int = 20) -> Draws:
        mean = drift @ likelihood.regress(variogram, current).coefficients.mean(axis=1) if likelihood else None
        return sampler.draw(factors.of(variogram), count, step, mean, burn_in)

    variogram = None
    for turn, (begin, end) in enumerate(zip(steps, steps[1:])):
        step = progress.part(begin, end).quiet()
        latest = fit(current, variogram, False, step.part(0, 0.5)).best
        if latest == variogram:  # every number is given
            break
        variogram = latest
        current = draw(variogram, SETS, step.part(0.5, 1), 10 if turn else 20).sets
    final = fit(current, variogram, True, progress.part(0.6, 0.85))
    draws = draw(final.best, max(sets, SETS), progress.part(0.85, 0.95), 10)
    draws.report(progress)
    own = _by_member(final.variograms, members, lambda v, count: draw(v, count, progress.part(1, 1), 8).sets)
    return Inference(final, draws, own)


def _by_member(variograms: Sequence[Variogram], members: int, draw: Callable[[Variogram, int], Array]) -> Array:
    """Members take the variograms in turn."""
    counts = [len(range(index, members, len(variograms))) for index in range(len(variograms))]
    drawn = [draw(variogram, count) for variogram, count in zip(variograms, counts) if count]
    return np.column_stack([drawn[k % len(variograms)][:, k // len(variograms)] for k in range(members)])
