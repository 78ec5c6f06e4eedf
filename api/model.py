"""A model with its samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.estimation.diagnostics import diagnose
from ..core.estimation.estimator import at_points, on_grid, warn_if_apart
from ..core.estimation.local import DEFAULT_QUANTILES, LocalDistributions, Statistics
from ..core.estimation.validation import ValidationOptions, cross_validate
from ..core.inference import ModelOptions
from ..core.io.frames import PointRows, read_frame
from ..core.io.geotiff import Preview, precision_for
from ..core.io.model_file import model_text
from ..core.io.staging import PathLike, save_text
from ..core.kriging.search import Neighbourhood
from ..core.model import Model
from ..core.progress import Progress
from ..core.space.grid import Grid
from .inputs import Input, Numbers, logged, numbers, read_grid
from .maps import Maps


class FittedModel:
    """Made by `isofact.fit`. It remembers its samples; the file that `save` writes does not."""

    def __init__(
        self,
        model: Model,
        source: Input,
        options: ModelOptions,
        is_saved: bool,
        fitting: Progress,
        settings: Mapping[str, Any],
    ) -> None:
        self._model, self._input, self._samples, self._options = model, source, source.samples, options
        self._is_saved, self._messages, self._settings = is_saved, fitting.messages, settings

    @property
    def variogram(self) -> str:
        """The likeliest member's, of the normal scores."""
        return str(self._model.variogram)

    def save(self, path: PathLike) -> None:
        save_text(path, model_text(self._model))

    def map(
        self,
        *,
        pixel_size: float | None = None,
        thresholds: Numbers = (),
        quantiles: Numbers = DEFAULT_QUANTILES,
        extent: Sequence[float] | None = None,
        mask: Any = None,
        reference: PathLike | None = None,
        levels: Numbers = (),
        neighbors: int | None = None,
        radius: float | None = None,
        sectors: int = 1,
    ) -> Maps:
        """The layers mean, variance, probability and quantile. `extent` is west, south, east, north."""
        settings, progress = dict(locals()), logged()
        grid = read_grid(self._samples, progress, pixel_size, extent, mask, reference, levels)
        neighbourhood = Neighbourhood(neighbors, radius, sectors)
        estimator = self._estimator(_statistics(thresholds, quantiles), neighbourhood, grid.cells, progress)
        return Maps(
            grid,
            estimator.bands,
            lambda: on_grid(estimator, grid, progress),
            precision_for(self._samples.values),
            lambda previews: self._report("Map", progress, neighbourhood, settings, (previews, grid)),
        )

    def predict(
        self,
        targets: Any,
        *,
        thresholds: Numbers = (),
        quantiles: Numbers = DEFAULT_QUANTILES,
        xy: Sequence[str] | None = None,
        neighbors: int | None = None,
        radius: float | None = None,
        sectors: int = 1,
    ) -> Any:
        """The targets as a GeoDataFrame, ending in mean, variance, probabilities and quantiles."""
        progress, statistics = logged(), _statistics(thresholds, quantiles)
        frame = read_frame(targets, progress, xy)
        rows = PointRows(
            frame if frame.crs or not self._input.rows.frame.crs else frame.set_crs(self._input.rows.frame.crs)
        )
        points = rows.points(self._samples.crs, self._input.elevation, progress)
        warn_if_apart(self._samples.points, points, "target layer", progress)
        estimator = self._estimator(statistics, Neighbourhood(neighbors, radius, sectors), len(points), progress)
        return rows.with_columns(statistics.fields, np.vstack(list(at_points(estimator, points, progress).values())))

    def validate(
        self,
        scheme: str = "leave-one-out",
        *,
        folds: int = 10,
        block_size: float | None = None,
        refit: bool = True,
        neighbors: int | None = None,
        radius: float | None = None,
        sectors: int = 1,
    ) -> Any:
        """The samples as a GeoDataFrame, each predicted without it. Its `attrs` hold rmse, crps and coverage."""
        validation = cross_validate(
            self._model,
            self._samples,
            ValidationOptions(scheme, folds, block_size, self._options.seed),
            Neighbourhood(neighbors, radius, sectors),
            logged(),
            self._options if refit and not self._is_saved else None,
        )
        columns = validation.columns()
        frame = self._input.rows.with_columns(list(columns), self._samples.by_row(np.array(list(columns.values()))))
        frame.attrs = {"rmse": validation.rmse, "crps": validation.crps, "coverage": validation.coverage}
        return frame

    def report(self, path: PathLike) -> None:
        """Write the HTML report. It needs matplotlib."""
        save_text(path, self._report("Model", logged(), Neighbourhood(), {}))

    def _estimator(
        self, statistics: Statistics, neighbourhood: Neighbourhood, targets: int, progress: Progress
    ) -> LocalDistributions:
        return LocalDistributions(
            self._model, self._samples, statistics, neighbourhood, self._input.drift, targets, progress
        )

    def _report(
        self,
        title: str,
        progress: Progress,
        neighbourhood: Neighbourhood,
        settings: Mapping[str, Any],
        mapped: tuple[dict[str, Preview], Grid] | None = None,
    ) -> str:
        from ..ui.reports.model import maps_section, model_report
        from ..ui.reports.record import Record

        diagnosis = diagnose(self._model, self._samples, self._options.transform, neighbourhood, progress)
        given = {
            name: _shown(value)
            for name, value in {**self._settings, **settings}.items()
            if name != "self" and value is not None
        }
        record = Record([*self._messages, *progress.messages], given)
        return model_report(title, diagnosis, record, [maps_section(*mapped, diagnosis)] if mapped else [])

    def __repr__(self) -> str:
        return f"<FittedModel of '{self._model.name}', {len(self._samples):,} samples: {self.variogram}>"


def _statistics(thresholds: Numbers, quantiles: Numbers) -> Statistics:
    return Statistics(numbers(thresholds, "thresholds"), numbers(quantiles, "quantiles"))


def _shown(value: Any) -> str:
    return f"a {type(value).__name__}" if hasattr(value, "columns") or hasattr(value, "geom_type") else repr(value)
