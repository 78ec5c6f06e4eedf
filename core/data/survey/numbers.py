"""Numbers as people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import IsofactError
from ...runtime.messages import counted, note, warn
from .qualifiers import MEASURED, NON_DETECT_WORDS, without_qualifier

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u2019]\d{3})+([.,]\d+)?")
GROUPED = {  # by decimal mark
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_LIMIT = re.compile(r"([<>\u2264\u2265])=?\s*(.*)")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width digits and signs


class Field(NamedTuple):
    name: str
    entries: Sequence[Any] | Array  # numbers, text or None


class Column(NamedTuple):
    values: Array  # NaN where there is no number
    unreadable: dict[int, str]  # by row: text that is not a number
    censoring: Array  # -1 where the text says "under" the value, 1 "over", else 0; REJECTED for the qualifier R


def read_column(entries: Sequence[Any] | Array, name: str, qualified: bool = False) -> Column:
    """Read numbers, None and text. Text such as '1,234' is settled by the rest of the column, or refused.

    A `qualified` column holds a laboratory's results, which may carry letters, as in '0.5 U'.
    """
    censoring = np.zeros(len(entries), dtype=np.int8)
    if isinstance(entries, np.ndarray) and entries.dtype.kind in "fiub":
        return Column(entries.astype(float), {}, censoring)
    if set(map(type, entries)) <= {float, int, type(None)}:
        return Column(np.array(entries, dtype=float), {}, censoring)

    values = np.full(len(entries), np.nan)
    unreadable: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    marks, texts, estimated = set(), 0, 0
    for row, entry in enumerate(entries):
        if isinstance(entry, (Real, Decimal, np.bool_)):
            values[row] = float(entry)
            continue
        text = "" if entry is None else " ".join(str(entry).translate(_NARROW).lower().replace("\u2212", "-").split())
        text, said = without_qualifier(text) if qualified else (text, None)
        censoring[row] = said or 0
        if limit := _LIMIT.fullmatch(text):
            censoring[row], text = said or (-1 if limit[1] in "<\u2264" else 1), limit[2]
        elif text in NON_DETECT_WORDS:
            censoring[row] = -1
        if _SPACED.fullmatch(text):
            text = re.sub(r"[ '\u2019]", "", text)
        readings = _readings(text)
        texts += bool(readings)
        estimated += bool(readings) and said == censoring[row] == MEASURED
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
        note(f"Read {counted(texts, 'number')} from text in '{name}'.")
    if estimated:
        note(f"Took {counted(estimated, 'value')} with a qualifier such as J (estimated) as measured.")
    if regrouped:
        warn(
            f"Going by the rest of '{name}', {counted(len(regrouped), 'value')} had a thousands separator: "
            f"read {regrouped[0]}."
        )
    return Column(values, unreadable, censoring)


def _readings(text: str) -> dict[str, float]:
    """Return what the text means under each decimal mark that it can be read with; '' where it needs none."""
    readings = {}
    if _PLAIN.fullmatch(text):
        readings["," if "," in text else "." if "." in text else ""] = float(text.replace(",", "."))
    for mark, grouped in GROUPED.items():
        if grouped.fullmatch(text):
            readings[mark] = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return readings


def read_list(text: str, name: str, are_angles: bool = False) -> tuple[float, ...]:
    """Read '200, 500' or '200,500,800'. With semicolons between the numbers, a comma is a decimal mark: '0,5; 2'.

    '12,5' and '1,500' could be one number or two, and are refused; but '0,90' and '045' are how angles are written.
    """
    text = " ".join(text.translate(_NARROW).replace("\u2212", "-").split())
    parts = re.split(r"[;\s]+", text.replace(",", ".")) if ";" in text else re.split(r"[,\s]+", text)
    parts = [part for part in parts if part]
    if readings := _two_readings(text, parts, are_angles):
        raise IsofactError(
            f"{name} '{text}' has two readings: {readings}. Use decimal points, no thousands separators, and a comma "
            "and a space between numbers, as in 12.5, 1500."
        )
    if not all(_PLAIN.fullmatch(part.lower()) and math.isfinite(float(part)) for part in parts):
        raise IsofactError(f"Cannot read {name} '{text}'. Give numbers with commas between them, as in 200, 500.")
    return tuple(map(float, parts))


def _two_readings(text: str, parts: list[str], are_angles: bool) -> str:
    """Return what else a list could mean. Empty where it has one meaning."""
    pieces = [piece.strip() for piece in re.split(r";|, ", text) if piece.strip()]
    for piece in pieces:
        # Two bare numbers of three digits, as in '200 500', are left as a list.
        if not are_angles and _SPACED.fullmatch(piece) and (len(pieces) > 1 or re.fullmatch(r"-?\d\d? \d+", piece)):
            return f"{piece} may be the one number {piece.replace(' ', '')}, or several"
    if ";" in text:
        marks = [set(_readings(piece)) for piece in pieces]
        doubtful = [piece for piece, own in zip(pieces, marks) if len(own) == 2 and "," in piece]
        if doubtful and {","} not in marks:
            return f"{doubtful[0]} may be {doubtful[0].replace(',', '.')} or {doubtful[0].replace(',', '')}"
        return ""
    if are_angles and not re.search(r"\d,[27]?5(,? |$)", text):  # halves and quarters, as in 22,5
        return ""
    if len(parts) == 2 and (as_one := _readings(text.strip(", "))):
        one = " or ".join(f"{value:.12g}" for value in as_one.values())
        return f"the one number {one}, or the two numbers {parts[0]} and {parts[1]}"
    is_mixed = re.search(r"\d,\d", text) and re.search(r"\d,?\s+[-+.\d]", text)
    if is_mixed or (not are_angles and any(re.fullmatch(r"0\d+(\.\d*)?", part) for part in parts)):
        return "its commas or spaces may be within numbers or between them"
    return ""
