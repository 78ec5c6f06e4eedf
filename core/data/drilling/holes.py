"""Puts collars and surveys together as paths, and finds what is amiss in a drill-hole database."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.messages import counted, note, option
from .paths import Path, directions
from .tables import HoleTable


class Fault(NamedTuple):
    kind: str
    hole: str
    where: str = ""
    length: float = 0.0


# What a hole may have, and what was done about it. True where that can change a result unnoticed.
FAULTS = {
    "no collar": ("Their assays were left out.", True),
    "no survey": ("They follow the collar's angles, or else go straight down.", True),
    "an upward dip": ("If they were drilled downward, give all the dips one sign.", True),
    "a sharp bend": ("They turn by over 30° between two surveys. Check those.", True),
    "an overlap": ("That ground counts once, with the mean of its assays.", True),
    "an assay of no length": ("It was left out.", True),
    "a shared path": ("Both have assays there, so that ground counts twice. Keep one set.", True),
    "a wedge": ("They share the upper part of another's path.", False),
    "a gap": ("It has no grade.", False),
    "unassayed ground": ("", False),
    "no assays": ("", False),
}


def read_paths(collars: HoleTable, surveys: HoleTable | None, dips: str, faults: list[Fault]) -> dict[str, Path]:
    places = collars.layer.places.copy()
    for axis, role in enumerate(("X_FIELD", "Y_FIELD", "Z_FIELD")):
        if np.isnan(places[:, axis]).all() or (axis == 2 and role in collars.columns):
            places[:, axis] = collars.numbers(role, ("the easting", "the northing", "the elevation")[axis])
    collars.require(np.isfinite(places).all(axis=1), "has no position")
    source = surveys or (collars if "DIP_FIELD" in collars.columns else None)
    sign = _downward(source, dips) if source else 1
    stations = _stations(source, source is surveys, sign) if source else {}
    if surveys and "DIP_FIELD" in collars.columns and collars.rows.keys() - surveys.rows.keys():
        stations = {**_stations(collars, False, _downward(collars, dips)), **stations}
    paths = {}
    for key, (first, *others) in collars.rows.items():
        for row in others:
            if not np.array_equal(places[row], places[first]):
                collars.refuse(row, "has a second collar at another place")
        depths, headings = stations.get(key, (np.zeros(1), np.array([[0.0, 0.0, -1.0]])))
        paths[key], name = Path(places[first], depths, headings), collars.holes[first]
        bends = np.flatnonzero((headings[1:] * headings[:-1]).sum(axis=1) < np.cos(np.radians(30)))
        faults += [Fault("a sharp bend", name, f"at {depths[k + 1]:g}") for k in bends[:1]]
        faults += [Fault("an upward dip", name)] * bool(headings[:, 2].max() > 1e-9)
        faults += [Fault("no survey", name)] * bool(key not in (source.rows if source else ()))
    return paths


def _downward(table: HoleTable, stated: str) -> int:
    """Return the sign of a downward dip."""
    dips = table.numbers("DIP_FIELD", "the dip")
    table.require(np.abs(dips) <= 90, "has a dip beyond 90°")
    firsts = dips[[rows[0] for rows in table.rows.values()]]
    is_positive = stated == "positive" or (stated == "automatic" and np.sum(firsts > 0) > np.sum(firsts < 0))
    why = f", as most holes' are. If they were drilled upward, set {option('DIP_SIGN')}" * (stated == "automatic")
    note(f"In the {table.what}, a {'positive' if is_positive else 'negative'} dip is taken as downward{why}.")
    return 1 if is_positive else -1


def _stations(table: HoleTable, has_depths: bool, sign: int) -> dict[str, tuple[Array, Array]]:
    depths = table.numbers("AT_FIELD", "the depth") if has_depths else np.zeros(len(table.holes))
    azimuths = table.numbers("AZIMUTH_FIELD", "the azimuth")
    table.require(depths >= 0, "has a negative depth")
    table.require(np.abs(azimuths) <= 360, "has an azimuth beyond 360°")
    headings, found = directions(azimuths, -sign * table.numbers("DIP_FIELD", "the dip")), {}
    for key, own in table.rows.items():
        rows = np.array(own)[np.argsort(depths[own], kind="stable")]
        is_repeat = np.append(False, np.diff(depths[rows]) == 0)
        for index in np.flatnonzero(is_repeat):
            if headings[rows[index]] @ headings[rows[index - 1]] < np.cos(np.radians(1)):
                table.refuse(int(rows[index]), f"has two different surveys at {depths[rows[index]]:g}")
        found[key] = depths[rows[~is_repeat]], headings[rows[~is_repeat]]
    return found


def interval_faults(name: str, ends: Array, is_assayed: Array) -> Iterator[Fault]:
    """`ends` are sorted by their tops."""
    steps = ends[1:, 0] - np.maximum.accumulate(ends[:-1, 1])
    for index in np.flatnonzero(np.abs(steps) > 1e-6):
        top, bottom = ends[index + 1]
        size = steps[index] if steps[index] > 0 else min(-steps[index], bottom - top)
        yield Fault(
            "a gap" if steps[index] > 0 else "an overlap", name, f"at {top - max(steps[index], 0):g}", float(size)
        )
    yield from (
        Fault("an assay of no length", name, f"at {top:g}") for top in ends[is_assayed & (np.ptp(ends, axis=1) == 0), 0]
    )
    if unassayed := float(np.ptp(ends[~is_assayed], axis=1).sum()):
        yield Fault("unassayed ground", name, "", unassayed)


def shared_paths(
    paths: Mapping[str, Path], names: Mapping[str, str], middles: Mapping[str, Array], length: float
) -> Iterator[Fault]:
    """Find holes from one collar that stay within a tenth of a composite of each other, for ten composites or more."""
    by_collar = defaultdict(list)
    for key in middles:
        by_collar[tuple(np.round(paths[key].collar / length, 1))].append(key)
    for a, b in (pair for keys in by_collar.values() for pair in combinations(keys, 2)):
        depths = np.arange(0, min(middles[a].max(), middles[b].max()) + length, length)
        is_apart = np.linalg.norm(paths[a].at(depths) - paths[b].at(depths), axis=1) > length / 10
        if (shared := depths[np.argmax(np.append(is_apart, True)) - 1]) >= min(10 * length, depths[-1]):
            is_doubled = max(middles[a].min(), middles[b].min()) < shared
            yield Fault(
                "a shared path" if is_doubled else "a wedge",
                names[b],
                f"with '{names[a]}', down to {shared:g}",
                float(shared),
            )


def summary_of(kind: str, faults: list[Fault]) -> str:
    holes, total = list(dict.fromkeys(fault.hole for fault in faults)), sum(fault.length for fault in faults)
    example = f"'{faults[0].hole}' {faults[0].where}".strip()
    has = "has" if len(holes) == 1 else "have"
    return (
        f"{counted(len(holes), 'hole')} {has} {kind}{f', {total:,.6g} long in all' * bool(total)}, such as {example}. "
        f"{FAULTS[kind][0]}"
    ).strip()
