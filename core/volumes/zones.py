"""Polygons, alone or blended, as weighted points."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Union

import numpy as np

from ..arrays import Array, chunks, ranges
from ..errors import IsofactError
from ..progress import Progress, counted
from ..space.areas import AreaScale
from ..space.grid import Grid
from ..space.polygons import Box, Region
from ..space.rasters import Raster
from ..survey.numbers import Field, read_column

Amount = Union[float, Raster]


class Part(NamedTuple):
    """One polygon, with its thickness in metres and its density in tonnes a cubic metre."""

    region: Region
    thickness: Amount = 1.0
    density: Amount = 1.0


class Points(NamedTuple):
    places: Array
    plane: Array  # the area that each stands for, in map units
    amounts: Array  # [area in m2, volume in m3, tonnes; point]. NaN where a raster has no value

    def pooled(self, group: Array) -> Points:
        """A point for each group, numbered from 0, at its centroid."""
        plane = np.bincount(group, self.plane)
        origin = self.places[0]
        places = np.column_stack([np.bincount(group, self.plane * axis) / plane for axis in (self.places - origin).T])
        return Points(origin + places, plane, np.array([np.bincount(group, amount) for amount in self.amounts]))

    def only(self, kept: Array | slice) -> Points:
        return Points(self.places[kept], self.plane[kept], self.amounts[:, kept])


AMOUNTS = ("area", "volume", "tonnes")


def cell_numbers(places: Array, corner: Array, size: Array | float) -> Array:
    """Numbers the lattice cells that hold places, from 0 without gaps."""
    index = np.floor((places - corner) / size).astype(np.int64).T[::-1]
    index -= index.min(axis=1, keepdims=True)
    return np.unique(np.ravel_multi_index(tuple(index), index.max(axis=1) + 1), return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Zone:
    """Where parts overlap, the ground counts once, with the heavier part's thickness and density."""

    parts: Sequence[Part]

    @cached_property
    def box(self) -> Box:
        return Box.around(np.reshape([part.region.box for part in self.parts], (-1, 2)))

    @property
    def has_rasters(self) -> bool:
        return any(isinstance(amount, Raster) for part in self.parts for amount in part[1:])

    @cached_property
    def corner(self) -> Array:
        return np.array(self.box[:2])

    @cached_property
    def sides(self) -> Array:
        return np.array(self.box[2:]) - self.corner

    @cached_property
    def _area_and_outline(self) -> tuple[float, float]:
        return sum(part.region.area for part in self.parts), sum(part.region.perimeter for part in self.parts) / 4

    def cell(self, spacing: float) -> Array:
        return np.full(2, spacing)

    def cells(self, spacing: float) -> float:
        """About how many of this size touch the zone, however thin it is."""
        area, outline = self._area_and_outline
        return area / spacing**2 + outline / spacing

    def spacing_for(self, cells: float) -> float:
        """The inverse of `cells`."""
        area, outline = self._area_and_outline
        return (outline + math.sqrt(outline**2 + 4 * cells * area)) / (2 * cells)

    def points(self, corner: Array, size: Array, lines: int, scale: AreaScale, most: int = 250_000) -> Iterator[Points]:
        """Runs along `lines` lines through each row of a lattice, cut at its columns. A part keeps its exact area."""
        parts = sorted(self.parts, key=lambda part: (-_usual_weight(part), *part.region.box))
        boxes = np.array([part.region.box for part in parts])
        for index, part in enumerate(parts):
            region, box = part.region, boxes[index]
            y, height = _lines(box, corner[1], size[1] / lines)
            row, west, east = region.runs(y)
            while not np.sum(east - west) > 0 and len(y) < 1e6:  # it slipped between the lines
                y, height = _lines(box, box[1], (box[3] - box[1]) / (7 * len(y)))
                row, west, east = region.runs(y)
            height = height * region.area / max(np.sum((east - west) * height[row]), 1e-300)
            meets = (boxes[:index, :2] < box[2:]).all(axis=1) & (boxes[:index, 2:] > box[:2]).all(axis=1)
            earlier = [parts[other].region.edges for other in np.flatnonzero(meets)]
            if earlier:
                outside = np.vstack([region.edges, *(edges[:, [2, 3, 0, 1]] for edges in earlier)])
                row, west, east = Region(outside).runs(y)
            first = np.floor((west - corner[0]) / size[0]).astype(np.int64)
            counts = np.floor((east - corner[0]) / size[0]).astype(np.int64) - first + 1
            for some in chunks(len(row), most // int(counts.max(initial=1))):
                column, run = ranges(first[some], counts[some])
                start = np.maximum(corner[0] + column * size[0], west[some][run])
                stop = np.minimum(corner[0] + (column + 1) * size[0], east[some][run])
                kept = stop - start > 1e-9 * min(size[0], box[2] - box[0])
                line = row[some][run][kept]
                if len(line):
                    places = np.column_stack([(start + stop)[kept] / 2, y[line]])
                    yield weighed(places, (stop - start)[kept] * height[line], part.thickness, part.density, scale)


def blended_rows(count: int, group: Field | None) -> list[list[int]]:
    """The rows of each zone, in the order of first appearance."""
    rows: dict[Any, list[int]] = {}
    for row, key in enumerate(range(count) if group is None else map(str, group.entries)):
        rows.setdefault(key, []).append(row)
    return list(rows.values())


def amounts_by_row(name: str, amount: Amount | Field, count: int, progress: Progress) -> tuple[list[Any], Array]:
    """The thickness or the density of each row, and which rows have one."""
    given = f"{amount:g}" if isinstance(amount, float) else f"from '{amount.name}'"
    progress.note(f"The {name} is {given}, in {'metres' if name == 'thickness' else 'tonnes a cubic metre'}.")
    if not isinstance(amount, Field):
        return [amount] * count, np.ones(count, dtype=bool)
    values = read_column(amount.entries, amount.name, progress).values
    return values.tolist(), np.isfinite(values)


def zones_of(
    regions: Sequence[Sequence[Region]],
    rows: Sequence[Sequence[int]],
    thickness: Amount | Field,
    density: Amount | Field,
    progress: Progress,
) -> list[Zone]:
    """From each row's regions."""
    thicknesses, has_thickness = amounts_by_row("thickness", thickness, len(regions), progress)
    densities, has_density = amounts_by_row("density", density, len(regions), progress)
    is_known = has_thickness & has_density
    if missing := int(np.sum(~is_known)):
        progress.warn(f"Left out {counted(missing, 'polygon')} with no number for the thickness or the density.")
    return [
        Zone([Part(region, thicknesses[k], densities[k]) for k in own if is_known[k] for region in regions[k]])
        for own in rows
    ]


def box_of(zones: Sequence[Zone]) -> Box:
    if not (boxes := [zone.box for zone in zones if zone.parts]):
        raise IsofactError("There is no polygon with an area. Check the layer, its selection and its filter.")
    return Box.around(np.reshape(boxes, (-1, 2)))


def corners_of(zones: Sequence[Zone]) -> Array:
    """The lowest and the highest of each zone's box, in its own dimension."""
    box_of(zones)  # which refuses none at all
    return np.array([corner for zone in zones if zone.parts for corner in (zone.corner, zone.corner + zone.sides)])


def _lines(box: Array, origin: float, step: float) -> tuple[Array, Array]:
    """The middles and heights of a lattice's rows within the box, from the north; of four at least."""
    south, north = box[1], box[3]
    if north - south < 4 * step:
        step /= 2 ** math.ceil(math.log2(4 * step / (north - south)))
    edges = origin + step * np.arange(math.floor((south - origin) / step), math.ceil((north - origin) / step) + 1)
    edges = np.unique(np.clip(edges, south, north))[::-1]
    return (edges[1:] + edges[:-1]) / 2, -np.diff(edges)


def _usual_weight(part: Part) -> float:
    return math.prod(amount for amount in part[1:] if isinstance(amount, float))


class Ground(NamedTuple):
    """What turns a grid's cells into tonnes."""

    thickness: Amount
    density: Amount
    scale: AreaScale

    def of_cells(self, grid: Grid) -> Ground:
        """Blocks with a thickness of their own keep it."""
        return self._replace(thickness=grid.thickness * (grid.crs.metres_per_unit or 1.0)) if grid.thickness else self

    def weighed(self, places: Array, plane: Array) -> Points:
        return weighed(places, plane, *self)


def weighed(places: Array, plane: Array, thickness: Amount, density: Amount, scale: AreaScale) -> Points:
    amounts = [plane * scale(places)]
    for name, amount in (("thickness", thickness), ("density", density)):
        values = amount.at(places) if isinstance(amount, Raster) else amount
        if np.any(values < 0):
            raise IsofactError(f"A {name} is negative. Give 0 or more, and mark missing values as no data.")
        amounts.append(amounts[-1] * values)
    return Points(places, plane, np.array(amounts))


def joined(batches: Sequence[Points]) -> Points:
    places, plane, amounts = zip(*batches)
    return Points(np.concatenate(places), np.concatenate(plane), np.concatenate(amounts, axis=1))
