"""What a cell of a table looks like. That finds the delimiter and the header; `survey.numbers` reads the numbers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from numbers import Real
from typing import Any

from .degrees import is_angle

Row = list[Any]

# A limit, the digits with any marks among them, and an exponent or a laboratory's qualifier.
NUMBER = re.compile(
    r"(?P<before>(?:[<>\u2264\u2265]=?\s*)?[-+\u2212]?)"
    r"(?P<digits>\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d{3})*(?:[.,]\d+|\.)?|[.,]\d+)"
    r"(?P<after>[eE][-+]?\d+|\s*[A-Z]{1,2}|)"
)
_MISSING = {"n/a", "#n/a", "na", "nan", "null", "none", "nd", "n.d.", "bdl", "-", "--", ".", "?", "*", '"'}


def text_of(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, Real)
    text = unicodedata.normalize("NFKC", cell).strip()
    return bool(NUMBER.fullmatch(text)) or is_angle(cell)


def is_name(cell: Any) -> bool:
    """Return whether it is text other than a number or a word for a missing one."""
    return bool(text_of(cell)) and not is_number(cell) and text_of(cell).lower() not in _MISSING


def is_sample(row: Sequence[Any]) -> bool:
    """Return whether it has the two numbers that a place takes."""
    return sum(map(is_number, row)) >= 2


def width(row: Sequence[Any]) -> int:
    """Return how many cells there are, up to the last that is filled."""
    count = len(row)
    while count and not text_of(row[count - 1]):
        count -= 1
    return count
