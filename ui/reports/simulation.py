"""The report of a simulation."""

from __future__ import annotations

from collections.abc import Mapping

from scipy.special import ndtri

from ...core.arrays import weighted_quantile
from ...core.estimation.diagnostics import Diagnosis
from ...core.io.geotiff import Preview
from ...core.model import Model
from ...core.simulation.reproduction import PROBABILITIES, Reproduction
from ...core.space.grid import Grid
from ..plots.realizations import reproduction
from .model import maps_section, model_report
from .page import page, paragraph, picture, section
from .record import Record, how_to_repeat, what_was_done


def simulation_report(
    model: Model,
    watched: Reproduction,
    previews: Mapping[str, Preview],
    grid: Grid,
    diagnosis: Diagnosis | None,
    record: Record,
) -> str:
    """Without a diagnosis, of an unconditional simulation."""
    results = [maps_section(previews, grid, diagnosis.samples.points if diagnosis else None)]
    if watched.quantiles:
        if diagnosis:
            target, name = (
                weighted_quantile(diagnosis.samples.values, diagnosis.weights, PROBABILITIES),
                "declustered samples",
            )
        else:
            target, name = model.members[0].anamorphosis(ndtri(PROBABILITIES)), "model"
        text = (
            f"Each grey line is one of the first {len(watched.quantiles)} realizations. Their mean variogram is "
            f"{watched.worst_ratio:.2f} times the model's at the lag where the two differ most. Realizations should "
            "scatter, the more so the longer the range. Conditioned ones follow the samples, which need not follow "
            "the model over long distances. Block averages have a narrower histogram than points, and no nugget."
        )
        png = reproduction(watched, target, name, model.name, grid.crs.unit)
        results.insert(
            0, section("Reproduction", picture(png, "Histograms and variograms of realizations"), paragraph(text))
        )
    if diagnosis:
        return model_report("Simulation", diagnosis, record, results)
    return page(
        f"Unconditional simulation: {model.name}", [*results, what_was_done(record), how_to_repeat(record, None)]
    )
