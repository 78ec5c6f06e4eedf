"""From normal scores to values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Array, chunks
from ..progress import Progress, counted
from ..space.grid import Tile
from ..space.rasters import Raster
from ..survey.numbers import read_column
from .anamorphosis import Anamorphosis


def back_transformed(phi: Anamorphosis, entries: Sequence[Any], name: str, progress: Progress) -> Array:
    scores = read_column(entries, name, progress).values
    if missing := int(np.isnan(scores).sum()):
        progress.warn(f"Left {counted(missing, 'row')} empty, where '{name}' is not a number.")
    return _values(phi, scores, progress)


def back_transformed_tiles(phi: Anamorphosis, raster: Raster, progress: Progress) -> Iterator[Tile]:
    tasks = [(window, bands) for window in raster.grid.windows() for bands in chunks(raster.bands, 64)]
    for done, (window, bands) in enumerate(tasks):
        progress.update(done / len(tasks))
        yield Tile(
            window, {"output": _values(phi, raster.read(window, range(raster.bands)[bands]), progress)}, bands.start
        )


def _values(phi: Anamorphosis, scores: Array, progress: Progress) -> Array:
    if (np.abs(scores) > 8).any():
        progress.warn("Some of the input is beyond 8 or -8, which normal scores are not. Check that it holds scores.")
    return np.where(np.isnan(scores), np.nan, phi(np.nan_to_num(scores).clip(-40, 40)))
