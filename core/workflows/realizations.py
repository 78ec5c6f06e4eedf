"""The workflows that simulate."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.io.geotiff import precision_for
from ..data.space.grid import Tile
from ..data.survey.categories import clean_categories
from ..inference.categories import fit_categories
from ..runtime.errors import IsofactError
from ..runtime.messages import muted, note, option
from ..simulation.categories import CategorySimulation, category_bands
from ..simulation.methods import simulation
from ..simulation.options import SimulationOptions
from ..simulation.reproduction import Reproduction
from .grids import grid_of
from .modelling import diagnosis_of, fit_options, model_of, neighbourhood_of, transform_options
from .request import Request
from .results import Rasters, Results, Table


def simulate(request: Request) -> Results:
    is_conditional = request["INPUT"] is not None and request["CONDITIONAL"]
    samples, options = request.samples if is_conditional else None, _options(request)
    grid = grid_of(request, request.samples.points if request["INPUT"] else np.empty((0, 2)))
    options.require_room(grid)
    with muted():
        precision = precision_for(request.samples.values if request["INPUT"] else model_of(request).typical_values)
    covariates, bands = request.covariates(), options.bands
    if request.wants("SECONDARY_OUTPUT"):
        if not (samples and samples.secondaries):
            raise IsofactError(
                f"There are no other variables to simulate. Give {option('SECONDARY_FIELDS')}, or skip "
                f"{option('SECONDARY_OUTPUT')}."
            )
        bands["secondary"] = [f"{own.name} {name}" for own in samples.secondaries for name in bands["realizations"]]
        options = replace(options, with_secondaries=True)
        precision = max(precision, *(precision_for(own.values) for own in samples.secondaries))
    request.require_room(grid, bands, precision)
    model = model_of(request)
    drawn = simulation(model, samples, grid, options, neighbourhood_of(request), covariates)
    watched: dict[str, Any] = {}

    def tiles(is_reported: bool) -> Iterator[Tile]:
        watched["reproduction"] = reproduction = Reproduction(drawn, options)
        yield from drawn.tiles(reproduction if is_reported or drawn.is_approximate else None)
        if drawn.is_approximate:
            reproduction.warn()

    def findings() -> dict[str, Any]:
        return {"model": drawn.model, "diagnosis": diagnosis_of(request, model) if samples else None, **watched}

    return Results(Rasters(model.name, grid, bands, precision, tiles), findings=findings)


def simulate_categories(request: Request) -> Results:
    categories, options = clean_categories(request.survey(), request["CLASSES"]), _options(request)
    grid, bands = grid_of(request, categories.samples.points), category_bands(categories, options)
    options.require_room(grid)
    request.require_room(grid, bands, "float32")
    model = fit_categories(categories.samples, request["ORDER"], transform_options(request), fit_options(request))
    drawn = CategorySimulation(categories, model, grid, options, neighbourhood_of(request))
    legend = dict(zip(categories.codes.tolist(), categories.names))
    note("Legend: " + "; ".join(f"{code:g} is {name}" for code, name in legend.items()) + ".")
    rasters = Rasters(categories.samples.name, grid, bands, "float32", lambda _: drawn.tiles(), legend)
    return Results(rasters, lambda: {"LEGEND": Table(drawn.legend())}, {"FITTED_VARIOGRAM": str(model.variogram)})


def _options(request: Request) -> SimulationOptions:
    keys = "REALIZATIONS", "BLOCK_POINTS", "SEED", "DIRECT_BLOCKS", "FACTOR_KRIGING", "SIMULATION_METHOD"
    return SimulationOptions(*(request[key] for key in keys))
