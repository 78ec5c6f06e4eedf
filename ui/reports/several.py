"""The report of `anyover`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.data.io.geotiff import Preview
from ...core.data.space.grid import Grid
from .model import maps_section
from .page import Html, bullets, page, paragraph, section, table
from .record import Record, how_to_repeat, what_was_done


def any_over_report(found: Mapping[str, Any], previews: Mapping[str, Preview], grid: Grid, record: Record) -> str:
    samples, model, columns = found["samples"], found["model"], found["columns"]
    each, total = (samples, *samples.secondaries), model.coregionalization.matrices.sum(axis=0)
    rows = [
        [
            f"{number}: {own.name}",
            limit,
            str(len(own)),
            own.values.max(),
            f"{np.mean((own.values > limit) & (own.censoring >= 0)):.0%}",
            *(f"{r:.2f}" for r in line),
        ]
        for number, (own, limit, line) in enumerate(zip(each, found["limits"], total), 1)
    ]
    shown = [name for name in columns if name.startswith("tonnes") and not name.endswith("_sd")]
    totals = table(
        ["", *shown], ([name, *(columns[key][row] for key in shown)] for row, name in enumerate(found["rows"]))
    )
    return page(
        f"Any over its limit: {', '.join(found['names'])}",
        [
            section(
                "Contaminants",
                bullets(record.warnings) if record.warnings else "",
                table(
                    ["", "Limit", "Samples", "Maximum", "Over", *(f"r with {k}" for k in range(1, len(each) + 1))], rows
                ),
                paragraph(
                    "r is the correlation of the scores. The driver is numbered as here. To see how well one "
                    "contaminant is predicted, run 'Cross-validate' on it."
                ),
            ),
            section("Tonnes over any limit", totals) if columns else Html(),
            maps_section(previews, grid, samples.points),
            what_was_done(record),
            how_to_repeat(record, samples),
        ],
    )
