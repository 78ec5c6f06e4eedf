"""The moves of the Markov chain for one layer of dead leaves, in Python that numba can compile as it stands.

Leaves are a tuple of their centres, kinds, times and values. Leaf i lies under all others at sample i, and a leaf that
is gone has an infinite time. `stacks` lists some leaves over each sample. The rest of the scores, r, is gaussian with
the precision Q / share, and `pull` is Q r. All random numbers are given, so compiled and plain runs take one path.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..arrays import Array

# Where each kind of move ends, in a uniform draw. The rest moves a hidden score. Births and deaths are equally likely.
BIRTH, DEATH, REPLACE, SHIFT, RETIME, REVALUE = 0.22, 0.44, 0.58, 0.82, 0.92, 0.96


def next_leaves(stacks: Array, times: Array, samples: Array) -> Array:
    """Return the earliest leaf over each of these samples."""
    own = stacks[samples]
    first = own[np.arange(len(samples)), times[own].argmin(axis=1)]
    return np.where(times[first] < times[samples], first, samples)


def stack_up(stacks: Array, times: Array, samples: Array, leaf: int) -> None:
    """List a new leaf over these samples, in place of the latest."""
    stacks[samples, times[stacks[samples]].argmax(axis=1)] = leaf


def block_product(matrix: Array, rows: Array, vector: Array) -> Array:
    return matrix[rows[:, None], rows] @ vector


def under(places: Array, centre: Array, radius: float) -> Array:
    """Return whether each sample is under a leaf."""
    offsets = places - centre[:, None]
    return np.einsum("an,an->n", offsets, offsets) < radius * radius


def affected(top: Array, times: Array, is_under: Array, old: int, time: float) -> Array:
    """Return the samples that lose the old leaf, or that a new one would take."""
    return ((top == old) | (is_under & (times[top] > time))).nonzero()[0]


def change_in_likelihood(known: Any, samples: Array, change: Array, pull: Array, share: float) -> float:
    """Return what the log-likelihood gains if r changes by so much at these samples."""
    return -float((change * (pull[samples] + block_product(known[1], samples, change) / 2)).sum()) / share


def over_values(
    known: Any, samples: Array, at_zero: Array, weights: Array, pull: Array, share: float
) -> tuple[float, float, float]:
    """Return the gain from a leaf over these samples, with its value integrated out, and the value's mean and
    deviation.

    r changes by `at_zero` if the value is 0, and falls by `weights` for each unit of it.
    """
    moved = block_product(known[1], samples, at_zero)
    slope = (weights * (pull[samples] + moved)).sum() / share
    precision = 1 + (weights * block_product(known[1], samples, weights)).sum() / share
    gain = (
        -(at_zero * (pull[samples] + moved / 2)).sum() / share + (slope * slope / precision - math.log(precision)) / 2
    )
    return gain, slope / precision, 1 / math.sqrt(precision)


def move_score(known: Any, i: int, scores: Array, pull: Array, share: float, normal: float, level: float) -> None:
    """Try another score within the bounds of a tie or a non-detect."""
    precision, bounds = known[1], known[2]
    step = normal * min(bounds[i, 1] - bounds[i, 0], 2 * math.sqrt(share / precision[i, i]))
    if bounds[i, 0] < scores[i] + step < bounds[i, 1] and step * (pull[i] + precision[i, i] * step / 2) / share < level:
        scores[i] += step
        pull += step * precision[i]


def proposed(kinds: Any, leaves: Any, places: Array, i: int, old: int, new: int, draws: Array) -> float:
    """Make the new leaf a changed copy of the old, and return the log of their priors' ratio.

    It comes as a leaf from the prior over sample i.
    """
    (structures, radii, densities), (centres, kind, _, values) = kinds, leaves
    if draws[0] < RETIME:
        values[new] = values[old]
    if draws[0] < REPLACE:
        return 0.0
    centres[new], kind[new] = centres[old], kind[old]
    if draws[0] >= SHIFT:
        return 0.0
    other = kind[old] + int(3 * draws[1]) - 1
    if not 0 <= other < len(radii) or structures[other] != structures[kind[old]]:
        return -math.inf
    kind[new] = other
    centres[new] += 0.6 * draws[2] * math.sqrt(radii[other] * radii[kind[old]]) * draws[4:]
    offset = places[structures[other], :, i] - centres[new]
    return densities[other] - densities[kind[old]] if (offset * offset).sum() < radii[other] ** 2 else -math.inf


def move_leaf(
    known: Any,
    kinds: Any,
    leaves: Any,
    stacks: Array,
    top: Array,
    scores: Array,
    pull: Array,
    weight: float,
    share: float,
    new: int,
    i: int,
    draws: Array,
) -> None:
    """Try one move at sample i (Green, 1995): a birth on top of it, or the death or a change of its top leaf.

    A sample that is free has its score follow the leaves, within its bounds, where any other has r make up for them.
    """
    (places, precision, bounds, is_free), (centres, kind, times, values) = known, leaves
    is_birth, is_death, old, gain = draws[0] < BIRTH, BIRTH <= draws[0] < DEATH, top[i], 0.0
    time = before = times[old]
    if is_birth:
        old, time, gain = -1, draws[1] * before, math.log(before)
    elif old == i:
        return
    elif not is_death:
        gain = proposed(kinds, leaves, places, i, old, new, draws)
        if gain == -math.inf:
            return
    times[old] = math.inf
    if is_death or SHIFT <= draws[0] < RETIME:
        following = times[next_leaves(stacks, times, np.full(1, i))[0]]
        time, gain = (math.inf, -math.log(following)) if is_death else (draws[1] * following, 0.0)
    is_under = under(places[kinds[0][kind[new]]], centres[new], kinds[1][kind[new]])
    samples = affected(top, times, is_under, old, time)
    after = next_leaves(stacks, times, samples)
    after[is_under[samples] & (times[after] > time)] = new

    weights, current = weight * ~is_free[samples], values[top[samples]]
    if is_birth or is_death:
        integral, mean, deviation = over_values(known, samples, weights * current, weights, pull, share)
        gain += integral if is_birth else -integral
        values[new] = mean + deviation * values[new]
    rise = values[after] - current
    moved = (rise * weights).nonzero()[0]
    if len(moved) and not is_birth:
        gain += change_in_likelihood(known, samples[moved], -weight * rise[moved], pull, share)
    if gain > -draws[3]:
        free = samples[weights == 0]
        followed = scores[free] + weight * rise[weights == 0]
        if ((bounds[free, 0] <= followed) & (followed <= bounds[free, 1])).all():
            scores[free], top[samples], times[new] = followed, after, time
            for k in moved:
                pull -= weight * rise[k] * precision[samples[k]]
            if not is_death:
                stack_up(stacks, times, is_under.nonzero()[0], new)
            return
    if not is_birth:
        times[old] = before


def move_leaves(
    known: Any,
    kinds: Any,
    leaves: Any,
    stacks: Array,
    top: Array,
    scores: Array,
    pull: Array,
    weight: float,
    share: float,
    first: int,
    samples: Array,
    draws: Array,
) -> None:
    """Try a move at each of these samples. Move k has the leaf `first + k` to make its own.

    `known` has the samples' places for each structure, Q, the scores' bounds, and which samples are free. `kinds` has
    each kind's structure, radius and log density. A row of `draws` is three uniforms, an exponential and a normal
    vector.
    """
    for k in range(len(samples)):
        if draws[k, 0] < REVALUE:
            move_leaf(known, kinds, leaves, stacks, top, scores, pull, weight, share, first + k, samples[k], draws[k])
        else:
            move_score(known, samples[k], scores, pull, share, draws[k, 4], draws[k, 3])
