"""The one place where rows become samples. Whatever is dropped or changed is counted, with its reason."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import Array, subset
from ..errors import IsofactError
from ..progress import Progress, check_running, counted
from ..space.crs import Crs
from ..space.rasters import Raster, sample_rasters
from .censoring import describe_limits, with_limits
from .numbers import Column, Field, read_column
from .samples import Samples

_CODES = (-99, -999, -9999, -99999, -999999, -999.25, -32768, 999, 9999, 99999, 999999)
_SAME_PLACE = 1e-4  # of the usual distance between neighbours
_LEAST_WEIGHT = 1e-3  # of the mean: a sample with none would have no score
_LARGEST = 1e100  # squares of squares must not overflow


@dataclass(frozen=True, eq=False)
class Survey:
    """Rows as they were read: one for each point, or for a feature that has none (its coordinates are NaN)."""

    points: Array
    value: Field
    crs: Crs = field(default_factory=Crs)
    weight: Field | None = None
    error_variance: Field | None = None
    drift: Sequence[Raster] = ()
    nodata: Sequence[float] = ()
    non_detect: Field | None = None  # flags the rows whose value is a limit


class _Rows:
    """The rows still in use."""

    def __init__(self, count: int, progress: Progress) -> None:
        self.kept = np.ones(count, dtype=bool)
        self.reasons: list[str] = []
        self._progress = progress

    def skip(self, bad: Array, reason: str) -> None:
        if count := int(np.count_nonzero(bad & self.kept)):
            self.reasons.append(f"{counted(count, 'row')} {reason}")
            self._progress.warn(f"Skipped {self.reasons[-1]}.")
            self.kept &= ~bad

    def numbers(self, source: Field, column: Column) -> Column:
        if column.unreadable:
            examples = ", ".join(f"'{text[:30]}'" for text in sorted(set(column.unreadable.values()))[:3])
            is_text = np.isin(np.arange(len(self.kept)), list(column.unreadable))
            self.skip(is_text, f"where '{source.name}' is not a number ({examples})")
        self.skip(np.isnan(column.values), f"where '{source.name}' is empty, NULL or NaN")
        self.skip(np.abs(column.values) > _LARGEST, f"where '{source.name}' is infinite or beyond 1e100")
        return column

    def amounts(self, source: Field | None) -> Array | None:
        if source is None:
            return None
        values, _, censoring = self.numbers(source, read_column(source.entries, source.name, self._progress))
        if (values[self.kept] < 0).any() or censoring[self.kept].any():
            raise IsofactError(f"'{source.name}' has negative values or limits. Give numbers of 0 or more.")
        return values


def with_elevation(plan: Array, elevation: Field | bool, z: Array, progress: Progress) -> Array:
    """From a field or, with True, from the geometry's own `z`. With False the points stay in 2D."""
    if isinstance(elevation, Field):
        return np.column_stack([plan, read_column(elevation.entries, elevation.name, progress).values])
    if elevation and len(z) and np.isnan(z).all():
        raise IsofactError("The points have no Z values. Name a field that holds their elevations.")
    return np.column_stack([plan, z]) if elevation else plan


def clean(survey: Survey, progress: Progress, merge: bool = True) -> Samples:
    """Skip the rows that cannot be used, sort the rest and, with `merge`, average those at one place."""
    name, rows = survey.value.name, _Rows(len(survey.points), progress)
    rows.skip(~np.isfinite(survey.points[:, :2]).all(axis=1), "with no geometry or no usable coordinates")
    rows.skip(~np.isfinite(survey.points).all(axis=1), "with no elevation")
    column = with_limits(read_column(survey.value.entries, name, progress), survey.non_detect, survey.nodata, progress)
    values, _, censoring = rows.numbers(survey.value, column)
    for code in survey.nodata:
        rows.skip(np.isclose(values, code, rtol=1e-7, atol=0), f"where '{name}' is the no-data value {code:g}")
    weights, errors = rows.amounts(survey.weight), rows.amounts(survey.error_variance)
    drift = sample_rasters(survey.drift, survey.points)
    for raster, layer in zip(survey.drift, drift.T):
        rows.skip(np.isnan(layer), f"where the drift raster '{raster.name}' has no value")
    if not rows.kept.any():
        cause = "skipped " + "; ".join(rows.reasons) if rows.reasons else "the layer has no features"
        cure = "Check the field, the selection and the filter"
        if not np.isfinite(survey.points[:, :2]).any():
            cure += "; for delimited text, the X and Y fields, the delimiter and the decimal mark too"
        raise IsofactError(f"There are no usable samples: {cause}. {cure}.")

    progress.check()
    kept = np.flatnonzero(rows.kept)
    keys = [key[kept] for key in (errors, weights, censoring, values, *survey.points.T[::-1]) if key is not None]
    order = kept[np.lexsort(keys)]
    sample_of_row = np.full(len(values), -1)
    sample_of_row[order] = np.arange(len(order))
    samples = Samples(
        points=survey.points[order],
        values=values[order],
        drift=drift[order],
        error_variance=np.zeros(len(order)) if errors is None else errors[order],
        censoring=censoring[order].astype(np.int64),
        sample_of_row=sample_of_row,
        weights=None if weights is None else _usable_weights(weights[order], progress),
        name=name,
        drift_names=tuple(raster.name for raster in survey.drift),
        crs=survey.crs,
    )
    progress.check()
    _warn_of_codes(samples, progress)
    _warn_of_strays(samples.points, order, progress)
    if merge:
        progress.check()
        samples = _merged(samples, progress)
    describe_limits(samples, progress)
    if not survey.crs.wkt:
        progress.note("The samples have no CRS. Their coordinates are taken as plane, and the results have none.")
    progress.note(f"Using {counted(len(samples), 'sample')} of '{name}', from {counted(len(values), 'row')}.")
    return samples


def _usable_weights(weights: Array, progress: Progress) -> Array:
    if not weights.any():
        raise IsofactError("Every weight is 0. Choose another weight field, or none.")
    weights = weights / weights.mean()
    if raised := int(np.count_nonzero(weights < _LEAST_WEIGHT)):
        progress.note(f"Raised {counted(raised, 'weight')} near 0 to a thousandth of the mean, to give each a score.")
    return np.maximum(weights, _LEAST_WEIGHT)


def _warn_of_codes(samples: Samples, progress: Progress) -> None:
    values = samples.values
    suspect = np.isin(values, _CODES) | (np.abs(values) >= 1e20)
    if suspect.all() or not suspect.any():
        return
    low, high = values[~suspect].min(), values[~suspect].max()
    for code in np.unique(values[suspect])[:5]:
        if code < 0 <= low or max(low - code, code - high) > high - low:
            progress.warn(
                f"'{samples.name}' is {code:g} in {counted(int(np.sum(values == code)), 'row')}, far from the rest "
                f"({low:g} to {high:g}). If that means no data, exclude it with 'No-data values' (NODATA)."
            )


def _warn_of_strays(points: Array, rows: Array, progress: Progress) -> None:
    """Samples more than ten widths of the survey away from it."""
    spare = max(len(points) // 20, 1)
    if len(points) < 10 * spare:
        return
    low, high = np.sort(points[:, :2], axis=0)[[spare, -1 - spare]]
    outside = np.maximum(low - points[:, :2], points[:, :2] - high).max(axis=1)
    if len(strays := np.flatnonzero(outside > 10 * ((high - low).max() or np.inf))):
        x, y = points[strays[0], :2]
        progress.warn(
            f"There {'is' if len(strays) == 1 else 'are'} {counted(len(strays), 'sample')} very far from the rest, "
            f"such as row {rows[strays[0]] + 1} at {x:.9g}, {y:.9g}. That spoils the default grid and the fit. "
            "Correct the coordinates, or filter it out."
        )


def _merged(samples: Samples, progress: Progress) -> Samples:
    place = places(samples.points)
    size = np.bincount(place)
    if len(size) == len(samples):
        return samples
    progress.note(
        f"Merged {counted(int(size[size > 1].sum()), 'sample')} that share a place (duplicates) into "
        f"{int(np.sum(size > 1)):,}, each with their mean value."
    )
    errors, first = samples.error_variance, np.unique(place, return_index=True)[1]
    least = np.full(len(size), np.inf)
    np.minimum.at(least, place, errors)
    share = np.divide(least[place], errors, out=np.ones(len(errors)), where=errors > 0)  # by precision
    # A measurement says more than a limit, and a tight limit more than a loose one.
    censoring = samples.censoring
    telling = np.lexsort((-censoring * samples.values, censoring, censoring != 0, place))[np.cumsum(size) - size]
    share *= np.where(censoring[telling][place] == 0, censoring == 0, np.arange(len(place)) == telling[place])
    if dropped := int(np.sum((share == 0) & (censoring != 0))):
        progress.note(f"Of those, {dropped:,} censored gave way to a measured value or to a tighter limit.")
    share /= np.maximum(np.bincount(place, share), 1e-300)[place]
    base = samples.values[telling]  # so that equal values stay exactly tied
    return replace(
        samples,
        points=samples.points[first],
        values=base + np.bincount(place, share * (samples.values - base[place])),
        drift=samples.drift[first],
        censoring=censoring[telling],
        error_variance=np.bincount(place, share**2 * errors),
        sample_of_row=np.append(place, -1)[samples.sample_of_row],
        weights=None if samples.weights is None else np.bincount(place, samples.weights),
    )


def places(points: Array) -> Array:
    """Number the distinct places of sorted points, in order."""
    is_new = np.append(True, np.diff(points, axis=0).any(axis=1))
    place, distinct = np.cumsum(is_new) - 1, points[is_new]
    if len(distinct) < 3:
        return place
    tree = cKDTree(distinct)
    # The furthest of several neighbours still gives the spacing when every sample has a twin.
    spacing = np.median(tree.query(distinct[subset(len(distinct), 2000)], [min(5, len(distinct))])[0]) / 2
    check_running()
    a, b = tree.query_pairs(_SAME_PLACE * spacing, output_type="ndarray").T
    links = coo_matrix((np.ones(len(a)), (a, b)), shape=(len(distinct),) * 2)
    return connected_components(links, directed=False)[1][place]
