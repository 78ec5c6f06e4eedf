"""The workflow that makes a block model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..data.space.grid import round_size
from ..data.survey.samples import Samples
from ..data.targets import ZONE, Targets
from ..model.model import Model
from ..posterior.estimator import at_points
from ..posterior.statistics import Statistics, field_text
from ..posterior.totals import TotalsOptions
from ..posterior.zones import by_zone
from ..runtime.arrays import Array, rounded, subset
from ..runtime.errors import IsofactError
from ..runtime.messages import muted, note, option, warn
from ..runtime.progress import progress_span
from ..simulation.methods import simulation
from ..simulation.options import SimulationOptions
from ..volumes.blocks import BlockDistributions, ZonedBlocks
from ..volumes.resources import BlockGrades, BlockInformation, chance_within
from .blocks import Blocks, blocks_of
from .looks import Look, distribution_aliases, grade_tonnage_look
from .modelling import diagnosis_of, model_of, neighbourhood_of, statistics_of
from .request import Request
from .results import Results, Shapes, Table

CLASSES = ("high", "medium", "low")
_PERCENTS = (0.5, 1, 2, 3.5, 5, 7.5, 10, 15, 25, 35, 50, 65, 75, 85, 90, 92.5, 95, 96.5, 98, 99, 99.5)
_MOST_IN_CURVE = 20_000  # blocks that the expected curve is taken on, between the user's own cutoffs


class Resource(NamedTuple):
    """What the report says."""

    blocks: Blocks
    columns: Mapping[str, Array]
    curve: Mapping[str, Array]
    totals: TotalsOptions
    claim: str  # what the classes mean


def block_model(request: Request) -> Results:
    samples = request.samples
    if not (0 < request["PRECISION"] < 100 and 50 < request["CONFIDENCE"] <= 99):
        raise IsofactError(
            f"{option('PRECISION')} and {option('CONFIDENCE')} are in percent, such as 15 and 90. The second is at "
            "most 99."
        )
    totals = TotalsOptions(
        statistics := statistics_of(request, samples.values, samples, in_tables=True), request["UNIT"]
    )
    if totals.basis != 2:
        raise IsofactError(f"Grades are by mass. Choose another {option('UNIT')}.")
    blocks = blocks_of(request)
    with progress_span(0, 0.2):
        model = model_of(request, needs_gaussian=True)
    grid, columns, count = blocks.grid, _geometry(blocks), len(blocks.tonnes)
    with progress_span(0.2, 0.7):
        layers = _grades(request, model, samples, statistics, blocks, slice(None))
    columns.update(zip(statistics.fields, (row for name in statistics.bands for row in layers[name])))
    for index, key in enumerate(map(field_text, statistics.thresholds)):
        columns[f"tonnes_{key}"] = layers["probability"][index] * blocks.tonnes
        columns[f"metal_{key}"] = layers["metal"][index] * blocks.tonnes * totals.factor
    for other in samples.secondaries:
        plain = Statistics((), statistics.quantiles)
        with progress_span(0.7, 0.7):
            layers = _grades(request, model.led_by(other.name), _led_by(samples, other), plain, blocks, slice(None))
        columns.update(
            zip(
                (f"{other.name}_{name}" for name in plain.fields), (row for name in plain.bands for row in layers[name])
            )
        )
    with progress_span(0.7, 0.8), muted():
        found = at_points(
            by_zone(model, samples, lambda own, inside: BlockInformation(own, inside, grid, count)), blocks.targets
        )
    columns.update(
        slope=found["slope"][0],
        efficiency=found["efficiency"][0],
        holes=found["holes"][0].astype(int),
        distance=blocks.distances,
    )
    if model.is_structured and (far := np.average(columns["holes"] == 0, weights=blocks.tonnes)) > 0.25:
        warn(
            f"{far:.0%} of the tonnes are beyond the range of every sample, and have only the average grade. Limit "
            f"them with {option('REACH')} or {option('MASK')}."
        )
    with progress_span(0.8, 0.9):
        columns["class"], claim = _classes(request, model, blocks)
    note(claim)
    curve = cache(lambda: _curve(request, model, blocks, totals, columns))
    look = Look(f"{samples.name}: block model", _aliases(totals, samples.name), symbol="blocks")
    table = Table(
        columns, shapes=Shapes("PointZ" if grid.levels else "Point", blocks.targets.points, samples.crs), look=look
    )

    def tables() -> dict[str, Table]:
        wanted = request.wants("GRADE_TONNAGE")
        return {
            "OUTPUT": table,
            **({"GRADE_TONNAGE": Table(curve(), look=grade_tonnage_look(totals, samples.name))} if wanted else {}),
        }

    def findings() -> dict[str, Any]:
        return {
            "diagnosis": diagnosis_of(request, model),
            "resource": Resource(blocks, columns, curve(), totals, claim),
        }

    return Results(tables=tables, findings=findings)


def _geometry(blocks: Blocks) -> dict[str, Array]:
    grid, points = blocks.grid, blocks.targets.points
    columns = dict(zip("xyz", points.T))
    columns.update(
        {
            f"d{axis}": np.full(len(points), side)
            for axis, side in zip("xyz"[: points.shape[1]], (grid.width, grid.height, grid.thickness))
        }
    )
    if blocks.covariates and blocks.covariates[-1].name == ZONE:
        codes, which = np.unique(blocks.targets.covariates[:, -1], return_inverse=True)
        columns["domain"] = np.array([(blocks.covariates[-1].classes or {})[code] for code in codes.tolist()])[which]
    return {**columns, "share": blocks.shares, "tonnes": blocks.tonnes}


def _grades(
    request: Request, model: Model, samples: Samples, statistics: Statistics, blocks: Blocks, rows: Array | slice
) -> dict[str, Array]:
    search, count = neighbourhood_of(request), len(blocks.tonnes)
    estimator = by_zone(
        model, samples, lambda own, inside: BlockGrades(own, inside, statistics, search, blocks.grid, count)
    )
    return at_points(estimator, blocks.targets.only(rows))


def _led_by(samples: Samples, other: Samples) -> Samples:
    return replace(
        other, secondaries=(replace(samples, secondaries=()), *(own for own in samples.secondaries if own is not other))
    )


def _classes(request: Request, model: Model, blocks: Blocks) -> tuple[Array, str]:
    """A block is classed by the production volumes that it lies in: a small one, and one of four times the size."""
    grid, sides = blocks.grid, np.array([blocks.grid.width, blocks.grid.height, blocks.grid.thickness or 1.0])
    given = request["PANEL"]
    if given and (len(given) not in (1, request.samples.dimension) or min(given) <= 0):
        raise IsofactError(f"{option('PANEL')} takes one side or {request.samples.dimension}, each above 0.")
    steps = np.maximum(np.rint(np.array((*given * 3, 1)[:3]) / sides), 1) if given else np.array([4, 4, 2])
    steps, found = steps.astype(int), np.full(len(blocks.tonnes), len(CLASSES) - 1)
    steps[2] = steps[2] if grid.levels else 1
    place = np.array(np.unravel_index(blocks.numbers, (max(len(grid.levels), 1), grid.rows, grid.columns))[::-1]).T
    for rank, size in ((1, steps * [2, 2, 1]), (0, steps)):
        panels, which = np.unique(place // size, axis=0, return_inverse=True)
        chances = _chances(request, model, blocks, (panels + 0.5) * size * sides, size * sides)
        found[chances[which.ravel()] >= request["CONFIDENCE"] / 100] = rank
    small, large = (
        " x ".join(f"{side:g}" for side in (size * sides)[: request.samples.dimension])
        for size in (steps, steps * [2, 2, 1])
    )
    return np.array(CLASSES)[found], (
        f"The class is high where the grade of a volume of {small} is within {request['PRECISION']:g}% at "
        f"{request['CONFIDENCE']:g}% confidence, and medium where that of {large} is. It is a guide for the competent "
        "person, and not a classification."
    )


@muted()
def _chances(request: Request, model: Model, blocks: Blocks, offsets: Array, sides: Array) -> Array:
    """Return the chance that each panel is within the precision.

    `offsets` are from the top-left corner, at the bottom.
    """
    grid, statistics = blocks.grid, Statistics((), _PERCENTS)
    points = grid.to_samples([grid.west, grid.north] + offsets[:, :2] * [1, -1])
    if grid.levels:
        points = np.column_stack([points, grid.span[0] + offsets[:, 2]])
    coarse = replace(
        grid,
        width=sides[0],
        height=sides[1],
        thickness=sides[2] * bool(grid.levels),
        columns=len(points),
        rows=1,
        levels=grid.levels[:1],
    )
    estimator = (ZonedBlocks if model.zones else BlockDistributions)(
        model, request.samples, statistics, neighbourhood_of(request), blocks.covariates, coarse
    )
    layers = at_points(estimator, Targets.at(points, blocks.covariates, estimator.support))
    return np.nan_to_num(chance_within(layers["mean"][0], layers["quantile"], _PERCENTS, request["PRECISION"] / 100))


def _curve(
    request: Request, model: Model, blocks: Blocks, totals: TotalsOptions, columns: Mapping[str, Array]
) -> dict[str, Array]:
    """The expected tonnes and metal are sums over the blocks. Realizations of the blocks give their spread."""
    samples, given, tonnes = request.samples, totals.statistics.thresholds, blocks.tonnes
    low, high = np.quantile(columns["mean"], [0, 0.995])
    step = round_size((high - low) / 8 or abs(high) or 1.0)
    cutoffs = np.union1d(
        [rounded(k * step, 12) for k in range(int(low // step), int(1.3 * high // step) + 2)][:30], given
    )
    some = subset(len(tonnes), _MOST_IN_CURVE)
    with muted(), progress_span(0, 0):
        layers = _grades(request, model, samples, Statistics(cutoffs.tolist(), ()), blocks, some)
        expected = (
            np.array([layers["probability"], layers["metal"] * totals.factor])
            @ tonnes[some]
            * tonnes.sum()
            / tonnes[some].sum()
        )
        for cutoff in given:
            expected[:, np.searchsorted(cutoffs, cutoff)] = [
                columns[f"{name}_{field_text(cutoff)}"].sum() for name in ("tonnes", "metal")
            ]
        options, draws = SimulationOptions(request["REALIZATIONS"], seed=request["SEED"], direct_blocks=True), []
        alone = replace(samples, secondaries=())
        for tile in simulation(
            _alone(model), alone, blocks.grid, options, neighbourhood_of(request), blocks.covariates
        ).tiles():
            values = tile.layers["realizations"].ravel()[blocks.numbers]
            bins = np.searchsorted(cutoffs, values)
            draws.append(
                [np.cumsum(np.bincount(bins, own, len(cutoffs) + 1)[:0:-1])[::-1] for own in (tonnes, tonnes * values)]
            )
    means, curve = np.mean(draws, axis=0), {"cutoff": cutoffs}
    scaled = np.array(draws) * np.divide(expected, means, out=np.zeros(means.shape), where=means != 0)
    scaled[:, 0] = np.minimum(scaled[:, 0], tonnes.sum())
    for index, name in enumerate(("tonnes", "metal")):
        curve[name] = expected[index]
        curve.update({f"{name}_q{percent}": np.percentile(scaled[:, index], percent, axis=0) for percent in (5, 95)})
    return {**curve, "grade": expected[1] / totals.factor / np.where(expected[0] > 0, expected[0], np.nan)}


def _alone(model: Model) -> Model:
    """Leave out the other variables, which widens the intervals a little."""
    return replace(
        model, secondaries=(), correlations=None, zones={label: _alone(own) for label, own in model.zones.items()}
    )


def _aliases(totals: TotalsOptions, name: str) -> dict[str, str]:
    aliases = distribution_aliases(totals.statistics, name)
    for cutoff in totals.statistics.thresholds:
        aliases[f"tonnes_{field_text(cutoff)}"] = f"Expected tonnes over {cutoff:g}"
        aliases[f"metal_{field_text(cutoff)}"] = f"Expected metal over {cutoff:g}, {totals.total_unit}"
    named = {"share": "Share under the ground", "slope": "Slope of regression", "efficiency": "Kriging efficiency"}
    return {
        **aliases,
        **named,
        "holes": "Holes within range",
        "distance": "Distance to the nearest sample",
        "class": "Confidence",
    }
