"""The public functions. docs/python.md describes their arguments.

`data` is a GeoDataFrame, a DataFrame with coordinate columns, or the path of a layer or a table.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core.choices import DEFAULT_SEED, SILLS
from ..core.errors import require_choice
from ..core.estimation.estimator import on_grid
from ..core.estimation.linear import KrigingOptions, LinearEstimates
from ..core.inference import ModelOptions, infer_model
from ..core.io.datasets import input_files
from ..core.io.frames import with_columns
from ..core.io.geotiff import precision_for
from ..core.io.model_file import read_model
from ..core.io.staging import PathLike
from ..core.kriging.search import Neighbourhood
from ..core.laws import parse_law
from ..core.space.blocks import block_nodes
from ..core.transform.fitting import TransformOptions, sample_weights
from ..core.variogram.experimental import LagOptions
from ..core.variogram.fitting import FitOptions
from .inputs import Numbers, logged, numbers, read_grid, read_input, template
from .maps import Maps
from .model import FittedModel


def fit(
    data: Any,
    field: str,
    *,
    model: PathLike | None = None,
    variogram: str | None = None,
    law: str | None = None,
    drift: PathLike | Sequence[PathLike] = (),
    non_detect: str | None = None,
    negative_limits: bool = False,
    weights: str | None = None,
    decluster: bool = True,
    cell_size: Numbers = (),
    prior: str = "empirical",
    pieces: str = "linear",
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    cap: float | None = None,
    method: str = "likelihood",
    lags: int = 15,
    max_distance: float | None = None,
    pair_weights: bool = False,
    sill: str = "rescale",
    model_uncertainty: bool = True,
    seed: int = DEFAULT_SEED,
    xy: Sequence[str] | None = None,
    crs: Any = None,
    elevation: str | bool = False,
    nodata: Numbers = (),
) -> FittedModel:
    """Fit a model to the samples or, with the path of a saved `model`, apply that one to them."""
    settings, progress = dict(locals()), logged()
    require_choice("sill", sill, SILLS)
    options = ModelOptions(
        TransformOptions(decluster, numbers(cell_size, "cell_size"), prior, pieces, lower_bound, upper_bound, cap),
        FitOptions(template(variogram), method, LagOptions(lags, max_distance), pair_weights),
        sill == "hold",
        model_uncertainty,
        seed,
        law=parse_law(law) if law else None,
    )
    source = read_input(
        data,
        field,
        progress,
        xy=xy,
        crs=crs,
        elevation=elevation,
        nodata=nodata,
        weights=weights,
        non_detect=non_detect,
        negative_limits=negative_limits,
        drift=drift,
    )
    fitted = infer_model(source.samples, options, progress, read_model(model) if model else None)
    source = source._replace(files=source.files + input_files(model))
    return FittedModel(fitted, source, options, bool(model), progress, settings)


def krige(
    data: Any,
    field: str,
    *,
    variogram: str | None = None,
    known_mean: float | None = None,
    trend: str = "none",
    drift: PathLike | Sequence[PathLike] = (),
    error_variance: float | str = 0.0,
    block_points: int = 0,
    method: str = "likelihood",
    pixel_size: float | None = None,
    extent: Sequence[float] | None = None,
    mask: Any = None,
    reference: PathLike | None = None,
    levels: Numbers = (),
    level_height: float | None = None,
    neighbors: int | None = None,
    radius: float | None = None,
    sectors: int = 1,
    xy: Sequence[str] | None = None,
    crs: Any = None,
    elevation: str | bool = False,
    nodata: Numbers = (),
) -> Maps:
    """Krige raw values to the layers estimate and variance. With `block_points` on a side, of each cell's average."""
    progress = logged()
    options = KrigingOptions(
        FitOptions(template(variogram), method), Neighbourhood(neighbors, radius, sectors), known_mean, trend
    )
    source = read_input(
        data,
        field,
        progress,
        xy=xy,
        crs=crs,
        elevation=elevation,
        nodata=nodata,
        drift=drift,
        error_variance=error_variance,
    )
    grid = read_grid(source, progress, pixel_size, extent, mask, reference, levels, level_height)
    nodes = block_nodes(grid.block_sides(), block_points) if block_points else None
    estimator = LinearEstimates(source.samples, options, source.drift, grid.cells, progress, nodes)
    precision, inputs = precision_for(source.samples.values), (source.files, mask, reference)
    return Maps(grid, estimator.bands, lambda: on_grid(estimator, grid, progress), precision, protect=inputs)


def decluster(
    data: Any,
    field: str,
    *,
    cell_size: Numbers = (),
    xy: Sequence[str] | None = None,
    crs: Any = None,
    elevation: str | bool = False,
    nodata: Numbers = (),
) -> Any:
    """The samples as a GeoDataFrame, ending in a weight whose mean is 1."""
    progress = logged()
    source = read_input(data, field, progress, xy=xy, crs=crs, elevation=elevation, nodata=nodata, merge=False)
    weights = sample_weights(source.samples, TransformOptions(cell_size=numbers(cell_size, "cell_size")), progress)
    return with_columns(source.rows.frame, ["weight"], source.samples.by_row(len(weights) * weights[None]))
