"""Which blocks to dig, and what digging them takes and leaves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..runtime.arrays import Array
from ..runtime.cancelling import check_cancelled


class Blocks(NamedTuple):
    """Each array ends in [level, row, column], with levels from the bottom. Blocks off the site have no tonnes."""

    amounts: Array  # area, volume and tonnes
    chance: Array  # that a point in the block is over the limit; NaN off the site
    shares: Array  # of the block that is over, in each realization
    is_over: Array  # whether the block's average is over, in each realization


class Rules(NamedTuple):
    fewest: int = 1  # blocks in a patch, and in an island that is left within one
    from_surface: bool = False  # whether all that lies above a block is dug too


class Outcome(NamedTuple):
    """Tonnes, in each realization."""

    amounts: Array  # the area, volume and tonnes that are dug
    over: Array  # dug, and over the limit
    clean: Array  # dug, and under it
    left: Array  # over it, and not dug
    is_clear: Array  # whether no block that is left has an average over the limit


def outcome_of(blocks: Blocks, dug: Array) -> Outcome:
    tonnes, amounts = blocks.amounts[2], blocks.amounts[:, dug].sum(axis=1)
    over, left = (blocks.shares[:, part] @ tonnes[part] for part in (dug, ~dug))
    return Outcome(
        amounts,
        over,
        np.maximum(amounts[2] - over, 0.0),
        left,
        ~blocks.is_over[:, ~dug].any(axis=1),
    )


def blocks_to_dig(blocks: Blocks, probability: float, rules: Rules) -> Array:
    """Return the blocks whose chance is at least this, and those that the rules add. The rules never take one away."""
    dug, chance = np.nan_to_num(blocks.chance, nan=-1) >= probability, blocks.chance
    for level in range(len(dug)):
        if level and rules.from_surface:
            dug[level] |= dug[level - 1] & np.isfinite(chance[level])
        if rules.fewest > 1:
            dug[level] = _practical(dug[level], chance[level], rules.fewest)
    return dug


def joint_probability(blocks: Blocks, risk: float) -> float:
    """Return the highest probability whose outline misses a block that is over with a chance of at most `risk`.

    This is the excursion set of Bolin and Lindgren (2015). Of n realizations, the k-th most demanding is outdone by the
    truth with a chance of k / (n + 1).
    """
    needed = np.sort([np.fmin.reduce(blocks.chance[own], axis=None, initial=np.inf) for own in blocks.is_over])
    return float(needed[max(int(risk * (len(needed) + 1)), 1) - 1])


def patches(dug: Array) -> Iterator[tuple[int, tuple[slice, slice], Array]]:
    """Yield each patch's level, its window, and its blocks there. The top level comes first."""
    for level in reversed(range(len(dug))):
        labels = ndimage.label(dug[level])[0]
        for number, window in enumerate(ndimage.find_objects(labels), 1):
            yield level, window, labels[window] == number


def _practical(dug: Array, chance: Array, fewest: int) -> Array:
    """Widen each small patch by its likeliest neighbours, and dig each small island."""
    dug, is_site = dug.copy(), np.isfinite(chance)
    for start in np.argwhere(_small(dug, fewest)):
        check_cancelled()
        while (patch := (labels := ndimage.label(dug)[0]) == labels[tuple(start)]).sum() < fewest:
            if not (around := ndimage.binary_dilation(patch) & ~dug & is_site).any():
                break
            dug.flat[np.argmax(np.where(around, chance, -1))] = True
    return dug | (_small(~dug & is_site, fewest) & ndimage.binary_fill_holes(dug))


def _small(cells: Array, fewest: int) -> Array:
    labels = ndimage.label(cells)[0]
    return cells & (np.bincount(labels.ravel())[labels] < fewest)
