"""Settles the decimal mark of a table from all its columns, for numbers such as 1.234 that have two readings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...runtime.errors import IsofactError
from ...runtime.messages import note, warn
from .cells import NUMBER
from .degrees import axis_named

_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NAMES = {".": "point", ",": "comma"}
# Of numbers rounded to three decimals, one in a thousand is whole. This share is chosen to be far beyond chance.
_MANY_WHOLE = 0.1


def settle_decimal_marks(names: Sequence[str], columns: list[list[Any]], delimiter: str) -> None:
    """Rewrite, in place, the doubtful cells of each column that does not show its own decimal mark."""
    doubtful = [index for index, column in enumerate(columns) if _is_doubtful(column)]
    if not doubtful:
        return
    marks = {mark for column in columns for mark in _marks(column)}
    for index in doubtful:
        columns[index] = _settled(names[index], columns[index], marks, delimiter)


def _number(cell: Any) -> re.Match[str] | None:
    return NUMBER.fullmatch(cell.strip()) if isinstance(cell, str) else None


def _has_two_readings(number: re.Match[str]) -> bool:
    return bool(_DOUBTFUL.fullmatch(number["digits"])) and not number["after"][-1:].isdigit()


def _mark(number: re.Match[str]) -> str:
    """Return the decimal mark that a number shows, if it shows one."""
    marks = re.findall("[.,]", number["digits"])
    if not marks or _has_two_readings(number):
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else ",."[marks[-1] == ","]


def _is_doubtful(column: list[Any]) -> bool:
    has_some = False
    for cell in column:
        if isinstance(cell, str) and ("." in cell or "," in cell) and (number := _number(cell)):
            if _mark(number):
                return False
            has_some = True
    return has_some


def _marks(column: list[Any]) -> set[str]:
    """A column of notes has no say, though some of them may be numbers."""
    texts = [cell for cell in column if isinstance(cell, str) and cell.strip()]
    numbers = [number for number in map(_number, texts) if number]
    return set(map(_mark, numbers)) - {""} if 2 * len(numbers) > len(texts) else set()


def _settled(name: str, column: list[Any], marks: set[str], delimiter: str) -> list[Any]:
    numbers = [number for number in map(_number, column) if number]
    doubtful = [number["digits"] for number in numbers if _has_two_readings(number)]
    whole = [int(number["digits"]) for number in numbers if number["digits"].isdecimal() and not number["before"]]
    is_partly_whole = sum(0 < value < 1000 for value in whole) >= _MANY_WHOLE * len(numbers)
    if axis_named(name):  # degrees never reach a thousand
        return [_rewritten(cell, ".,") for cell in column]
    if len(marks) != 1:
        if not any("," in digits for digits in doubtful):  # the reader of numbers refuses those, if they are used
            _check_points(name, doubtful[0], marks, delimiter, is_partly_whole)
        return column
    (mark,) = marks
    if grouped := next((digits for digits in doubtful if mark not in digits), None):
        # Thousands are borne out by smaller whole numbers beside them, and by no larger one without the separator.
        say = note if is_partly_whole and max(whole) < 1000 else warn
        say(
            f"The other columns have a decimal {_NAMES[mark]}, so '{grouped}' in '{name}' was read as "
            f"{re.sub('[.,]', '', grouped)}. If that is wrong, save the table with one decimal mark throughout."
        )
    elif mark == "." and not is_partly_whole:
        return column
    return [_rewritten(cell, mark) for cell in column]


def _check_points(name: str, digits: str, marks: set[str], delimiter: str, is_partly_whole: bool) -> None:
    """Check the columns that show no decimal mark.

    A point is then a decimal point, unless something hints at thousands.
    """
    if delimiter == "," and not marks:
        return
    readings = f"'{digits}' in '{name}' may mean {float(digits):g} or {digits.replace('.', '')}"
    cure = (
        "Save the table with one decimal mark and no thousands separators, or read it with pandas and give the frame."
    )
    if is_partly_whole:
        raise IsofactError(f"{readings}, and the rest of the table does not settle it. {cure}")
    if marks or delimiter == ";":
        warn(f"{readings}, and was read as the first. If that is wrong: {cure[0].lower()}{cure[1:]}")


def _rewritten(cell: Any, decimal_marks: str) -> Any:
    number = _number(cell)
    if not number or not _has_two_readings(number):
        return cell
    before, digits, after = number.groups()
    plain = digits[:-4] + ("." if digits[-4] in decimal_marks else "") + digits[-3:]
    if before in ("", "-", "+") and not after:
        return float(before + plain)
    return before + plain + "0" * ("." in plain) + after  # a fourth decimal leaves it one reading
