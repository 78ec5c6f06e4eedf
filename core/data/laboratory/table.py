"""Puts a laboratory's rows together: one sample for each place, depth and date, with a column for each analyte."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.messages import counted, note, option, warn
from ..names import unused_names
from .results import Analyte

# Field duplicates that differ by more than this share of their mean are listed. It is a usual limit for soil.
POOR_AGREEMENT = 0.5


class Rows(NamedTuple):
    """What is known of each row's sample."""

    locations: list[str]
    samples: list[str]
    places: Array
    depths: Array | None  # [row; top and base], in metres below the surface
    dates: list[str] | None


class Pair(NamedTuple):
    """The lowest and the highest detected result of one analyte in one sample."""

    analyte: str
    row: int
    low: float
    high: float

    @property
    def difference(self) -> float:
        """The relative percent difference, as a share."""
        return 2 * (self.high - self.low) / (abs(self.high) + abs(self.low) or 1.0)


class LabTable:
    """`columns` and `places` have a row for each sample, and `summary` one for each analyte."""

    def __init__(self, rows: Rows, analytes: Sequence[Analyte], duplicates: str, metres_per_unit: float) -> None:
        self._rows, self._duplicates = rows, duplicates
        self.pairs: list[Pair] = []
        depths = np.zeros((len(rows.places), 2)) if rows.depths is None else np.nan_to_num(rows.depths, nan=-1)
        keys = list(
            zip(map(tuple, rows.places.tolist()), map(tuple, depths.tolist()), rows.dates or [""] * len(depths))
        )
        used = np.unique(np.concatenate([own.rows for own in analytes])).tolist()
        first: dict[tuple[object, ...], int] = {}
        for row in sorted(
            used, key=lambda row: (rows.locations[row], keys[row], len(rows.samples[row]), rows.samples[row])
        ):
            first.setdefault(keys[row], row)
        number, self._first = {key: index for index, key in enumerate(first)}, list(first.values())
        self._sample_of_row = np.array([number.get(key, -1) for key in keys])
        self.places, self.columns = rows.places[self._first], self._descriptions(metres_per_unit)
        names = unused_names(
            (re.sub(r"\W+", "_", own.name).strip("_") or "result" for own in analytes),
            [*self.columns, "fid", "geom", "geometry"],
        )
        self.titles = {name: f"{own.name}, {own.unit}".rstrip(", ") for name, own in zip(names, analytes)}
        lines = [self._add(name, own) for name, own in zip(names, analytes)]
        self.summary = {key: np.array([line[key] for line in lines]) for key in lines[0]}
        self._describe()

    def name_of(self, row: int) -> str:
        return self._rows.samples[row] or self._rows.locations[row] or f"row {row + 1}"

    def _descriptions(self, metres_per_unit: float) -> dict[str, Array]:
        rows, first = self._rows, self._first
        texts = {"location": rows.locations, "sample": rows.samples, "date": rows.dates or []}
        columns = {name: np.array(own)[first] for name, own in texts.items() if any(own)}
        if rows.depths is not None:
            top, base = rows.depths[first].T
            columns.update(depth_top=top, depth_base=base, elevation=0.0 - (top + base) / 2 / metres_per_unit)
        return columns

    def _add(self, name: str, analyte: Analyte) -> dict[str, object]:
        """Add an analyte's column, and return its line of the summary. With any limit in it, the column is text."""
        values, censoring = np.full(len(self._first), np.nan), np.zeros(len(self._first), dtype=int)
        sample, known = self._sample_of_row[analyte.rows], len(self.pairs)
        order = np.argsort(sample, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(sample[order])) + 1) if len(order) else ():
            values[sample[own[0]]], censoring[sample[own[0]]] = self._combined(analyte, own)
        signs = np.array(["<", "", ">"])[censoring + 1]
        texts = ["" if np.isnan(value) else f"{sign}{value:.10g}" for sign, value in zip(signs, values)]
        self.columns[name] = np.array(texts) if censoring.any() else np.array([float(text or "nan") for text in texts])
        detects, limits = values[np.isfinite(values) & (censoring >= 0)], values[censoring < 0]
        differences = np.array([pair.difference for pair in self.pairs[known:]])
        return {
            "analyte": analyte.name,
            "field": name,
            "unit": analyte.unit,
            "samples": int(np.isfinite(values).sum()),
            "detects": len(detects),
            "minimum": detects.min() if len(detects) else np.nan,
            "maximum": detects.max() if len(detects) else np.nan,
            "highest_limit": limits.max() if len(limits) else np.nan,
            "duplicates": len(differences),
            "median_rpd": 100 * np.median(differences) if len(differences) else np.nan,
            "precision": 100 * np.sqrt(np.mean(differences**2) / 2) if len(differences) else np.nan,
        }

    def _combined(self, analyte: Analyte, own: Array) -> tuple[float, int]:
        """A result over its limit says most, then a measured one, and then the lowest detection limit."""
        values, censoring = analyte.values[own], analyte.censoring[own]
        measured = np.unique(values[censoring == 0])
        if len(measured) > 1 or len({self._rows.samples[row] for row in analyte.rows[own][censoring == 0]}) > 1:
            self.pairs.append(
                Pair(analyte.name, self._first[self._sample_of_row[analyte.rows[own[0]]]], measured[0], measured[-1])
            )
        if (censoring > 0).any() and values[censoring > 0].max() >= measured.max(initial=-np.inf):
            return values[censoring > 0].max(), 1
        if len(measured):
            return (measured.max() if self._duplicates == "highest" else measured.mean()), 0
        return values.min(), -1

    def _describe(self) -> None:
        note(f"Made {counted(len(self._first), 'sample')}, with {counted(len(self.titles), 'analyte')}.")
        if self.pairs:
            note(f"{counted(len(self.pairs), 'result')} had duplicates, and took their {self._duplicates} value.")
        is_repeated = Counter(pair.analyte for pair in self.pairs)
        if any(
            is_repeated[name] > max(count / 2, 5)
            for name, count in zip(self.summary["analyte"], self.summary["samples"])
        ):
            warn(
                "Most samples have several results for one analyte, which were taken as duplicates. If they differ "
                f"by depth, date or fraction, name that column in {option('FROM_FIELD')}, {option('DATE_FIELD')} or "
                f"{option('FRACTION_FIELD')}."
            )
        if wild := [pair for pair in self.pairs if pair.low > 0 and pair.high > 10 * pair.low]:
            warn(
                f"In {counted(len(wild), 'case')} duplicates differ over tenfold, such as {wild[0].analyte} in "
                f"'{self.name_of(wild[0].row)}': {wild[0].low:g} and {wild[0].high:g}. Check their units and labels."
            )
