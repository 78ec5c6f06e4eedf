"""Numbers as people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import IsofactError
from ..progress import Progress, counted

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u2019]\d{3})+([.,]\d+)?")
GROUPED = {  # by decimal mark
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_LIMIT = re.compile(r"([<>\u2264\u2265])=?\s*(.*)")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width digits and signs
NON_DETECT_WORDS = {"nd", "n.d.", "bdl", "b.d.l.", "bd", "lod", "loq", "not detected", "non-detect"}


class Field(NamedTuple):
    name: str
    entries: Sequence[Any] | Array  # numbers, text or None


class Column(NamedTuple):
    values: Array  # NaN where there is no number
    unreadable: dict[int, str]  # by row: text that is not a number
    censoring: Array  # -1 where the text says "under" the value, 1 "over", else 0


def read_column(entries: Sequence[Any] | Array, name: str, progress: Progress) -> Column:
    """Read numbers, None and text. Text such as '1,234' is settled by the rest of the column, or refused."""
    censoring = np.zeros(len(entries), dtype=np.int8)
    if isinstance(entries, np.ndarray) and entries.dtype.kind in "fiub":
        return Column(entries.astype(float), {}, censoring)
    if set(map(type, entries)) <= {float, int, type(None)}:
        return Column(np.array(entries, dtype=float), {}, censoring)

    values = np.full(len(entries), np.nan)
    unreadable: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    marks, texts = set(), 0
    for row, entry in enumerate(entries):
        if isinstance(entry, (Real, Decimal, np.bool_)):
            values[row] = float(entry)
            continue
        text = "" if entry is None else " ".join(str(entry).translate(_NARROW).lower().replace("\u2212", "-").split())
        if limit := _LIMIT.fullmatch(text):
            censoring[row], text = -1 if limit[1] in "<\u2264" else 1, limit[2]
        elif text in NON_DETECT_WORDS:
            censoring[row] = -1
        if _SPACED.fullmatch(text):
            text = re.sub(r"[ '\u2019]", "", text)
        readings = _readings(text)
        texts += bool(readings)
        if len(readings) == 2:
            doubtful[row] = text
        elif readings:
            ((mark, values[row]),) = readings.items()
            marks.add(mark)
        elif text or censoring[row]:
            unreadable[row] = str(entry).strip()

    marks.discard("")
    regrouped = []
    for row, text in doubtful.items():
        if "," in text and len(marks) != 1:
            raise IsofactError(
                f"'{text}' in '{name}' (row {row + 1}) may mean {text.replace(',', '.')} or {text.replace(',', '')}, "
                "and the rest of the column does not settle it. Convert the field to numbers, or drop the separators."
            )
        mark = "," if marks == {","} else "."
        values[row] = _readings(text)[mark]
        if mark not in text:
            regrouped.append(f"'{text}' as {values[row]:g}")
    if texts:
        progress.note(f"Read {counted(texts, 'number')} from text in '{name}'.")
    if regrouped:
        progress.warn(
            f"Going by the rest of '{name}', {counted(len(regrouped), 'value')} had a thousands separator: "
            f"read {regrouped[0]}."
        )
    return Column(values, unreadable, censoring)


def _readings(text: str) -> dict[str, float]:
    """What the text means under each decimal mark that it can be read with; '' where it needs none."""
    readings = {}
    if _PLAIN.fullmatch(text):
        readings["," if "," in text else "." if "." in text else ""] = float(text.replace(",", "."))
    for mark, grouped in GROUPED.items():
        if grouped.fullmatch(text):
            readings[mark] = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return readings


def read_list(text: str, name: str) -> tuple[float, ...]:
    """Read '200, 500'. With semicolons between the numbers, a comma is a decimal mark: '0,5; 2'.

    '0,5' and '1,000' could be one number, and are refused; but '0,90' and '045' are how azimuths are written.
    """
    parts = re.split(r"[;\s]+", text.replace(",", ".")) if ";" in text else re.split(r"[,\s]+", text)
    mixed = ";" not in text and re.search(r"\d,\d", text) and re.search(r"\d,?\s+[-+.\d]", text)
    parts = [part for part in parts if part]
    padded = any(re.fullmatch(r"0\d+|0,\d+", part) for part in [*parts, text.strip()])
    if (mixed or padded) and name.upper() != "AZIMUTHS":
        raise IsofactError(
            f"The commas in {name} '{text}' may be decimal marks or separators. "
            "Use decimal points, and a comma and a space between numbers, as in 0.5, 1000."
        )
    if not all(_PLAIN.fullmatch(part.lower()) and math.isfinite(float(part)) for part in parts):
        raise IsofactError(f"Cannot read {name} '{text}'. Give numbers with commas between them, as in 200, 500.")
    return tuple(map(float, parts))
