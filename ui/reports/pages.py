"""The report of each algorithm, from the findings of its workflow."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ...core.data.io.geotiff import Preview
from ...core.workflows.results import Results
from .laws import comparison_section, law_report
from .model import maps_section, model_report
from .record import Record
from .several import any_over_report
from .simulation import simulation_report
from .totals import summary_report, totals_section
from .units import units_report
from .variogram import variogram_report


def report_of(algorithm: str, results: Results, previews: Mapping[str, Preview], record: Record) -> str:
    found, rasters = dict(results.findings()), results.rasters
    if algorithm in ("checklaw", "variogram", "variogramunits"):
        pages: dict[str, Callable[..., str]] = {
            "checklaw": law_report,
            "variogram": variogram_report,
            "variogramunits": units_report,
        }
        return pages[algorithm](**found, record=record)
    if rasters and algorithm == "anyover":
        return any_over_report(found, previews, rasters.grid, record)
    if rasters and algorithm == "simulate":
        return simulation_report(
            found["model"], found["reproduction"], previews, rasters.grid, found["diagnosis"], record
        )
    if rasters and algorithm == "summarize":
        return summary_report(rasters.name, totals_section(**found, field="value"), previews, rasters.grid, record)
    diagnosis = found.pop("diagnosis")
    if rasters:
        return model_report(
            algorithm.capitalize(), diagnosis, record, [maps_section(previews, rasters.grid, diagnosis.samples.points)]
        )
    if algorithm == "volumes":
        return model_report(
            "Totals", diagnosis, record, answers=[totals_section(**found, field=diagnosis.samples.name)]
        )
    if algorithm == "validate":
        answers = [comparison_section(found["compared"])] if len(found["compared"]) > 1 else []
        return model_report("Validation", diagnosis, record, answers=answers)
    return model_report("Model", diagnosis, record)
