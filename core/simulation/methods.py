"""Chooses how to simulate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..errors import IsofactError
from ..kriging.search import Neighbourhood
from ..laws.support import Support
from ..model import Model
from ..progress import Progress
from ..space.grid import Grid
from ..space.rasters import Raster
from ..survey.samples import Samples
from .gaussian import GaussianSimulation
from .isofactorial import IsofactorialSimulation
from .options import Simulation, SimulationOptions


def simulation(
    model: Model,
    samples: Samples | None,
    grid: Grid,
    options: SimulationOptions,
    neighbourhood: Neighbourhood,
    drift: Sequence[Raster],
    progress: Progress,
) -> Simulation:
    if model.dimension == 3 and not grid.levels:
        raise IsofactError("The model is 3D. Give the grid a BOTTOM and a TOP.")
    options = options.for_variable(f"{model.name} {model.variogram}" if samples is None else samples.values)
    if not model.law.is_gaussian:
        return IsofactorialSimulation(model, samples, grid, options, neighbourhood, progress)
    if options.direct_blocks:
        model = _of_blocks(model, grid, progress)
    return GaussianSimulation(model, samples, grid, options, neighbourhood, drift, progress)


def _of_blocks(model: Model, grid: Grid, progress: Progress) -> Model:
    """A sample's score is r times its block's, plus noise. That is a variogram with a nugget of 1 - r^2."""
    members, shares = list(model.members), []
    for variogram, numbers in model.by_variogram().items():
        progress.check()
        if variogram.structures:
            support = Support(model.law, members[numbers[0]].anamorphosis, variogram, grid.block_sides())
            of_blocks = replace(support.variogram().scaled(support.r**2), nugget=1 - support.r**2)
            shares.append(support.r)
            for k in numbers:
                members[k] = replace(members[k], variogram=of_blocks.scaled(variogram.sill))
    if shares:
        progress.note(f"Samples and blocks have the correlation r = {shares[0]:.3f}.")
    return replace(model, members=tuple(members))
