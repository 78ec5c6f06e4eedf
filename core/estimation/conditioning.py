"""A model together with the samples that it is conditioned on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..hidden.imputation import member_scores
from ..kriging.engine import Kriging, Sites, vertical_stretch
from ..kriging.search import Neighbourhood
from ..kriging.stability import stabilized
from ..model import Model
from ..progress import Progress
from ..survey.samples import Samples
from ..variogram.structures import Variogram

_OVERSHOOT = 2.0  # how far past the samples' scores a kriged one may go


class Group(NamedTuple):
    """Members with one variogram. Without a kriging they keep their prior."""

    variogram: Variogram
    members: list[int]
    kriging: Kriging | None = None


def prior_groups(model: Model) -> list[Group]:
    return [Group(variogram, members) for variogram, members in model.by_variogram().items()]


class Conditioned:
    """Simple kriging of each member's scores about its own mean, with one set of weights for each variogram."""

    def __init__(
        self, model: Model, samples: Samples, neighbourhood: Neighbourhood, targets: int, progress: Progress
    ) -> None:
        model.law.require_gaussian("This algorithm")
        self.model, self._progress = model, progress
        groups = model.by_variogram()
        self.sites = Sites(
            samples.points, neighbourhood, targets * len(groups), progress, vertical_stretch(model.variogram)
        )
        self.samples = samples
        self._prior = model.means(model.drift.columns(samples.points, samples.drift))
        self.residuals = residuals = member_scores(model, samples, progress) - self._prior
        self.krigings: list[tuple[Kriging, list[int]]] = []
        for variogram, members in groups.items() if model.is_structured else ():
            progress.check()
            safe = stabilized(variogram, self.sites, residuals[:, members[0]], progress, _OVERSHOOT)
            self.krigings.append((Kriging(self.sites, safe, residuals[:, members]), members))

    def groups(self) -> list[Group]:
        if self.model.is_structured:
            return [Group(kriging.variogram, members, kriging) for kriging, members in self.krigings]
        return prior_groups(self.model)

    def at(self, targets: Array, rasters: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of the score, each [target, member]."""
        m, s = self._unconditioned(self.model.means(self.model.drift.columns(targets, rasters)))
        neighbours = self.sites.neighbours(targets) if self.krigings else None
        for kriging, members in self.krigings:
            self._progress.check()
            kriged = kriging.at(targets, neighbours=neighbours)
            m[:, members] += kriged.estimate.T
            s[:, members] = np.sqrt(kriged.variance)[:, None]
        return m, s * self.model.scales

    def leave_one_out(self, samples: Array) -> tuple[Array, Array]:
        """As `at`, for each of these samples from the others."""
        m, s = self._unconditioned(self._prior[samples])
        for kriging, members in self.krigings:
            self._progress.check()
            kriged = kriging.leave_one_out(samples)
            m[:, members] += kriged.estimate.T
            s[:, members] = np.sqrt(kriged.variance)[:, None]
        return m, s * self.model.scales

    def _unconditioned(self, means: Array) -> tuple[Array, Array]:
        return means, np.tile(np.sqrt([member.variogram.sill for member in self.model.members]), (len(means), 1))
