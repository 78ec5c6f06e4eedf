"""The report of a change of units."""

from __future__ import annotations

from ...core.data.survey.samples import Samples
from ...core.inference.variograms.conversion import Conversion
from ..plots.units import change_of_units
from .page import Html, number, page, paragraph, picture, section, table, tag
from .record import Record, how_to_repeat, what_was_done


def units_report(result: Conversion, samples: Samples | None, record: Record) -> str:
    name = result.model.name if samples is None else samples.name
    unit = "the model's unit" if samples is None else samples.crs.unit
    title = "Variogram of the values" + ("" if result.sill == result.variance else ", standardized")
    compare = (
        "A few high values can throw the direct lags about. If they run steadily in another shape than the converted "
        "ones, the field may not be multigaussian, as the conversion assumes. They are not declustered, so their sill "
        "may differ."
        if result.direct
        else "The conversion assumes a multigaussian field. Give the samples too, to see their direct variogram."
    )
    columns = result.table()
    facts: list[tuple[str, str | float]] = [
        ("Variogram of the scores", str(result.scores)),
        ("Mean of the values", result.mean),
        ("Variance of the values", result.variance),
        ("Nugget's share of the sill", f"{result.scores.nugget:.1%} in scores, {_nugget(result):.1%} in values"),
        ("Largest error of the refit", f"{result.misfit:.1%} of the sill"),
    ]
    return page(
        f"Variogram in original units: {name}",
        [
            section(
                title,
                tag("pre", str(result.refitted)),
                picture(change_of_units(result, title, unit), "The variograms of the scores and of the values"),
                paragraph(compare),
                table((), facts),
            ),
            _blocks(result),
            section("Lags", table(list(columns), zip(*columns.values()))),
            what_was_done(record),
            how_to_repeat(record, samples),
        ],
    )


def _nugget(result: Conversion) -> float:
    return result.refitted.nugget / result.refitted.sill


def _blocks(result: Conversion) -> Html:
    if result.blocks is None:
        return Html()
    sides, within, between = result.blocks
    rows = [("Points within a block", within), ("Between the blocks' means", between), ("Total", result.sill)]
    return section(
        f"Blocks of {' x '.join(map(number, sides))}",
        table(["", "Variance", "Share"], [(name, part, f"{part / result.sill:.1%}") for name, part in rows]),
        paragraph("From the converted model, for a field much wider than its range. The nugget is all within blocks."),
    )
