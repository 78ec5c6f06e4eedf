"""The report of an experimental variogram."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.survey.samples import Samples
from ...core.variogram.experimental import Lags, VariogramMap, lag_table
from ..plots.variograms import variograms
from .page import page, paragraph, picture, section, table
from .record import Record, how_to_repeat, what_was_done

_TITLES = {"correlogram": "1 - correlation", "indicator": "Indicator variogram"}


def variogram_report(
    samples: Samples, lags: Sequence[Lags], surface: VariogramMap, estimator: str, of_scores: bool, record: Record
) -> str:
    title = _TITLES.get(estimator, estimator.capitalize()) + (" of the scores" if of_scores else "")
    columns = lag_table(lags)
    return page(
        f"Variogram: {samples.name}",
        [
            section(
                title,
                picture(variograms(lags, surface, title, samples.crs.unit), "The lags, and the variogram map"),
                paragraph(
                    "Larger dots have more pairs; trust no lag with fewer than about 30. A dark streak through the "
                    "middle of the map is the direction in which values change most slowly."
                ),
                table(list(columns), zip(*columns.values())),
            ),
            what_was_done(record),
            how_to_repeat(record, samples),
        ],
    )
