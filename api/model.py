"""A model with its samples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.estimation.diagnostics import diagnose
from ..core.estimation.disjunctive import DisjunctiveEstimates, as_kriged
from ..core.estimation.estimator import Estimator, at_points, on_grid, warn_if_apart
from ..core.estimation.local import DEFAULT_QUANTILES, LocalDistributions, Statistics
from ..core.estimation.validation import ValidationOptions, cross_validate
from ..core.inference import ModelOptions
from ..core.inference.advice import advise
from ..core.io.frames import PointRows, crs_of, read_frame, reprojection, with_columns
from ..core.io.geotiff import Preview, precision_for
from ..core.io.model_file import model_text
from ..core.io.staging import PathLike, save_text, staged
from ..core.kriging.search import Neighbourhood
from ..core.model import Model
from ..core.progress import Progress
from ..core.simulation import methods
from ..core.simulation.options import SimulationOptions
from ..core.simulation.reproduction import Reproduction
from ..core.space.areas import AreaScale, area_scale
from ..core.space.elevations import warn_if_targets_outside
from ..core.space.grid import Grid, Tile
from ..core.space.polygons import Box
from ..core.volumes.analysis import ZoneAnalysis
from ..core.volumes.blocks import BlockDistributions
from ..core.volumes.conditioned import ConditionedZones
from ..core.volumes.totals import Ledger
from ..core.volumes.weighing import Ground
from ..core.volumes.zones import box_of
from ..ui.reports.record import Record
from .inputs import Input, Numbers, logged, numbers, read_grid, read_zones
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
        """The likeliest member's: of the normal scores or, under another law, of its variable."""
        return str(self._model.variogram)

    @property
    def law(self) -> str:
        return str(self._model.law)

    def check_law(self, report: PathLike | None = None) -> FittedModel:
        """These samples under the law that they are found to follow. `report` is a path for the evidence, as HTML."""
        progress = logged()
        with staged(self._input.files) as staging:
            page = staging.reserve(report) if report else None
            advice = advise(self._samples, self._options, progress, self._model if self._is_saved else None)
            if page:
                from ..ui.reports.laws import law_report

                staging.write_text(page, law_report(advice, self._samples, self._record(progress, {})))
        progress.messages[:0] = [message for message in self._messages if message not in progress.messages]
        return FittedModel(advice.model, self._input, advice.options, self._is_saved, progress, self._settings)

    def save(self, path: PathLike) -> None:
        save_text(path, model_text(self._model), self._input.files)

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
        level_height: float | None = None,
        blocks: bool = False,
        neighbors: int | None = None,
        radius: float | None = None,
        sectors: int = 1,
    ) -> Maps:
        """The layers mean, variance, probability and quantile. With `blocks`, of each cell's average."""
        settings, progress = dict(locals()), logged()
        grid = read_grid(self._input, progress, pixel_size, extent, mask, reference, levels, level_height)
        neighbourhood = Neighbourhood(neighbors, radius, sectors)
        statistics, drift = _statistics(thresholds, quantiles), self._input.drift
        estimator: Estimator
        if blocks:
            estimator = BlockDistributions(self._model, self._samples, statistics, neighbourhood, drift, grid, progress)
        else:
            estimator = self._estimator(statistics, neighbourhood, grid.cells, progress)
        return self._maps(self._model, estimator, grid, progress, neighbourhood, settings)

    def disjunctive(
        self,
        *,
        pixel_size: float | None = None,
        thresholds: Numbers = (),
        quantiles: Numbers = DEFAULT_QUANTILES,
        extent: Sequence[float] | None = None,
        mask: Any = None,
        reference: PathLike | None = None,
        levels: Numbers = (),
        level_height: float | None = None,
        blocks: bool = False,
        thickness: float = 1.0,
        density: float = 1.0,
        unit: str = "unstated",
        neighbors: int | None = None,
        radius: float | None = None,
        sectors: int = 1,
    ) -> Maps:
        """As `map`, under any law. The variance is of the error, and thresholds add the layers tonnage and metal."""
        settings, progress = dict(locals()), logged()
        grid = read_grid(self._input, progress, pixel_size, extent, mask, reference, levels, level_height)
        neighbourhood, ledger = (
            Neighbourhood(neighbors, radius, sectors),
            Ledger(_statistics(thresholds, quantiles), unit),
        )
        ground = Ground(float(thickness), float(density), self._areas(grid.surroundings, progress))
        estimator = DisjunctiveEstimates(
            self._model, self._samples, ledger, ground, neighbourhood, grid, blocks, progress
        )
        return self._maps(as_kriged(self._model), estimator, grid, progress, neighbourhood, settings)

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
        warn_if_apart(self._samples.points, points, "target layer", progress, self._samples.crs)
        warn_if_targets_outside(self._samples.points, points, progress)
        estimator = self._estimator(statistics, Neighbourhood(neighbors, radius, sectors), len(points), progress)
        return with_columns(
            rows.frame, statistics.fields, np.vstack(list(at_points(estimator, points, progress).values()))
        )

    def simulate(
        self,
        realizations: int = 100,
        *,
        pixel_size: float | None = None,
        extent: Sequence[float] | None = None,
        mask: Any = None,
        reference: PathLike | None = None,
        levels: Numbers = (),
        level_height: float | None = None,
        block_points: int = 0,
        direct_blocks: bool = False,
        kriging: str = "simple",
        conditional: bool = True,
        seed: int | None = None,
        neighbors: int | None = None,
    ) -> Maps:
        """The layer `realizations`, with a band for each."""
        progress = logged()
        grid = read_grid(self._input, progress, pixel_size, extent, mask, reference, levels, level_height)
        seed = self._options.seed if seed is None else seed
        options = SimulationOptions(realizations, block_points, seed, direct_blocks, kriging)
        samples, drift = self._samples if conditional else None, self._input.drift
        simulation = methods.simulation(self._model, samples, grid, options, Neighbourhood(neighbors), drift, progress)

        def tiles() -> Iterator[Tile]:
            watched = Reproduction(simulation, options)
            yield from simulation.tiles(progress, None if self._model.law.is_gaussian else watched)
            watched.warn(progress)

        inputs = (self._input.files, mask, reference)
        return Maps(grid, options.bands, tiles, precision_for(self._samples.values), protect=inputs)

    def volumes(
        self,
        polygons: Any,
        *,
        thresholds: Numbers = (),
        quantiles: Numbers = DEFAULT_QUANTILES,
        thickness: float | PathLike = 1.0,
        density: float | PathLike = 1.0,
        bottom: float | str | None = None,
        top: float | str | None = None,
        unit: str = "unstated",
        group: str | None = None,
        pixel_size: float | None = None,
        neighbors: int | None = None,
    ) -> Any:
        """The polygons with their totals. A thickness or density is a number, a field, or the path of a raster.

        In 3D, a `bottom` and a `top` take the place of the thickness. Each is a number or a field.
        """
        progress, ledger = logged(), Ledger(_statistics(thresholds, quantiles), unit)
        frame, zones = read_zones(polygons, self._input, (thickness, density), (bottom, top), group, progress)
        scale = self._areas(box_of(zones), progress)
        conditioned = ConditionedZones(
            self._model,
            self._samples,
            Neighbourhood(neighbors),
            self._input.drift,
            scale,
            ledger.basis,
            len(zones),
            progress,
        )
        results = ZoneAnalysis(conditioned, ledger, progress, pixel_size, self._options.seed).results(zones, progress)
        return with_columns(frame, ledger.fields, ledger.table(results))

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
        frame = with_columns(
            self._input.rows.frame, list(columns), self._samples.by_row(np.array(list(columns.values())))
        )
        frame.attrs = {"rmse": validation.rmse, "crps": validation.crps, "coverage": validation.coverage}
        return frame

    def report(self, path: PathLike) -> None:
        """Write the HTML report. It needs matplotlib."""
        save_text(path, lambda: self._report("Model", self._model, logged(), Neighbourhood(), {}), self._input.files)

    def _maps(
        self,
        model: Model,
        estimator: Estimator,
        grid: Grid,
        progress: Progress,
        search: Neighbourhood,
        settings: Mapping[str, Any],
    ) -> Maps:
        return Maps(
            grid,
            estimator.bands,
            lambda: on_grid(estimator, grid, progress),
            precision_for(self._samples.values),
            lambda previews: self._report("Map", model, progress, search, settings, (previews, grid)),
            protect=(self._input.files, settings["mask"], settings["reference"]),
        )

    def _areas(self, box: Box, progress: Progress) -> AreaScale:
        return area_scale(self._samples.crs, reprojection(self._samples.crs, crs_of(4326)), box, progress)

    def _estimator(
        self, statistics: Statistics, neighbourhood: Neighbourhood, targets: int, progress: Progress
    ) -> LocalDistributions:
        return LocalDistributions(
            self._model, self._samples, statistics, neighbourhood, self._input.drift, targets, progress
        )

    def _report(
        self,
        title: str,
        model: Model,
        progress: Progress,
        neighbourhood: Neighbourhood,
        settings: Mapping[str, Any],
        mapped: tuple[dict[str, Preview], Grid] | None = None,
    ) -> str:
        from ..ui.reports.model import maps_section, model_report

        diagnosis = diagnose(model, self._samples, self._options.transform, neighbourhood, progress)
        record = self._record(progress, settings)
        return model_report(title, diagnosis, record, [maps_section(*mapped, self._samples.points)] if mapped else [])

    def _record(self, progress: Progress, settings: Mapping[str, Any]) -> Record:
        given = {
            name: _shown(value)
            for name, value in {**self._settings, **settings}.items()
            if name != "self" and value is not None
        }
        return Record([*self._messages, *progress.messages], given)

    def __repr__(self) -> str:
        return f"<FittedModel of '{self._model.name}', {len(self._samples):,} samples: {self.variogram}>"


def _statistics(thresholds: Numbers, quantiles: Numbers) -> Statistics:
    return Statistics(numbers(thresholds, "thresholds"), numbers(quantiles, "quantiles"))


def _shown(value: Any) -> str:
    return f"a {type(value).__name__}" if hasattr(value, "columns") or hasattr(value, "geom_type") else repr(value)
