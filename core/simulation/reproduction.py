"""How well realizations reproduce the histogram and the variogram."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..model import Member, Model
from .lattice import Lattice

PROBABILITIES = np.arange(1, 200) / 200
_MOST_WATCHED = 50
_MOST_PAIRS = 200_000


class Reproduction:
    """Watches the first realizations as they go by. Variograms are of their scores, along columns and along rows."""

    def __init__(self, model: Model, lattice: Lattice, is_block: bool) -> None:
        self._is_block, self.lags = is_block, []
        for count, step in zip(lattice.shape[-2:], lattice.steps[-2:]):
            longest = min(count // 2, max(1.5 * model.variogram.reach / np.linalg.norm(step), 10))
            self.lags.append(np.unique(np.ceil(longest * np.linspace(0, 1, 17)[1:] ** 2)).astype(int)[: count // 2])
        self.vectors = [lags[:, None] * step for lags, step in zip(self.lags, lattice.steps[-2:])]
        self.quantiles: list[Array] = []
        self.found: list[list[Array]] = [[], []]
        self.expected: list[list[Array]] = [[], []]

    def __call__(self, number: int, member: Member, field: Array, values: Array) -> None:
        known = values[np.isfinite(values)]
        if number >= _MOST_WATCHED or not len(known):
            return
        self.quantiles.append(np.quantile(known[:: len(known) // _MOST_PAIRS + 1], PROBABILITIES))
        for axis, (lags, vectors) in enumerate(zip(self.lags, self.vectors)):
            lines = np.moveaxis(field, axis - 2, -1)[..., :: field.size // _MOST_PAIRS + 1, :]
            squares = [(lines[..., lag:] - lines[..., :-lag]) ** 2 for lag in lags]
            found = np.array([np.nansum(s) / (np.isfinite(s).sum() or np.nan) for s in squares]) / 2
            model = member.variogram.gamma(vectors) - self._is_block * member.variogram.nugget
            self.found[axis].append(member.scale**2 * found)
            self.expected[axis].append(member.scale**2 * model)

    @property
    def worst_ratio(self) -> float:
        """The mean variogram over the model's, at the lag where they differ most."""
        found, expected = (
            np.concatenate([np.mean(part, axis=0) for part in both]) for both in (self.found, self.expected)
        )
        ratios = (found[expected > 0] / expected[expected > 0])[np.isfinite(found[expected > 0])]
        return float(ratios[np.argmax(np.abs(ratios - 1))]) if len(ratios) else 1.0
