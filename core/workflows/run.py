"""Runs the workflow of any algorithm."""

from __future__ import annotations

from collections.abc import Callable

from . import maps, models, realizations, scores, several, totals, variograms
from .request import Request
from .results import Results
from .unused import warn_of_unused

WORKFLOWS: dict[str, Callable[[Request], Results]] = {
    "map": maps.map_points,
    "predict": maps.predict,
    "krige": maps.krige,
    "blocks": maps.map_blocks,
    "disjunctive": maps.disjunctive,
    "anyover": several.any_over,
    "volumes": totals.volumes,
    "simulate": realizations.simulate,
    "simulatecategories": realizations.simulate_categories,
    "summarize": totals.summarize,
    "fit": models.fit,
    "checklaw": models.check_law,
    "variogram": variograms.variogram,
    "variogramunits": variograms.variogram_units,
    "validate": models.validate,
    "decluster": scores.decluster,
    "normalscores": scores.to_scores,
    "backtransform": scores.back_transform,
}


def run_workflow(request: Request) -> Results:
    warn_of_unused(request)
    return WORKFLOWS[request.algorithm.ID](request)
