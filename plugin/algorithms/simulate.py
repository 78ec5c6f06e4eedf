"""isofact:simulate"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..compat import POINTS
from ..parameters import GRID, MODELLING, PARAMETERS, SEARCH, Parameter, field, layer, number
from .base import REPORT, TOTALS, Algorithm, raster_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Simulate(Algorithm):
    ID, TITLE, GROUP = "simulate", "Simulate", TOTALS
    TAGS = "simulation, conditional, gaussian, realization, SGS, Monte Carlo, random field"
    HELP = """Draws maps that the site could be: each honours the samples, and is as rough as the real ground, where
    a map of means is too smooth. Use them for any question about many cells at once, and pass them to 'Summarize
    realizations'.

    Without samples, give a model file or a variogram, and an extent: the simulation is then unconditional.

    Realization 7 is the same whether you ask for 10 or for 1,000."""
    BASIC = ("INPUT", "FIELD", "REALIZATIONS", *GRID, "MODEL")
    ADVANCED = ("BLOCK_POINTS", "REFERENCE", *MODELLING, *SEARCH)
    OWN = {
        "INPUT": Parameter("Samples", layer(POINTS, optional=True), "A point layer. Empty: unconditional simulation."),
        "FIELD": PARAMETERS["FIELD"]._replace(make=field()),
        "REALIZATIONS": Parameter(
            "Number of realizations", number(100, 1, whole=True), "Each is a band of the output."
        ),
        "BLOCK_POINTS": PARAMETERS["BLOCK_POINTS"]._replace(label="Block averages: points on a cell's side"),
    }
    OUTPUTS = {"OUTPUT": raster_output("Realizations", "A band for each.", optional=False), "REPORT": REPORT}

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.io.geotiff import precision_for
        from ...core.simulation.gaussian import GaussianSimulation, SimulationOptions
        from ...core.simulation.reproduction import Reproduction

        progress, grid, samples = inputs.progress, inputs.grid, inputs.samples if inputs.has_samples else None
        options = SimulationOptions(inputs.whole("REALIZATIONS"), inputs.whole("BLOCK_POINTS"), inputs.whole("SEED"))
        options.require_room(grid)
        values = inputs.model(progress.quiet()).typical_values if samples is None else samples.values
        outputs.prepare_rasters(grid, options.bands, precision_for(values))
        model = inputs.model(progress.part(0, 0.15))
        simulation = GaussianSimulation(model, samples, grid, options, inputs.neighbourhood, inputs.drift, progress)
        watched = Reproduction(model, simulation.lattice, options.block_points > 1) if outputs.wants("REPORT") else None
        previews = outputs.write_rasters(simulation.tiles(progress.part(0.15, 0.9), watched), model.name)
        if watched:
            from ...ui.reports.simulation import simulation_report

            diagnosis = None if samples is None else inputs.diagnosis(model, progress.part(0.9, 0.95))
            outputs.write_report(simulation_report(model, watched, previews, grid, diagnosis, outputs.record()))
