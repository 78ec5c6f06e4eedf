"""What the two Markov chains have in common: how they are run, and how it is seen that they have mixed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from scipy.spatial import cKDTree

from ...runtime.arrays import Array
from ...runtime.messages import note, option, warn
from ...runtime.progress import progress_span, set_progress

_WATCHED = 10  # States of each chain that are compared. They end the burn-in.
# The share of the variance that may lie between chains. In benchmarks/exact.py chains that mix stay under it, and those
# of a gamma law with alpha 0.5 and a smooth variogram, which do not, are over it.
MOST_APART = 0.2


class Chains(Protocol):
    """These are several Markov chains for one posterior, each from a start of its own."""

    def cool(self) -> None:
        """Bring them in from a looser model, since under the true one they would stick where they start."""

    def advance(self) -> list[Any]:
        """Run on until a nearly independent state, and return each chain's."""

    def features(self) -> Array:
        """Return some figures of the states, [chain, figure], by which to compare the chains."""


def burn_in(chains: Chains) -> float:
    """Settle the chains, and warn if they disagree. It returns how far apart they are."""
    with progress_span(0, 0.7):
        chains.cool()
    seen = []
    for turn in range(_WATCHED):
        set_progress(0.7 + 0.3 * turn / _WATCHED)
        chains.advance()
        seen.append(chains.features())
    share = share_between(np.array(seen))
    if share > MOST_APART:
        warn(
            f"The Markov chains have not mixed: {share:.0%} of their variance lies between independent starts, where "
            f"under {MOST_APART:.0%} is in order. The realizations may be too alike or too rough, and intervals from "
            f"them too narrow. A larger nugget in {option('VARIOGRAM')}, or the gaussian law, would cure it."
        )
    else:
        note(f"The Markov chains have mixed: {share:.0%} of their variance lies between independent starts.")
    return share


def share_between(seen: Array) -> float:
    """Return the share of the figures' variance that lies between the chains, beyond chance (Gelman and Rubin, 1992).

    They are [state, chain, figure].
    """
    within = seen.var(axis=0, ddof=1).mean(axis=0).sum()
    between = max(seen.mean(axis=0).var(axis=0, ddof=1).sum() - within / len(seen), 0.0)
    return float(between / (between + within)) if between else 0.0


def states_of(chains: Chains) -> Iterator[Any]:
    """Yield states without end, from each chain in turn."""
    while True:
        yield from chains.advance()


def near_pairs(points: Array) -> tuple[Array, Array]:
    """Return each sample with its nearest, its 4th, its 16th and its 64th nearest, as far as there are so many."""
    ranks = [rank + 1 for rank in (0, 1, 4, 16, 64) if rank < len(points)]
    others = cKDTree(points).query(points, ranks[len(ranks) > 1 :])[1]
    return np.repeat(np.arange(len(points)), others.shape[1]), others.ravel()
