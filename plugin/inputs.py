"""Reads an algorithm's parameters as the core's values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..core import choices
from ..core.arrays import Array
from ..core.errors import IsofactError
from ..core.estimation.diagnostics import Diagnosis, diagnose
from ..core.estimation.estimator import warn_if_grid_apart
from ..core.estimation.local import Statistics
from ..core.estimation.validation import Validation
from ..core.inference import ModelOptions, infer_model, model_without_samples
from ..core.io.model_file import read_model
from ..core.kriging.search import Neighbourhood
from ..core.laws import parse_law
from ..core.model import Model
from ..core.progress import Progress
from ..core.simulation.options import SimulationOptions
from ..core.space.crs import Crs
from ..core.space.grid import Grid, choose_grid, choose_levels
from ..core.space.polygons import Box
from ..core.space.rasters import Raster
from ..core.survey.cleaning import Survey, clean
from ..core.survey.numbers import Field, read_list
from ..core.survey.samples import Samples
from ..core.transform.fitting import TransformOptions
from ..core.variogram.experimental import LagOptions
from ..core.variogram.fitting import FitOptions
from ..core.variogram.text import parse_variogram
from .layers import PointRows, crs_of, reprojection, working_crs
from .polygons import read_region
from .rasters import open_raster

_FIELDS = ("FIELD", "WEIGHT_FIELD", "ERROR_FIELD", "NONDETECT_FIELD", "ELEVATION_FIELD")


class Inputs:
    """A parameter that the algorithm does not declare reads as empty, off or 0."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, progress: Progress) -> None:
        self.algorithm, self.parameters, self.context, self.progress = algorithm, parameters, context, progress

    def read(self, kind: str, name: str, *more: Any) -> Any:
        if self.algorithm.parameterDefinition(name) is None:
            return None
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def text(self, name: str) -> str:
        given = self.parameters.get(name)
        if isinstance(given, (list, tuple)):  # from a script; QGIS would read it as empty
            return ", ".join(map(str, given))
        return str(self.read("String", name) or "").strip()

    def number(self, name: str) -> float | None:
        return float(self.read("Double", name)) if self.text(name) else None

    def whole(self, name: str) -> int:
        return int(self.read("Int", name) or 0)

    def numbers(self, name: str) -> tuple[float, ...]:
        return read_list(self.text(name), name)

    def texts(self, name: str) -> list[str]:
        """Parted by semicolons."""
        given = self.parameters.get(name)
        parts = map(str, given) if isinstance(given, (list, tuple)) else self.text(name).split(";")
        return [part.strip() for part in parts if part.strip()]

    def switch(self, name: str) -> bool:
        return bool(self.read("Boolean", name))

    def choice(self, name: str, options: Sequence[str]) -> str:
        return options[self.read("Enum", name) or 0]

    def source(self, name: str) -> Any:
        source = self.read("Source", name)
        if source is None and self.text(name):
            raise IsofactError(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def raster(self, name: str) -> Any:
        layer = self.read("RasterLayer", name)
        if layer is None and self.text(name):
            raise IsofactError(self.algorithm.invalidRasterError(self.parameters, name))
        return layer

    @cached_property
    def has_samples(self) -> bool:
        return self.source("INPUT") is not None

    @cached_property
    def rows(self) -> PointRows:
        if not self.text("FIELD"):
            raise IsofactError("Choose the FIELD that holds the samples' values.")
        names = [name for name in map(self.text, _FIELDS) if name]
        return PointRows(
            self.source("INPUT"), names, self.algorithm.COPIES_SAMPLES, self.progress, self.numbers("NODATA")
        )

    @property
    def elevation(self) -> str | bool:
        if self.text("ELEVATION_FIELD") and self.switch("USE_Z"):
            raise IsofactError("The elevation is to come from both a field and the geometry. Choose one.")
        return self.text("ELEVATION_FIELD") or self.switch("USE_Z")

    def other_points(self, name: str, field: str = "", keep: bool = False) -> tuple[PointRows, Array]:
        """Of another layer, in the samples' CRS and dimension. With no `field`, elevations are found as theirs are."""
        if field and not self.elevation:
            raise IsofactError(f"{name} has an elevation and the samples have none. Give theirs too, or neither.")
        elevation = field or self.elevation
        names = [elevation] if isinstance(elevation, str) else []
        rows = PointRows(self.source(name), names, keep, self.progress, self.numbers("NODATA"))
        return rows, rows.points(self.crs, self.context, elevation)

    @cached_property
    def crs(self) -> Crs:
        """That of the samples or, without any, of whatever gives the grid."""
        if self.has_samples:
            return working_crs(self.rows.crs, self.rows.coordinates, self.progress)
        mask, reference = self.source("MASK"), self.raster("REFERENCE")
        if mask is not None and not self.text("EXTENT"):
            box, crs = mask.sourceExtent(), mask.sourceCrs()
        elif reference and not self.text("EXTENT"):
            box, crs = reference.extent(), reference.crs()
        elif self.text("EXTENT"):
            box, crs = self.read("Extent", "EXTENT"), self.read("ExtentCrs", "EXTENT")
        else:
            raise IsofactError("With no samples, the grid needs an EXTENT, a MASK or a REFERENCE raster.")
        corners = np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])
        return working_crs(crs_of(crs), corners, self.progress)

    @cached_property
    def drift(self) -> list[Raster]:
        layers, given = self.read("LayerList", "DRIFT") or [], self.parameters.get("DRIFT")
        if len(layers) < (len(given) if isinstance(given, list) else bool(given)):
            raise IsofactError("A drift raster could not be opened. Check the paths in DRIFT.")
        return [open_raster(layer, self.crs, self.context) for layer in layers]

    @cached_property
    def samples(self) -> Samples:
        return clean(self.survey, self.progress, self.algorithm.MERGES_SAMPLES)

    @property
    def survey(self) -> Survey:
        fields, points = self.rows.fields, self.rows.points(self.crs, self.context, self.elevation)
        errors = fields.get(self.text("ERROR_FIELD"))
        if errors is None and (variance := self.number("ERROR_VARIANCE")):
            errors = Field("ERROR_VARIANCE", np.full(len(points), variance))
        weights = fields.get(self.text("WEIGHT_FIELD"))
        return Survey(
            points,
            fields[self.text("FIELD")],
            self.crs,
            weights,
            errors,
            self.drift,
            self.numbers("NODATA"),
            fields.get(self.text("NONDETECT_FIELD")),
            self.switch("NEGATIVE_LIMITS"),
            self.rows.recorded,
            self.rows.attributes,
        )

    @cached_property
    def grid(self) -> Grid:
        return self.grid_around(self.samples.points if self.has_samples else np.empty((0, 2)))

    def grid_around(self, points: Array) -> Grid:
        layer = self.raster("REFERENCE")
        reference = open_raster(layer, self.crs, self.context).grid if layer else None
        crs, mask = reference.crs if reference else self.crs, self.source("MASK")
        levels, thickness = self._levels(points)
        grid = choose_grid(
            points,
            self.crs,
            extent=self._extent(crs),
            pixel_size=self.number("PIXEL_SIZE"),
            mask=None if mask is None else read_region(mask, crs, self.context, self.progress),
            reference=reference,
            levels=levels,
            thickness=thickness,
        )
        self.progress.note(f"The grid has {grid}.")
        warn_if_grid_apart(points, grid, self.progress, self.crs)
        return grid

    def _levels(self, points: Array) -> tuple[list[float], float | None]:
        given = bottom, top, height = self.number("BOTTOM"), self.number("TOP"), self.number("LEVEL_HEIGHT")
        if points.shape[1] == 2 and given == (None, None, None):
            return [], None
        if points.shape[1] == 2 and len(points):
            raise IsofactError("Levels need samples with an elevation. Give ELEVATION_FIELD, or switch on USE_Z.")
        levels, height = choose_levels(points[:, -1], bottom, top, height)
        reached = levels[-1] + height / 2
        if top is not None and reached > top + 1e-6 * height:
            self.progress.warn(f"The levels reach {reached:g}, past TOP: the span is no whole number of them.")
        return levels, height

    def _extent(self, crs: Crs) -> Box | None:
        """An extent that names no CRS is in the samples' own."""
        given = self.read("Extent", "EXTENT")
        if given.isNull():
            if self.text("EXTENT"):
                raise IsofactError("Cannot read the extent. Give it as west,east,south,north, or leave it empty.")
            return None
        stated = self.read("ExtentCrs", "EXTENT")
        raw = self.parameters.get("EXTENT")
        is_bare = type(raw).__name__ == "QgsRectangle" or (
            isinstance(raw, str) and raw.count(",") == 3 and "[" not in raw
        )
        own = self.rows.crs if self.has_samples and (is_bare or not stated.isValid()) else crs_of(stated)
        box = Box(given.xMinimum(), given.yMinimum(), given.xMaximum(), given.yMaximum())
        longitudes = None
        if own.wkt and not own.metres_per_unit and self.has_samples:
            longitudes = reprojection(self.rows.crs, own, self.context)(self.rows.coordinates)[:, 0]
        return box.reprojected(reprojection(own, crs, self.context), longitudes)

    @property
    def statistics(self) -> Statistics:
        return Statistics(self.numbers("THRESHOLDS"), self.numbers("QUANTILES"))

    @property
    def neighbourhood(self) -> Neighbourhood:
        count = self.number("NEIGHBORS")
        return Neighbourhood(
            None if count is None else int(count), self.number("RADIUS"), int(self.number("SECTORS") or 1)
        )

    @property
    def transform(self) -> TransformOptions:
        upper = (math.inf,) if self.text("UPPER_BOUND").lower() == "inf" else self.numbers("UPPER_BOUND")
        if len(upper) > 1:
            raise IsofactError("UPPER_BOUND takes one number, with a decimal point, or inf.")
        return TransformOptions(
            self.read("Boolean", "DECLUSTER") is not False,
            self.numbers("CELL_SIZE"),
            self.choice("PRIOR", choices.PRIORS),
            self.choice("PIECES", choices.PIECES),
            self.number("LOWER_BOUND"),
            upper[0] if upper else None,
            self.number("CAP"),
        )

    @property
    def fit(self) -> FitOptions:
        text = self.text("VARIOGRAM")
        lags = LagOptions(self.whole("LAGS"), self.number("MAX_DISTANCE"))
        return FitOptions(
            parse_variogram(text) if text else None,
            self.choice("FIT_METHOD", choices.METHODS),
            lags,
            self.switch("PAIR_WEIGHTS"),
        )

    @property
    def model_options(self) -> ModelOptions:
        hold = self.choice("SILL", choices.SILLS) == "hold"
        name = self.text("LAW") or ("" if self.text("MODEL") else self.algorithm.DEFAULT_LAW)
        law = parse_law(name) if name else None
        return ModelOptions(
            self.transform, self.fit, hold, self.switch("MODEL_UNCERTAINTY"), self.whole("SEED"), law=law
        )

    @property
    def simulation_options(self) -> SimulationOptions:
        return SimulationOptions(
            self.whole("REALIZATIONS"),
            self.whole("BLOCK_POINTS"),
            self.whole("SEED"),
            self.switch("DIRECT_BLOCKS"),
            self.choice("FACTOR_KRIGING", choices.FACTOR_KRIGINGS),
        )

    def model(self, progress: Progress) -> Model:
        path = self.text("MODEL")
        saved = read_model(path) if path else None
        if self.algorithm.NEEDS_GAUSSIAN and (law := self.model_options.law or (saved and saved.law)):
            law.require_gaussian(f"'{self.algorithm.ID}'")
        if not self.has_samples:
            return model_without_samples(self.model_options, self.crs, [r.name for r in self.drift], progress, saved)
        return infer_model(self.samples, self.model_options, progress, saved)

    def diagnosis(self, model: Model, progress: Progress, validation: Validation | None = None) -> Diagnosis:
        return diagnose(model, self.samples, self.transform, self.neighbourhood, progress, validation)
