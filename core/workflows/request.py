"""What a workflow is given."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..data.layers import Layer, Projections, working_crs
from ..data.space.crs import Crs
from ..data.space.grid import Grid
from ..data.space.polygons import mask_region
from ..data.survey.cleaning import Survey, clean
from ..data.survey.numbers import Field
from ..data.survey.positions import Recorded, with_elevation, without_codes
from ..data.survey.samples import Samples
from ..data.targets import Covariate
from ..inference.options import ModelOptions
from ..model.model import Model
from ..runtime.arrays import Array
from ..runtime.errors import IsofactError
from ..runtime.messages import option
from .catalogue import ALGORITHMS
from .catalogue.base import Algorithm
from .kinds import Option
from .options import OPTIONS
from .values import checked


class Fitted(NamedTuple):
    """This is a model that an earlier request has fitted or read, with what it rests on, for later requests to use."""

    samples: Samples
    covariates: Sequence[Covariate]
    model: Model
    options: ModelOptions  # which would fit it again, as to a fold
    is_saved: bool


@dataclass(frozen=True, eq=False)
class Request:
    """This is one call of an algorithm.

    `request[key]` is an option's checked value, and a mistyped key raises KeyError.
    """

    algorithm: type[Algorithm]
    given: Mapping[str, Any]  # by key; layers are as in `data.layers`
    wanted: Collection[str]  # the keys of the outputs that were asked for
    projections: Projections
    # This is called with a grid, its bands and their precision before the work, and refuses what could not be stored.
    require_room: Callable[[Grid, Mapping[str, Sequence[str]], str], None] = lambda grid, bands, precision: None
    fitted: Fitted | None = None

    def __getitem__(self, key: str) -> Any:
        """An option that only other algorithms take has its default."""
        return self._values[key]

    @cached_property
    def _values(self) -> dict[str, Any]:
        return {key: checked(key, declared.kind, self.given.get(key)) for key, declared in self._declared.items()}

    @cached_property
    def _declared(self) -> dict[str, Option]:
        others = {key: declared for algorithm in ALGORITHMS.values() for key, declared in algorithm.OWN.items()}
        return {**others, **OPTIONS, **self.algorithm.options()}

    def is_given(self, key: str) -> bool:
        """Return whether an option differs from its default. A dialog sends every option, touched or not."""
        value, default = self[key], checked(key, self._declared[key].kind, None)
        return value is not None if default is None else bool(value != default)

    def wants(self, *outputs: str) -> bool:
        return any(output in self.wanted for output in outputs)

    @cached_property
    def crs(self) -> Crs:
        """The CRS of the work: that of the samples or, without any, of whatever gives the grid."""
        if self.fitted:
            return self.fitted.samples.crs
        if layer := self["INPUT"]:
            return working_crs(layer.crs, without_codes(layer.places[:, :2], self["NODATA"]), self.projections)
        if self["EXTENT"]:
            own, box = self["EXTENT"].crs, self["EXTENT"].box
        elif self["MASK"]:
            own, box = self["MASK"].crs, mask_region(self["MASK"].shapes(self["MASK"].crs)).box
        elif self["REFERENCE"]:
            own, box = self["REFERENCE"].grid.crs, self["REFERENCE"].grid.box
        else:
            raise IsofactError(
                f"With no samples, the grid needs {option('EXTENT')}, {option('MASK')} or {option('REFERENCE')}."
            )
        return working_crs(own, np.reshape(box, (2, 2)), self.projections)

    def crs_of(self, layer: Layer) -> Crs:
        """A layer with no CRS is taken to be in that of the samples' layer."""
        return layer.crs if layer.crs.wkt or not hasattr(self["INPUT"], "places") else self["INPUT"].crs

    def points(self, key: str, elevation_field: str | None = None) -> Array:
        """Return a layer's points in the CRS of the work. Without a field, elevations are found as the samples' are."""
        layer, elevation = self[key], self["ELEVATION_FIELD"]
        if elevation is not None and self["USE_Z"]:
            raise IsofactError("The elevation is to come from both a field and the geometry. Choose one.")
        if elevation_field and elevation is None and not self["USE_Z"]:
            raise IsofactError(
                f"{option(key)} has an elevation and the samples have none. Give theirs too, or neither."
            )
        reproject, elevation = self.projections.between(self.crs_of(layer), self.crs), elevation_field or elevation
        plan = reproject(without_codes(layer.places[:, :2], self["NODATA"]))
        source = bool(self["USE_Z"]) if elevation is None else layer.field(elevation)
        return with_elevation(plan, source, layer.places[:, 2], self["NODATA"])

    def field(self, key: str) -> Field | None:
        """Return the field that an option names, from the layer that it belongs to."""
        return None if self[key] is None else self[self._declared[key].kind.parent].field(self[key])

    @cached_property
    def covariates(self) -> Sequence[Covariate]:
        if self.fitted:
            return self.fitted.covariates
        return [raster.seen_from(self.crs, self.projections) for raster in self["DRIFT"]]

    @property
    def survey(self) -> Survey:
        if (value := self.field("FIELD")) is None:
            raise IsofactError(f"Give {option('FIELD')}, which holds the samples' values.")
        layer, points, errors = self["INPUT"], self.points("INPUT"), self.field("ERROR_FIELD")
        if errors is None and self["ERROR_VARIANCE"]:
            errors = Field("error variance", np.full(len(points), self["ERROR_VARIANCE"]))
        return Survey(
            points,
            value,
            self.crs,
            self.field("WEIGHT_FIELD"),
            errors,
            self.covariates,
            self["NODATA"],
            self.field("NONDETECT_FIELD"),
            self["NEGATIVE_LIMITS"],
            Recorded(layer.places[:, :2], layer.places[:, 2], layer.crs),
            layer.attributes,
        )

    @cached_property
    def samples(self) -> Samples:
        return self.fitted.samples if self.fitted else clean(self.survey)
