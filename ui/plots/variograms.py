"""Figures of variograms."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ...core.variogram.experimental import Lags, VariogramMap
from ...core.variogram.pairs import Direction
from ...core.variogram.structures import Variogram
from .canvas import COLOURS, colour_bar, label, legend, panels


def variograms(
    lags: Sequence[Lags],
    surface: VariogramMap,
    title: str,
    unit: str,
    models: Sequence[Variogram] = (),
    dimension: int = 2,
) -> bytes:
    """Lags, sized by their pairs, beside the map. The first model is drawn bold and the others faint."""
    with panels(2, height=3.9, right=0.6) as figure:
        curves, plan = figure.axes
        most = max(part.pairs.max(initial=1) for part in lags)
        h = np.linspace(0, 1.03 * max(part.distance.max(initial=0) for part in lags), 200)[1:]
        for part, colour in zip(lags, cycle(COLOURS)):
            name = str(part.direction or "all directions")
            curves.scatter(
                part.distance, part.value, s=8 + 50 * part.pairs / most, color=colour, lw=0, zorder=3, label=name
            )
            if not models:
                curves.plot(part.distance, part.value, color=colour, lw=0.8, alpha=0.6)
            vectors = h[:, None] * (part.direction or Direction(0)).axis[:dimension]
            for index, model in enumerate(models):
                curves.plot(h, model.gamma(vectors), color=colour, lw=0.7 if index else 1.8, alpha=0.25 if index else 1)
        curves.set_xlim(left=0)
        curves.set_ylim(bottom=0)
        label(curves, title, f"distance, {unit}")
        legend(curves, "lower right")

        reach = surface.cell_size * len(surface.value) / 2
        known = surface.value[np.isfinite(surface.value)]
        top = np.quantile(known, 0.97) if len(known) else 1
        image = plan.imshow(surface.value, extent=(-reach, reach, -reach, reach), vmin=0, vmax=top or 1, cmap="viridis")
        colour_bar(plan, image)
        label(plan, "By direction", f"east, {unit}", f"north, {unit}")
    return figure.png
