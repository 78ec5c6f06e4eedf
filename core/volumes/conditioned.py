"""A conditioned model, over zones: which samples a zone draws on, and how finely it must be cut."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .. import acceleration
from ..arrays import Array, chunks, subset
from ..errors import IsofactError
from ..estimation.conditioning import Conditioned, Group
from ..kriging.engine import Kriging, Sites, vertical_stretch
from ..kriging.search import DEFAULT_COUNT, Neighbourhood
from ..model import Model
from ..progress import Progress
from ..space.areas import AreaScale
from ..space.polygons import Box
from ..space.rasters import Raster
from ..survey.samples import Samples
from ..transform.anamorphosis import Anamorphosis
from ..transform.moments import MeanTable
from .discretization import Nodes, discretize, usable
from .expansion import coefficients
from .integration import Quantity, Sums
from .patches import PatchCovariance, Scores
from .solids import Solid
from .zones import Zone

LEVELS = (16, 64, 256, 1024, 4096)  # nodes
MOST_SAMPLES = 3000  # a zone that draws on more is cut into pieces
MOST_CELLS = 20_000_000
_SETTLED = 0.03  # of the standard deviation; the error at the finer level is about a third of the change


class Piece(NamedTuple):
    nodes: Nodes
    groups: list[Group]
    is_settled: bool


class ConditionedZones:
    """A zone is kriged from one neighbourhood, which keeps its covariances positive definite."""

    def __init__(
        self,
        model: Model,
        samples: Samples,
        neighbourhood: Neighbourhood,
        drift: Sequence[Raster],
        scale: AreaScale,
        basis: int,
        zones: int,
        progress: Progress,
    ) -> None:
        """`basis` is the amount that averages are weighted by."""
        self.model, self.drift, self._scale, self._progress = model, drift, scale, progress.quiet().silent()
        self._conditioned = Conditioned(model, samples, neighbourhood, 1000 * zones, progress)
        self._scales = np.array([1, 1, vertical_stretch(model.variogram)])[: samples.dimension]
        self.samples, self._points, self._tree = samples, samples.points, cKDTree(samples.points * self._scales)
        self.is_global = self._conditioned.sites.neighbourhood.is_global or not model.is_structured
        kernel = acceleration.kernel("covariance", zones * len(model.by_variogram()) * 0.002, progress)
        self.covariances = {
            g.variogram: PatchCovariance(g.variogram, kernel, progress, samples.dimension)
            for g in self._conditioned.groups()
        }
        self.average = Quantity(MeanTable(*self._for_tables(), lambda z: z, progress), basis)

    def above(self, cutoff: float) -> list[Quantity]:
        """The area, tonnes and metal above a cutoff."""
        chance = MeanTable(*self._for_tables(), lambda z: 1.0 * (z > cutoff), self._progress, cutoff)
        metal = MeanTable(*self._for_tables(), lambda z: z * (z > cutoff), self._progress, cutoff)
        return [Quantity(chance, 0), Quantity(chance, 2), Quantity(metal, self.average.amount)]

    def _for_tables(self) -> tuple[list[Anamorphosis], float]:
        members = self.model.members
        return [member.anamorphosis for member in members], 1.25 * max(member.widest for member in members)

    def shaped(self, zone: Zone) -> Zone:
        """A solid is cut the finer upward, the shorter the vertical range."""
        return replace(zone, stretch=float(self._scales[2])) if isinstance(zone, Solid) else zone

    def samples_near(self, places: Array) -> Array:
        """Every sample that a map would use at any of these places."""
        if self.is_global:
            return np.arange(len(self._points))
        count = self._conditioned.sites.neighbourhood.count or DEFAULT_COUNT
        return np.unique(
            self._tree.query(places[subset(len(places), 4000)] * self._scales, min(count, len(self._points)))[1]
        )

    def groups(self, samples: Array) -> list[Group]:
        """The model's groups, kriged from just these samples."""
        groups = self._conditioned.groups()
        if self.is_global:
            return groups
        sites, residuals = (
            Sites(self._points[samples], Neighbourhood(0), 0, self._progress),
            self._conditioned.residuals,
        )
        return [g._replace(kriging=Kriging(sites, g.variogram, residuals[samples][:, g.members])) for g in groups]

    def scores(self, nodes: Nodes, group: Group) -> Scores:
        return self.covariances[group.variogram].scores(nodes.layout, group)

    def sums(self, nodes: Nodes, groups: Sequence[Group]) -> Sums:
        return Sums(self.model, nodes, groups, [self.scores(nodes, group) for group in groups])

    def pieces(self, zone: Zone, within: Box | None = None, share: float = 1.0) -> Iterator[Piece]:
        """The zone, in halves where it has too many samples, each refined until its mean and spread settle."""
        made: dict[float, Nodes | None] = {}

        def at(count: float) -> Nodes | None:
            if count not in made:
                made[count] = discretize(
                    zone, count / share, self._scale, self.drift, self.average.amount, within, self._progress.check
                )
            return made[count]

        if not zone.parts or not (nodes := at(LEVELS[1])):
            return
        inside = int(
            self._tree.query_ball_point(
                nodes.layout.places * self._scales, 0.56 * nodes.spacing, return_length=True
            ).sum()
        )
        samples = self.samples_near(
            ((at(LEVELS[-1]) if inside > 500 and not self.is_global else None) or nodes).layout.places
        )
        if not self.is_global and max(len(samples), inside) > MOST_SAMPLES and share > 1e-4:
            for half in _halves(within or Box(-np.inf, -np.inf, np.inf, np.inf), nodes.layout.places):
                yield from self.pieces(zone, half, share / 2)
            return
        groups, last = self.groups(samples), None
        probe = groups[:1] if self.model.is_structured else groups[-1:]  # the first has no range to resolve
        for count in (level for level in LEVELS if level >= min(inside / 2, LEVELS[-2])):
            nodes = at(count) or nodes
            sums, weight = self.sums(nodes, probe), nodes.amounts[self.average.amount].sum() or 1.0
            deviation = np.sqrt(sums.variance(coefficients(sums.local(self.average)))).mean() / weight
            now = np.array([sums.mean(self.average).mean() / weight / 2, deviation])
            change = math.inf if last is None else np.abs(now - last).max() / (deviation + 1e-9 * abs(now[0]) + 1e-300)
            if change <= _SETTLED:
                break
            last = now
        yield Piece(nodes, groups, change <= 2 * _SETTLED)

    def means_on_cells(self, zone: Zone, quantities: Sequence[Quantity], size: float) -> tuple[Array, list[int]]:
        """The mean of each quantity for a unit of its amount, on cells of this size, and the members that it is for."""
        if (cells := zone.cells(size)) > MOST_CELLS:
            enough = size * math.sqrt(cells / MOST_CELLS) * 1.1
            raise IsofactError(f"A polygon would have {cells:.3g} cells. Give a PIXEL_SIZE of {enough:.2g} or more.")
        variogram, members, kriging = self._conditioned.groups()[0]
        which, scales = np.array(members)[:, None], self.model.scales[members, None]

        def work(task: tuple[Array, Array, Array]) -> Array:
            places, rasters, amounts = task
            m = self.model.means(self.model.drift.columns(places, rasters)).T[members]
            variance = np.full(len(places), variogram.sill)
            if kriging:
                kriged = kriging.at(places, offsets=np.zeros((1, places.shape[1])))
                m, variance = m + kriged.estimate, kriged.variance + variogram.nugget
            return np.array([q.table(which, m, scales * np.sqrt(variance)) @ amounts[q.amount] for q in quantities])

        totals, amounts = np.zeros((len(quantities), len(members))), np.zeros(3)
        for batch in zone.points(zone.corner, zone.cell(size), 1, self._scale):
            self._progress.check()
            points, rasters = usable(batch, self.drift)
            parts = chunks(len(rasters), self._conditioned.sites.batch)
            totals += sum(
                self._progress.map(work, [(points.places[p], rasters[p], points.amounts[:, p]) for p in parts])
            )
            amounts += points.amounts.sum(axis=1)
        return totals / np.maximum(amounts[[q.amount for q in quantities], None], 1e-300), members


def _halves(box: Box, places: Array) -> tuple[Box, Box]:
    axis = int(np.argmax(np.ptp(places[:, :2], axis=0)))
    middle = float(places[:, axis].mean())
    return box._replace(**{box._fields[2 + axis]: middle}), box._replace(**{box._fields[axis]: middle})
