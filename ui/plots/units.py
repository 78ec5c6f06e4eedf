"""The figure of a change of units."""

from __future__ import annotations

from itertools import cycle

import numpy as np

from ...core.inference.variograms.conversion import Conversion
from ...core.variogram.pairs import Direction
from .canvas import COLOURS, GREY, label, legend, panels


def change_of_units(result: Conversion, title: str, unit: str) -> bytes:
    """Draw the variogram of the scores beside that of the values.

    Dots are the samples' lags, and crosses their direct variogram.
    """
    with panels(2, height=3.9) as figure:
        scores, values = figure.axes
        h = np.linspace(0, 1.03 * max(part.distance.max(initial=0) for part in result.score_lags), 300)[1:]
        for index, (part, colour) in enumerate(zip(result.score_lags, cycle(COLOURS))):
            vectors = h[:, None] * (part.direction or Direction(0)).axis[: result.model.dimension]
            gamma = result.scores.gamma(vectors)
            names = ("_",) * 4 if index else ("converted model", "refitted", "converted lags", "direct lags")
            scores.plot(h, gamma, color=colour, lw=1.8, label=str(part.direction or "all directions"))
            values.plot(h, result.in_units(gamma), color=colour, lw=1.8, label=names[0])
            values.plot(h, result.refitted.gamma(vectors), color="black", lw=0.8, ls="--", label=names[1])
            if result.direct:
                direct = result.direct[index]
                scores.plot(part.distance, part.value, "o", color=colour, ms=4)
                values.plot(part.distance, result.in_units(part.value), "o", color=colour, ms=4, label=names[2])
                values.plot(direct.distance, direct.value, "x:", color=colour, ms=5, lw=0.6, alpha=0.7, label=names[3])
        for axes, sill, name in ((scores, 1.0, "Variogram of the scores"), (values, result.sill, title)):
            axes.axhline(sill, color=GREY, lw=0.6, zorder=0)
            axes.set_xlim(left=0)
            axes.set_ylim(bottom=0)
            label(axes, name, f"distance, {unit}")
            legend(axes, "lower right")
    return figure.png
