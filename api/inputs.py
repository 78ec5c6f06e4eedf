"""Turns a caller's arguments into the core's values."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Union, cast

import numpy as np
from geopandas import GeoDataFrame
from shapely.geometry import shape
from shapely.ops import unary_union

from ..core.errors import IsofactError, IsofactWarning
from ..core.estimation.estimator import warn_if_apart, warn_if_grid_apart
from ..core.io.datasets import input_files
from ..core.io.frames import Elevation, PointRows, field_of, read_frame, reprojection
from ..core.io.polygon_frames import read_polygons
from ..core.io.rasterio_files import open_raster
from ..core.io.staging import PathLike
from ..core.progress import Message, Progress
from ..core.space.grid import Grid, choose_grid
from ..core.space.polygons import Box, Region, separate_regions
from ..core.space.rasters import Raster
from ..core.survey.cleaning import Survey, clean
from ..core.survey.numbers import Field, read_list
from ..core.survey.samples import Samples
from ..core.variogram.structures import Variogram
from ..core.variogram.text import parse_variogram
from ..core.volumes.solids import zones_or_solids
from ..core.volumes.weighing import Amount
from ..core.volumes.zones import Zone, blended_rows, corners_of

Numbers = Union[float, str, Sequence[float], np.ndarray]


def logged() -> Progress:
    """Notes go to the 'isofact' logger, and warnings to `warnings`."""

    def say(message: Message) -> None:
        if message.is_warning:
            warnings.warn(message.text, IsofactWarning, stacklevel=1)
        else:
            logging.getLogger("isofact").info(message.text)

    return Progress(on_message=say)


def numbers(given: Numbers, name: str) -> tuple[float, ...]:
    if isinstance(given, str):
        return read_list(given, name)
    try:
        return tuple(np.array(() if given is None else given, dtype=float).ravel().tolist())
    except (TypeError, ValueError):
        raise IsofactError(f"Cannot read {name} {given!r}. Give a number, or a list such as [200, 500].") from None


def template(text: str | None) -> Variogram | None:
    return parse_variogram(text) if text and text.strip() else None


class Input(NamedTuple):
    rows: PointRows
    samples: Samples
    drift: list[Raster]
    elevation: Elevation
    files: tuple[Path, ...]  # that were read, and that no output may replace


def read_input(
    data: Any,
    field: str,
    progress: Progress,
    *,
    xy: Sequence[str] | None,
    crs: Any,
    elevation: str | bool,
    nodata: Numbers,
    weights: str | None = None,
    non_detect: str | None = None,
    negative_limits: bool = False,
    drift: PathLike | Sequence[PathLike] = (),
    error_variance: float | str = 0.0,
    merge: bool = True,
) -> Input:
    rows = PointRows(read_frame(data, progress, xy, crs))
    codes = numbers(nodata, "nodata")
    working, heights = rows.working_crs(codes, progress), Elevation(elevation, codes)
    rasters = [
        open_raster(path, working) for path in ([drift] if isinstance(drift, (str, os.PathLike)) else drift or ())
    ]
    if isinstance(error_variance, Real):
        errors = Field("error_variance", np.full(len(rows.frame), float(error_variance)))
    else:
        errors = field_of(rows.frame, cast(str, error_variance))

    def optional(name: str | None) -> Field | None:
        return None if name is None or (isinstance(name, str) and not name) else field_of(rows.frame, name)

    survey = Survey(
        rows.points(working, heights, progress),
        field_of(rows.frame, field),
        working,
        optional(weights),
        errors,
        rasters,
        codes,
        optional(non_detect),
        negative_limits,
        rows.recorded,
        rows.attributes,
    )
    return Input(rows, clean(survey, progress, merge), rasters, heights, input_files(data, drift))


def read_grid(
    source: Input,
    progress: Progress,
    pixel_size: float | None,
    extent: Sequence[float] | None,
    mask: Any,
    reference: PathLike | None,
    levels: Numbers,
    level_height: float | None,
) -> Grid:
    """An extent, and a mask with no CRS, are in the input's own."""
    samples, own = source.samples, source.rows.crs
    elevations = numbers(levels, "levels")
    if bool(elevations) != (samples.dimension == 3):
        raise IsofactError("Give levels (the elevations to map) for samples with an elevation, and only for those.")
    if extent is not None and len(extent) != 4:
        raise IsofactError("The extent is four numbers: west, south, east, north.")
    lattice = open_raster(reference, samples.crs).grid if reference else None
    crs = lattice.crs if lattice else samples.crs
    longitudes = source.rows.coordinates[:, 0] if own.wkt and not own.metres_per_unit else None
    region = None
    if mask is not None:
        _, shapes, mask_crs = read_polygons(mask, own, progress)
        region = Region.of(shapes, reprojection(mask_crs, crs))
    grid = choose_grid(
        samples.points,
        samples.crs,
        extent=None if extent is None else Box(*map(float, extent)).reprojected(reprojection(own, crs), longitudes),
        pixel_size=pixel_size,
        mask=region,
        reference=lattice,
        levels=elevations,
        thickness=level_height,
    )
    if len(grid.levels) > 1 and not grid.thickness and level_height is None:
        progress.warn("The levels are uneven, so cells are flat: blocks have no height. Give level_height for one.")
    warn_if_grid_apart(samples.points, grid, progress, samples.crs)
    return grid


def read_zones(
    polygons: Any,
    source: Input,
    amounts: Sequence[float | PathLike],
    ends: Sequence[float | str | None],
    group: str | None,
    progress: Progress,
) -> tuple[Any, list[Zone]]:
    """A frame with a row for each zone, and the zones."""
    frame, shapes, own = read_polygons(polygons, source.rows.crs, progress)
    crs = source.samples.crs

    def amount(given: float | PathLike) -> Amount | Field:
        if not isinstance(given, (str, os.PathLike)):
            return float(given)
        return (
            open_raster(given, crs)
            if given not in frame.columns and Path(given).suffix
            else field_of(frame, str(given))
        )

    blend = field_of(frame, group) if group else None
    rows = blended_rows(len(frame), blend)
    reproject, factors = reprojection(own, crs), list(map(amount, amounts))
    regions = [list(separate_regions(shape, reproject)) for shape in shapes]
    spans, is_3d = (
        [field_of(frame, end) if isinstance(end, str) else end for end in ends],
        source.samples.dimension == 3,
    )
    zones = zones_or_solids(regions, rows, factors, spans, is_3d, crs.metres_per_unit, progress)
    warn_if_apart(source.samples.points, corners_of(zones), "polygon layer", progress, crs)
    if blend:
        unions = [unary_union([shape(shapes[row]) for row in own]) for own in rows]
        frame = GeoDataFrame({blend.name: [blend.entries[own[0]] for own in rows]}, geometry=unions, crs=frame.crs)
    return frame, zones
