"""Reads where, how deep and when each row's sample was taken."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import IsofactError
from ...runtime.messages import counted, muted, note, option, warn
from ..layers import PointLayer
from ..names import words_of
from ..survey.attributes import text_of
from ..survey.numbers import Field, read_column

_METRES = {"cm": 0.01, "ft": 0.3048, "feet": 0.3048, "ftbgs": 0.3048}  # in a unit that a column's name may end in
_INTERVAL = re.compile(r"([\d.,]+) ?(?:-|\u2013|to) ?([\d.,]+)(?: ?m)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CHECKS = {"fb", "tb", "eb", "rb", "mb", "lb", "ms", "msd", "sd", "bs", "bd", "lcs", "lcsd", "crm"}


def coordinates(layer: PointLayer, columns: Mapping[str, str]) -> Array:
    """Return each row's x and y: from its geometry if the layer has any, or else from its columns."""
    if np.isfinite(layer.places[:, :2]).any() or not {"X_FIELD", "Y_FIELD"} <= set(columns):
        return layer.places[:, :2]
    with muted():
        return np.column_stack(
            [read_column(*layer.field(columns[role])[::-1]).values for role in ("X_FIELD", "Y_FIELD")]
        )


def located(wanted: list[str], names: list[str], places: Array, what: str) -> Array:
    """Return the place of each wanted location, by its name, whatever its case and spacing. NaN where it has none."""
    known: dict[str, tuple[float, ...]] = {}
    for name, place in zip(names, map(tuple, places.tolist())):
        if name and np.isfinite(place).all() and known.setdefault(name_key(name), place) != place:
            raise IsofactError(
                f"The location '{name}' has two positions in {what}. Correct one, or give each its own name."
            )
    return np.array([known.get(name_key(name), (np.nan, np.nan)) for name in wanted]).reshape(-1, 2)


def name_key(name: str) -> str:
    return "".join(name.casefold().split()).removesuffix(".0")


def is_quality_check(kinds: Field) -> Array:
    """Return which rows are blanks, spikes or standards, which are not of the ground."""
    texts = [text_of(entry).lower() for entry in kinds.entries]
    return np.array([text in _CHECKS or bool(re.search("blank|spike|rinsate|standard", text)) for text in texts])


def read_depths(top: Field | None, base: Field | None) -> Array | None:
    """Return the top and the base of each row, in metres below the surface. One column may hold both, as 0.5-1."""
    if not (first := top or base):
        return None
    texts = [text_of(entry).lower() for entry in first.entries]
    spans = [
        match.groups() if (match := _INTERVAL.fullmatch(text)) else (text.removesuffix("m"),) * 2 for text in texts
    ]
    with muted():
        depths = np.column_stack([read_column([span[end] for span in spans], first.name).values for end in (0, 1)])
        if top and base:
            bases = read_column([text_of(entry).lower().removesuffix("m") for entry in base.entries], base.name).values
            depths[:, 1] = np.where(np.isnan(bases), depths[:, 1], bases)
    if (depths < 0).any():
        if (depths > 0).any():
            raise IsofactError(
                f"'{first.name}' has depths on both sides of 0. Give depths below the surface, of one sign."
            )
        note(f"The depths in '{first.name}' are negative, and were taken as below the surface.")
    depths = np.abs(depths) * _METRES.get(words_of(f"a {first.name}")[-1], 1.0)
    if inverted := int(np.sum(depths[:, 0] > depths[:, 1])):
        warn(
            f"The top is deeper than the base in {counted(inverted, 'row')}. They were swapped. Check that they are "
            "depths, and not elevations."
        )
    return np.sort(np.where(np.isnan(depths[:, :1]), np.nan, depths), axis=1)


def read_dates(field: Field, must_order: bool) -> list[str]:
    """Return each day as 2024-03-31. Where the day cannot be told from the month, the text stays as it was written."""
    texts = [re.sub(r"[ T]\d\d?:\d\d.*", "", text_of(entry)) for entry in field.entries]
    readings = [{text: _day(text, is_day_first) for text in set(texts)} for is_day_first in (True, False)]
    possible = [own for own in readings if all(own[text] for text in own if text)]
    if possible and possible[0] == possible[-1]:
        return [possible[0][text] for text in texts]
    if must_order and len(set(texts) - {""}) > 1:
        raise IsofactError(
            f"The dates in '{field.name}' cannot be put in order: '{max(texts)}' and the like may have the day or the "
            f"month first, or be no date. Write them as 2024-03-31, or change {option('DATES')}."
        )
    return texts


def _day(text: str, is_day_first: bool) -> str:
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text.lower()))
    if len(parts) != 3:
        return ""
    if len(parts[0]) == 4 and parts[0].isdigit():
        parts.reverse()
    elif parts[0].isalpha() or not (is_day_first or parts[1].isalpha()):
        parts[:2] = parts[1::-1]
    try:
        month, year = _MONTHS.index(parts[1][:3]) + 1 if parts[1].isalpha() else int(parts[1]), int(parts[2])
        return date(year if year > 99 else year + (1900 if year > 68 else 2000), month, int(parts[0])).isoformat()
    except ValueError:
        return ""
