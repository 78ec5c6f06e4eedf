"""The distributions over each parcel: the estimator behind `volumes`."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..data.ground.parcels import Parcel, box_of
from ..data.ground.solids import warn_if_solids_outside
from ..data.targets import Targets
from ..posterior.extrapolation import covariate_remarks, report_remarks, score_remarks
from ..posterior.totals import EMPTY, PARTLY, SKETCH, ParcelResult, TotalsOptions
from ..runtime.arrays import Array, chunks, generator
from ..runtime.choices import DEFAULT_SEED
from ..runtime.errors import IsofactError
from ..runtime.messages import note
from ..runtime.progress import progress_span
from ..runtime.tasks import spread
from ..transform.moments import SCORES
from .curves import NODES, WEIGHTS, Curves, read_at, refined
from .nets import net_normals
from .pieces import LEVELS, ParcelScores, Piece

_CURVES = 256  # Quasi-random curves, over all members. benchmarks/totals.py measures the result.
_FEW_PATCHES = 64  # up to here all variograms are worked at once, which spares Python's overhead
# The tables of a threshold take about 45 MB, so thresholds are worked in turns. Each turn cuts and kriges the parcels
# again. For a few parcels among few samples, that is quicker than making the tables, and a turn has just one threshold.
_THRESHOLDS_AT_ONCE, _FEW_PARCELS, _FEW_SAMPLES = 6, 4, 500
_UNSETTLED = "a size of very many ranges, so the standard deviation may be a few percent too low"
_IN_PIECES = "so many samples that pieces were taken as independent, so the spread may be a few percent too low"


class _Outcome(NamedTuple):
    mean: Array  # [quantity, member]
    variance: Array  # of the first quantity, for each member
    curves: Array  # [quantity, member, curve, node]
    tonnes: Array  # expected above each step of a grade-tonnage curve


class ParcelAnalysis:
    """This finds the distributions of each parcel's totals.

    With a `pixel_size`, each mean is taken on cells of that size.
    """

    def __init__(
        self, scores: ParcelScores, totals: TotalsOptions, pixel_size: float | None = None, seed: int = DEFAULT_SEED
    ) -> None:
        if pixel_size is not None and not pixel_size > 0:
            raise IsofactError("The pixel size must be above 0. Leave it empty to have one chosen.")
        self._scores, self._ledger, self._pixel_size, self._seed = scores, totals, pixel_size, seed
        self._members, self._quantities = scores.model.members, [scores.average]
        self._cutoffs: Sequence[float] = ()
        self._steps = np.unique(self._members[0].anamorphosis(np.linspace(-4, 5, 91)))
        note(totals.note)

    def results(self, parcels: Sequence[Parcel], sketched: int = 0) -> list[ParcelResult | None]:
        """The first `sketched` parcels get what a report draws too."""
        warn_if_solids_outside(self._scores.samples.points, parcels)
        thresholds = list(self._ledger.statistics.thresholds)
        is_light = len(parcels) <= _FEW_PARCELS and len(self._scores.samples) <= _FEW_SAMPLES
        is_light &= not (self._pixel_size or any(parcel.has_rasters for parcel in parcels))
        turns = chunks(max(len(thresholds), 1), 1 if is_light else _THRESHOLDS_AT_ONCE)
        results: list[ParcelResult | None] = []
        for turn, some in enumerate(turns):
            with progress_span(turn / len(turns), (turn + 1) / len(turns)):
                found = self._turn(thresholds[some], parcels, 0 if turn else sketched)
            if turn:
                results = [old and new and old.with_cutoffs_of(new) for old, (new, _) in zip(results, found)]
            else:
                results = [result for result, _ in found]
                report_remarks(Counter(remark for _, said in found for remark in sorted(said)), "polygon")
        return results

    def _turn(
        self, cutoffs: Sequence[float], parcels: Sequence[Parcel], sketched: int
    ) -> list[tuple[ParcelResult | None, set[str]]]:
        """Return each parcel's result for these cutoffs alone, and its remarks."""
        job = copy.copy(self)
        job._cutoffs = cutoffs
        job._quantities = [self._scores.average, *(q for cutoff in cutoffs for q in self._scores.above(cutoff))]
        within = box_of(parcels).padded(0.01) if any(parcel.parts for parcel in parcels) else None
        return list(spread(partial(job._numbered, parcels, sketched), range(len(parcels)), within))

    def _numbered(self, parcels: Sequence[Parcel], sketched: int, index: int) -> tuple[ParcelResult | None, set[str]]:
        return self._parcel(self._scores.shaped(parcels[index]), index < sketched)

    def _parcel(self, parcel: Parcel, is_sketched: bool) -> tuple[ParcelResult | None, set[str]]:
        remarks: set[str] = set()
        outcomes: list[_Outcome] = []
        amounts, nodes = np.zeros(3), 0
        for piece in self._scores.pieces(parcel):
            amounts += piece.nodes.amounts.sum(axis=1)
            nodes += len(piece.nodes.covariates)
            outcomes.append(self._piece(piece, is_sketched, self._seed + len(outcomes)))
            said = {PARTLY: piece.nodes.lost > 1e-9, _UNSETTLED: not piece.is_settled, _IN_PIECES: len(outcomes) > 1}
            remarks.update(remark for remark, holds in said.items() if holds)
            model, targets = self._scores.model, Targets(piece.nodes.layout.places, piece.nodes.covariates)
            found = covariate_remarks(model, targets) + score_remarks(model, model.means(targets)[:, 0], SCORES[-1])
            remarks.update(remark for remark, count in found.items() if count > len(targets) / 10)
        if not amounts[self._ledger.basis] > 0:
            return None, {EMPTY}
        mean, variance, curves, tonnes = outcomes[0] if len(outcomes) == 1 else _independent_sum(outcomes, self._seed)
        sizes = amounts[[quantity.amount for quantity in self._quantities], None]
        low, high = (sizes * [[getattr(q.table, end)] for q in self._quantities] for end in ("lowest", "highest"))
        cell = min(
            self._pixel_size or math.inf,
            parcel.spacing_for(16 * nodes) if nodes > LEVELS[-2] / 2 or self._scores.covariates else math.inf,
        )
        if cell < parcel.spacing_for(nodes):  # all members move as those of the first variogram do
            fine, members = self._scores.means_on_cells(parcel, self._quantities, cell)
            mean = (
                low
                + (mean - low)
                * _ratio((sizes * fine - low).mean(axis=1), (mean[:, members] - low).mean(axis=1))[:, None]
            )

        # The draws give the shape. The mean is known better than they know it, so they are stretched to have it.
        stretch = _ratio(mean - low, (curves @ WEIGHTS).mean(axis=2) - low)[..., None, None]
        curves = ((curves - low[..., None, None]) * stretch).reshape(len(mean), -1, len(NODES))
        curves = np.minimum(np.maximum(curves, 0) + low[..., None], high[..., None])
        curves[0], mean[0], variance = curves[0] / sizes[0], mean[0] / sizes[0], variance / sizes[0] ** 2
        distributions, statistics = Curves(curves), self._ledger.statistics
        result = ParcelResult(
            amounts,
            self._expected(mean, amounts),
            np.append(variance.mean() + mean[0].var(), distributions.variance[1:]),
            distributions.quantiles(statistics.probabilities),
            np.array([distributions.exceedance(np.array([z]), slice(1))[0] for z in self._cutoffs]),
        )
        if is_sketched:
            sketch = Curves(curves[:1]).quantiles(ndtr(SKETCH))[:, 0]
            result = result._replace(sketch=sketch, grade_tonnage=_grade_tonnage(self._steps, tonnes))
        return result, remarks

    def _expected(self, means: Array, amounts: Array) -> Array:
        """Average [quantity, member] over the members. Area and tonnes are sums of probabilities, and take no weights.

        The metal is the cutoff times the ground above it, plus the excess, which is weighted as any mean is.
        """
        expected, weights, basis = means.mean(axis=1), self._scores.model.mean_weights, self._ledger.basis
        ground = means[1::3] if basis == 0 else means[2::3] * amounts[basis] / (amounts[2] or 1.0)
        floor = np.array(self._cutoffs, dtype=float)[:, None] * ground
        expected[0], expected[3::3] = means[0] @ weights, floor.mean(axis=1) + (means[3::3] - floor) @ weights
        return expected

    def _piece(self, piece: Piece, is_sketched: bool, seed: int) -> _Outcome:
        members, patches, amounts = len(self._members), piece.nodes.layout.patches, piece.nodes.amounts
        each = max(1, _CURVES // _power_of_two(members))
        normals = net_normals(_power_of_two(patches), each * _power_of_two(members), seed)
        normals = normals[:patches, : members * each].reshape(patches, members, each).transpose(1, 0, 2)
        # Where the weight is even, tonnes are a multiple of the area.
        weight = amounts[2].sum() / amounts[0].sum()
        is_even = np.abs(amounts[2] - weight * amounts[0]).max() <= 1e-12 * amounts[2].max()
        source = np.array([i - (is_even and i % 3 == 2) for i in range(len(self._quantities))])
        needed, index_of = np.unique(source, return_inverse=True)
        factors = np.where(source == np.arange(len(source)), 1.0, weight)
        quantities = [self._quantities[index] for index in needed]

        mean, variance = np.empty((len(needed), members)), np.empty(members)
        curves, tonnes = np.empty((*mean.shape, each, len(NODES))), np.zeros(len(self._steps))
        for groups in [piece.groups] if patches <= _FEW_PATCHES else [[group] for group in piece.groups]:
            sums = self._scores.sums(piece.nodes, groups)
            mean[:, sums.members] = [sums.mean(quantity) for quantity in quantities]
            variance[sums.members], curves[:, sums.members] = sums.spread(quantities, normals[sums.members])
            for m, s, k in zip(sums.m, sums.s, sums.members) if is_sketched else ():
                scores = self._members[k].anamorphosis.last_score(self._steps)[:, None]
                tonnes += ndtr((m - scores) / np.maximum(s, 1e-9)) @ amounts[2] / members
        return _Outcome(
            mean[index_of] * factors[:, None], variance, curves[index_of] * factors[:, None, None, None], tonnes
        )


def _power_of_two(count: int) -> int:
    return 1 << (count - 1).bit_length()


def _ratio(wanted: Array, found: Array) -> Array:
    return np.clip(np.divide(wanted, found, out=np.ones(found.shape), where=found > 1e-200), 0.5, 2)


def _independent_sum(outcomes: Sequence[_Outcome], seed: int) -> _Outcome:
    """Each piece's T is a share of the whole's, plus a drawn rest."""
    means, variances, curves, tonnes = (np.array(parts) for parts in zip(*outcomes))
    share = np.sqrt((variances + 1e-300) / (variances + 1e-300).sum(axis=0))[..., None]
    drawn = generator(seed, "volumes", 1).standard_normal((len(curves), *curves.shape[2:4]))
    rest = drawn - share * (share * drawn).sum(axis=0)
    whole = sum(read_at(refined(c), r[..., None] + a[..., None] * NODES) for c, a, r in zip(curves, share, rest))
    return _Outcome(means.sum(axis=0), variances.sum(axis=0), np.asarray(whole), tonnes.sum(axis=0))


def _grade_tonnage(cutoffs: Array, tonnes: Array) -> Array:
    """The metal above a cutoff is the cutoff times the tonnes, plus the integral of the tonnes from there up."""
    strips = np.diff(cutoffs) * (tonnes[1:] + tonnes[:-1]) / 2
    excess = np.append(np.cumsum(strips[::-1])[::-1], 0)
    return np.array([cutoffs, tonnes, cutoffs + excess / np.where(tonnes > 0, tonnes, np.nan)])
