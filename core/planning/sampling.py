"""Where to sample next.

A sample at c lowers the covariance S of the scores by S_c S_c' / S_cc, whatever it reads. So the plan is greedy: it
takes the candidate that removes most of the goal's variance, to first order, and updates S. The weights of that first
order follow the values, where a plan by kriging variance would not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ..runtime.arrays import Array, chunks, generator
from ..runtime.progress import progress_span, set_progress
from ..runtime.quadrature import normal_density, normal_quadrature
from .covariance import Places, ScoreCovariance

_DRAWS = 48  # of what the new samples may read. The share that is left is then good to about 0.01.
_STEPS = 12  # numbers of samples at which that share is worked out


class Goal(NamedTuple):
    """What the plan is for, on the nodes of some polygons."""

    kind: str  # "total", "limit" or "map"
    limit: float | None  # With one, a total is of the ground over it.
    nodes: Places
    amounts: Array  # that each node stands for
    polygon: Array  # the number of each node's


class Plan(NamedTuple):
    chosen: Array  # the candidates, best first
    left: Array  # the expected share of the goal's uncertainty that is left after each


def plan_samples(
    covariance: ScoreCovariance, goal: Goal, candidates: Places, depth: int, count: int, seed: int
) -> Plan:
    """A candidate is `depth` places in a row, such as the samples of a hole."""
    with progress_span(0, 0.8):
        chosen = _chosen(covariance, goal, candidates, depth, count)
    picked = candidates.only((chosen[:, None] * depth + np.arange(depth)).ravel())
    return Plan(chosen, _left(covariance, goal, picked, depth, seed))


def _chosen(covariance: ScoreCovariance, goal: Goal, candidates: Places, depth: int, count: int) -> Array:
    nodes, holes = goal.nodes, len(candidates.points) // depth
    slopes = _slopes(covariance, goal, nodes.mean, nodes.variance)
    rows = goal.polygon if goal.kind == "total" else np.arange(len(slopes))
    weights = slopes * (goal.amounts if goal.kind == "total" else np.sqrt(goal.amounts))
    sums = sparse.csr_matrix((weights / (np.abs(weights).max() or 1.0), (rows, np.arange(len(slopes)))))
    parts = [candidates.only(part) for part in chunks(holes * depth, 1024)]
    with_goal = np.vstack([(sums @ covariance.between(nodes, part)).T.astype(np.float32) for part in parts])
    within = candidates.variance[:, None, None].copy()
    if depth > 1:
        within = np.array([covariance.among(candidates.only(hole)) for hole in chunks(holes * depth, depth)])
    by_hole, taken, chosen = with_goal.reshape(holes, depth, -1), np.empty((0, holes * depth)), list[int]()
    for step in range(count):
        set_progress(step / count)
        products = (
            by_hole @ by_hole.swapaxes(1, 2)
            if depth > 1
            else np.einsum("ij,ij->i", with_goal, with_goal)[:, None, None]
        )
        gains = np.trace(np.linalg.solve(within + 1e-6 * np.eye(depth), products), axis1=1, axis2=2)
        gains[chosen] = -np.inf
        chosen.append(best := int(np.argmax(gains >= gains.max() * (1 - 1e-5))))  # Rounding must not break a tie.
        own, whitener = (
            slice(best * depth, (best + 1) * depth),
            np.linalg.inv(np.linalg.cholesky(within[best] + 1e-6 * np.eye(depth))),
        )
        new = whitener @ (covariance.between(candidates.only(own), candidates) - taken[:, own].T @ taken)
        new[:, own] = 0
        with_goal -= new.T.astype(np.float32) @ (whitener @ with_goal[own]).astype(np.float32)
        within -= np.einsum("khi,khj->hij", *[new.reshape(depth, holes, depth)] * 2)
        taken = np.vstack([taken, new])
    return np.array(chosen)


def _left(covariance: ScoreCovariance, goal: Goal, picked: Places, depth: int, seed: int) -> Array:
    """Draw what the samples may read, condition on that, and measure the uncertainty again."""
    nodes, count = goal.nodes, len(picked.points) // depth
    lower = np.linalg.cholesky(covariance.among(picked) + 1e-6 * np.eye(count * depth))
    moves = np.linalg.solve(lower, covariance.between(picked, nodes))
    normals = generator(seed, "realizations").standard_normal((_DRAWS // 2, len(moves)))
    normals, steps = (
        np.vstack([normals, -normals]),
        np.unique(np.round(count * np.linspace(0, 1, _STEPS) ** 1.5)).astype(int),
    )
    before = (
        covariance.between(nodes, nodes) * (goal.polygon[:, None] == goal.polygon) if goal.kind == "total" else None
    )
    measures = []
    for step in steps:
        own = moves[: step * depth]
        mean, variance = (
            nodes.mean + normals[:, : len(own)] @ own,
            np.maximum(nodes.variance - (own**2).sum(axis=0), 1e-9),
        )
        if before is not None:
            weights = _slopes(covariance, goal, mean, variance) * goal.amounts
            after = before - own.T @ own * (goal.polygon[:, None] == goal.polygon)
            measures.append(np.sqrt(np.maximum(((weights @ after) * weights).sum(axis=1), 0)).mean())
        elif goal.kind == "limit":
            measures.append(
                (ndtr(-np.abs(mean - _limit_scores(covariance, goal)) / np.sqrt(variance)) @ goal.amounts).mean()
            )
        else:
            measures.append(np.sqrt(_slopes(covariance, goal, mean, variance) ** 2 * variance @ goal.amounts).mean())
    return np.interp(np.arange(1, count + 1), steps, np.minimum.accumulate(measures) / (measures[0] or 1.0))


def _slopes(covariance: ScoreCovariance, goal: Goal, mean: Array, variance: Array) -> Array:
    """Return how fast the expected value at each node, or its chance of being over the limit, rises with its score."""
    deviation = np.sqrt(variance)
    if goal.limit is not None:
        return normal_density(np.clip((mean - _limit_scores(covariance, goal)) / deviation, -25, 25)) / deviation
    slopes, (normals, weights) = np.zeros(mean.shape), normal_quadrature(7)
    for number, member in enumerate(covariance.members):
        own = goal.nodes.zone == number
        values = member.anamorphosis(mean[..., own, None] + deviation[own, None] * normals)
        slopes[..., own] = values @ (normals * weights) / deviation[own]
    return slopes


def _limit_scores(covariance: ScoreCovariance, goal: Goal) -> Array:
    scores = [member.anamorphosis.threshold_score(np.array([goal.limit]))[0] for member in covariance.members]
    return np.clip(scores, -8, 8)[goal.nodes.zone]
