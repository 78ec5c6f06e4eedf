"""Each member's scores at the samples, under its own fixed transform. Hidden ones are drawn, afresh for each member."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, generator
from ..model import Model
from ..progress import Progress
from ..survey.samples import Samples
from ..transform.scores import place_in_tie
from .precision import Factor, Factors
from .sampler import compiled_moves

_SWEEPS = 60  # with a nugget of a tenth or more; less of one ties neighbours closer, and takes more
_MOST_SWEEPS = 400
_AT_ONCE = 20


def member_scores(model: Model, samples: Samples, progress: Progress) -> Array:
    """[sample, member]."""
    place = place_in_tie(samples.points, samples.values, model.seed, samples.censoring)
    scores = np.column_stack([m.anamorphosis.scores(samples.values, place, samples.censoring) for m in model.members])
    if not samples.has_hidden_scores:
        return scores
    means, factors = model.means(model.drift.columns(samples.points, samples.drift)), Factors(samples.points, progress)
    kernel = compiled_moves(_SWEEPS * scores.size / 2, progress)
    for variogram, members in model.by_variogram().items():
        factor = factors.of(variogram)
        sweeps = min(_SWEEPS * max(0.1 * variogram.sill / max(variogram.nugget, 1e-9), 1), _MOST_SWEEPS)

        def draw(k: int, factor: Factor = factor, sweeps: float = sweeps) -> Array:
            member, rng = model.members[k], generator(model.seed, "hidden scores", k)
            bounds = (
                member.anamorphosis.score_bounds(samples.values, samples.censoring) - means[:, [k]]
            ) / member.scale
            hidden = np.flatnonzero(bounds[:, 1] > bounds[:, 0] + 1e-6).astype(np.int64)
            y = (scores[:, k] - means[:, k]) / member.scale
            for _ in range(round(sweeps / _AT_ONCE)):
                progress.check()
                pool = rng.random(5 * _AT_ONCE * len(hidden) + 200)
                kernel.sweep_between(
                    factor.columns, factor.norms, hidden, bounds[hidden], _AT_ONCE, y, factor.matrix @ y, pool
                )
            return means[:, k] + member.scale * y

        scores[:, members] = np.column_stack(list(progress.silent().map(draw, members)))
    return scores
