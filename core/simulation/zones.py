"""Simulation with hard borders: each zone is drawn by itself, and keeps its own nodes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..data.space.grid import Grid, Tile
from ..data.survey.samples import Samples
from ..data.targets import Covariate
from ..model.model import Model
from ..posterior.zones import zone_parts
from ..runtime.arrays import Array
from ..runtime.errors import IsofactError
from ..runtime.messages import warn
from .lattice import Lattice
from .nodes import simulated_nodes
from .options import Observer, Simulation, SimulationOptions


class ZonedSimulation:
    """Its realizations follow no one variogram, so they are not watched."""

    is_approximate = False

    def __init__(
        self,
        model: Model,
        samples: Samples | None,
        grid: Grid,
        options: SimulationOptions,
        covariates: Sequence[Covariate],
        make: Callable[[Model, Samples | None, SimulationOptions, Sequence[Covariate]], Simulation],
    ) -> None:
        if samples is None:
            raise IsofactError("A model with hard borders needs its samples. Give them, or fit one with soft borders.")
        if options.with_secondaries and any(
            len(own.secondaries) < len(model.secondaries) for own in model.zones.values()
        ):
            raise IsofactError("A zone has too few samples of another variable to simulate it. Use soft borders.")
        options.require_room(grid)
        self.model, self.lattice, self._grid, self._options = (
            model,
            Lattice.of(grid.divided(options.parts)),
            grid,
            options,
        )
        codes = np.full(self.lattice.size, np.nan)
        for numbers, targets in simulated_nodes(grid, options.parts, covariates, None):
            codes[numbers] = targets.covariates[:, -1]
        self._zones = []
        for number, part in enumerate(zone_parts(model, samples), 1):
            if len(nodes := np.flatnonzero(part.holds(codes) & np.isfinite(codes))):
                self._zones.append(
                    (nodes, make(part.model, part.samples, replace(options, zone=number), part.within(covariates)))
                )
        if any(drawn.is_approximate for _, drawn in self._zones):
            warn(
                "The sequential method roughens short distances, and with hard borders its realizations are not "
                "checked."
            )

    def tiles(self, observe: Observer | None = None) -> Iterator[Tile]:
        """The zones mostly draw their realizations in the same order, so few wait for the others."""
        waiting: dict[tuple[str, int], list[tuple[Array, Array]]] = defaultdict(list)
        for tiles in zip(*(drawn.tiles() for _, drawn in self._zones)):
            for (nodes, _), (_, layers, number) in zip(self._zones, tiles):
                ((layer, values),) = layers.items()
                waiting[layer, number].append((nodes, values[0, nodes]))
                if len(waiting[layer, number]) == len(self._zones):
                    whole = np.full(self.lattice.size, np.nan)
                    for own, found in waiting.pop((layer, number)):
                        whole[own] = found
                    cells = self._options.averaged(self._grid, whole)
                    yield Tile(self._grid.whole, {layer: cells}, number * len(cells))
