"""isofact:simulate"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..compat import POINTS
from ..parameters import ELEVATION, GRID, LEVELS, MODELLING, PARAMETERS, SEARCH, Parameter, field, layer, switch
from .base import REPORT, TOTALS, Algorithm, raster_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Simulate(Algorithm):
    ID, TITLE, GROUP = "simulate", "Simulate", TOTALS
    TAGS = (
        "simulation, conditional, gaussian, isofactorial, indicator, realization, SGS, SIS, Monte Carlo, random field"
    )
    HELP = """Draws maps that the site could be: each honours the samples, and is as rough as the real ground, where
    a map of means is too smooth. Use them for any question about many cells at once, and pass them to 'Summarize
    realizations'.

    Without samples, give a model file or a variogram, and an extent: the simulation is then unconditional.

    The gaussian law is simulated exactly. Other laws, from 'Check the law' or LAW, use a sequential method that
    roughens short distances: the report shows by how much.

    Realization 7 is the same whether you ask for 10 or for 1,000."""
    BASIC = ("INPUT", "FIELD", "REALIZATIONS", *GRID, "MODEL")
    ADVANCED = ("BLOCK_POINTS", "DIRECT_BLOCKS", "REFERENCE", *MODELLING, "FACTOR_KRIGING", *SEARCH)
    IN_3D = (*ELEVATION, *LEVELS)
    OWN = {
        "INPUT": Parameter("Samples", layer(POINTS, optional=True), "A point layer. Empty: unconditional simulation."),
        "FIELD": PARAMETERS["FIELD"]._replace(make=field()),
        "DIRECT_BLOCKS": Parameter(
            "Block averages, simulated directly",
            switch(False),
            "One value a cell, by the discrete change of support. Faster, but too rough under a gamma law.",
        ),
        "NEIGHBORS": PARAMETERS["NEIGHBORS"]._replace(
            help=f"{PARAMETERS['NEIGHBORS'].help} Under a law other than the gaussian, samples and cells: 16 if empty."
        ),
        "BLOCK_POINTS": PARAMETERS["BLOCK_POINTS"]._replace(label="Block averages: points on a cell's side"),
    }
    OUTPUTS = {"OUTPUT": raster_output("Realizations", "A band for each.", optional=False), "REPORT": REPORT}

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.io.geotiff import precision_for
        from ...core.simulation import methods
        from ...core.simulation.reproduction import Reproduction

        progress, grid, samples = inputs.progress, inputs.grid, inputs.samples if inputs.has_samples else None
        options = inputs.simulation_options
        options.require_room(grid)
        values = inputs.model(progress.quiet()).typical_values if samples is None else samples.values
        outputs.prepare_rasters(grid, options.bands, precision_for(values))
        model = inputs.model(progress.part(0, 0.15))
        simulation = methods.simulation(model, samples, grid, options, inputs.neighbourhood, inputs.drift, progress)
        is_watched = outputs.wants("REPORT") or not model.law.is_gaussian
        watched = Reproduction(simulation, options) if is_watched else None
        previews = outputs.write_rasters(simulation.tiles(progress.part(0.15, 0.9), watched), model.name)
        if watched:
            watched.warn(progress)
        if watched and outputs.wants("REPORT"):
            from ...ui.reports.simulation import simulation_report

            diagnosis = None if samples is None else inputs.diagnosis(model, progress.part(0.9, 0.95))
            outputs.write_report(
                simulation_report(simulation.model, watched, previews, grid, diagnosis, outputs.record())
            )
