"""The workflow that judges each area's average against a limit."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..data.ground.parcels import Parcel, box_of, corners_of
from ..data.ground.solids import Solid
from ..data.space.overlap import warn_if_apart
from ..data.survey.samples import Samples
from ..posterior.statistics import Statistics
from ..posterior.totals import ParcelResult, TotalsOptions
from ..runtime.arrays import number_text
from ..runtime.errors import IsofactError
from ..runtime.messages import counted, note, option, warn
from ..runtime.progress import progress_span
from ..volumes.analysis import ParcelAnalysis
from ..volumes.classical import classical_limits
from ..volumes.pieces import parcel_scores
from .looks import AMOUNTS, Look, with_cases
from .modelling import diagnosis_of, model_of, neighbourhood_of
from .overview import overview
from .parcels import parcels_in, tonnage_factors
from .request import Request
from .results import Results, Table

_FEW = 3  # A verdict on an area with fewer samples of its own gets a warning. Set by hand.


def compliance(request: Request) -> Results:
    samples, limit, confidence = request.samples, request["LIMIT"], request["CONFIDENCE"]
    if not 50 < confidence < 100:
        raise IsofactError(f"{option('CONFIDENCE')} is in percent, above 50 and under 100, such as 95.")
    totals = TotalsOptions(Statistics((limit,), (100 - confidence, confidence, 5, 95)))
    totals.statistics.warn(samples)
    polygons, covariates = parcels_in(request, samples.crs, samples.dimension == 3), request.covariates("POLYGONS")
    parcels = polygons.parcels
    warn_if_apart(samples.points, corners_of(parcels), "polygon layer", samples.crs)
    with progress_span(0, 0.3):
        model = model_of(request, needs_gaussian=True)
    scale = tonnage_factors(request, samples.crs, box_of(parcels)).scale
    with progress_span(0, 0):
        scores = parcel_scores(model, samples, neighbourhood_of(request), covariates, scale, totals.basis, len(parcels))
    with progress_span(0.3, 1):
        results = ParcelAnalysis(scores, totals, seed=request["SEED"]).results(parcels)
    rows = [
        {**_sampled(samples, parcel, confidence), **_judged(result, limit)} for parcel, result in zip(parcels, results)
    ]
    columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    verdicts = columns["verdict"]
    note(
        "; ".join(f"{word}: {np.sum(verdicts == word):,}" for word in ("pass", "fail", "undecided")).capitalize() + "."
    )
    if thin := int(np.sum((verdicts == "pass") & (columns["samples"] < _FEW))):
        warn(
            f"{counted(thin, 'area')} passed with under {_FEW} samples inside, on the strength of those around. A "
            "source of its own would not have been seen."
        )
    table = Table(columns, polygons.layer, polygons.group, look=_look(samples.name, limit, confidence))

    def findings() -> dict[str, Any]:
        found = {
            "names": polygons.names,
            "columns": columns,
            "parcels": parcels,
            "limit": limit,
            "confidence": confidence,
        }
        return {
            **found,
            "diagnosis": diagnosis_of(request, model),
            "overview": overview(model, samples, covariates, parcels, limit),
        }

    return Results(tables=lambda: {"OUTPUT": table}, findings=findings)


def _sampled(samples: Samples, parcel: Parcel, confidence: float) -> dict[str, float]:
    """A sample on the edge of the area counts as inside it."""
    x, y = samples.points.T[:2]
    step = 1e-7 * float(parcel.sides[:2].max()) if parcel.parts else 0.0
    west, south, east, north = parcel.box if parcel.parts else (np.nan,) * 4
    near = np.flatnonzero(
        (x >= west - 3 * step) & (x <= east + 3 * step) & (y >= south - 3 * step) & (y <= north + 3 * step)
    )
    inside, points = np.zeros(len(near), dtype=bool), samples.points[near]
    for index, part in enumerate(parcel.parts if len(near) else ()):
        held = np.any(
            [part.region.holds(points[:, :2] + step * np.array(way)) for way in ((1, 2), (-1, -2), (2, -1), (-2, 1))],
            axis=0,
        )
        if isinstance(parcel, Solid):
            held &= (points[:, 2] >= parcel.spans[index, 0]) & (points[:, 2] <= parcel.spans[index, 1])
        inside |= held
    values, is_under = samples.values[near[inside]], samples.censoring[near[inside]] < 0
    classical = classical_limits(values, is_under, confidence / 100)
    return {
        "samples": len(values),
        "detects": int(np.sum(~is_under)),
        "maximum": np.nan if is_under.all() else values[~is_under].max(),
        "sample_mean": classical.mean,
        "ucl_student": classical.student,
        "ucl_chebyshev": classical.chebyshev,
    }


def _judged(result: ParcelResult | None, limit: float) -> dict[str, Any]:
    names = (*AMOUNTS, "tonnes_over", "tonnes_over_q5", "tonnes_over_q95", "mean", "lcl", "ucl", "p_over")
    if result is None:
        return {**dict.fromkeys(names, np.nan), "verdict": "no result"}
    lower, upper = result.quantiles[:2, 0]
    figures = (
        *result.amounts,
        result.mean[2],
        *result.quantiles[2:, 2],
        result.mean[0],
        lower,
        upper,
        result.exceedance[0],
    )
    return {
        **dict(zip(names, figures)),
        "verdict": "pass" if upper <= limit else "fail" if lower > limit else "undecided",
    }


def _look(name: str, limit: float, confidence: float) -> Look:
    over, upper = f"over {number_text(limit)}", f"UCL{number_text(confidence)}"
    aliases = {
        **AMOUNTS,
        **with_cases({"tonnes_over": f"Ground {over}, t"}),
        "samples": "Samples",
        "detects": "Detects",
        "maximum": f"Highest {name} detected",
        "sample_mean": "Mean of the samples",
        "ucl_student": f"Student's {upper}",
        "ucl_chebyshev": f"Chebyshev's {upper}",
        "mean": f"Average {name} (best estimate)",
        "lcl": "Its lower confidence limit",
        "ucl": f"Its upper confidence limit ({upper})",
        "p_over": f"Chance that the average is {over}",
        "verdict": "Verdict",
    }
    return Look(
        f"{name}: average against {number_text(limit)}",
        aliases,
        {"verdict": "{}", "ucl": f"{upper} {{}}"},
        "verdict",
        f"An area passes if the upper confidence limit of its average ({upper}) is not {over}.",
    )
