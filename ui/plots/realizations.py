"""Figures of how realizations reproduce their model."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.simulation.reproduction import PROBABILITIES, Reproduction
from .canvas import BLUE, GREY, ORANGE, label, legend, panels


def reproduction(watched: Reproduction, target: Array, target_name: str, field: str, unit: str) -> bytes:
    """`target` is the histogram to be reproduced, as its quantiles."""
    with panels(3) as figure:
        histogram = figure.axes[0]
        histogram.plot(np.transpose(watched.quantiles), 100 * PROBABILITIES, color=GREY, lw=0.5, alpha=0.4)
        histogram.plot(np.mean(watched.quantiles, axis=0), 100 * PROBABILITIES, color=BLUE, label="mean realization")
        histogram.plot(target, 100 * PROBABILITIES, color=ORANGE, ls="--", label=target_name)
        label(histogram, "Cumulative histogram", field, "% at or under")
        legend(histogram, "lower right")
        ways = zip(figure.axes[1:], ("north-south", "east-west"), watched.vectors, watched.found, watched.expected)
        for axes, way, vectors, found, expected in ways:
            distance = np.linalg.norm(vectors, axis=1)
            axes.plot(distance, np.transpose(found), color=GREY, lw=0.5, alpha=0.4)
            axes.plot(distance, np.mean(found, axis=0), color=BLUE, label="mean realization")
            axes.plot(distance, np.mean(expected, axis=0), color=ORANGE, ls="--", label="model")
            axes.set(xlim=(0, None), ylim=(0, None))
            label(axes, f"Variogram of scores, {way}", f"distance, {unit}")
            legend(axes, "lower right")
    return figure.png
