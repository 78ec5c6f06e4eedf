"""Finds the header and the samples among a table's rows, which may also hold titles, units and totals."""

from __future__ import annotations

import re
from collections import Counter
from itertools import zip_longest
from pathlib import Path

from ...runtime.errors import IsofactError
from ...runtime.messages import counted, note, warn
from .cells import Row, is_name, is_number, is_sample, text_of, width
from .delimited import SPACES, WIDE_SPACES

_ROWS_TRIED = 200  # chosen to reach well past any laboratory's preamble
_X = re.compile(r"(x|x_?loc\w*|x_?coord\w*|east|easting|lon|long|lng|longitude)( ?[(\[].*)?", re.IGNORECASE)
_Y = re.compile(r"(y|y_?loc\w*|y_?coord\w*|north|northing|lat|latitude)( ?[(\[].*)?", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[ckm]?m|ft|feet|met(er|re)s?|deg\w*|\u00b0.?|%|pp[mbt]|\w{1,3}/\w{1,3}|units?|[-=_]+", re.IGNORECASE
)
_SUMMARY = re.compile(r"(grand |sub)?(total|sum|mean|average|median|min(imum)?|max(imum)?|st\.? ?dev):?", re.IGNORECASE)


def header_and_body(rows: list[Row], path: Path, delimiter: str) -> tuple[list[str], list[Row]]:
    """No row is blank. The body's rows come out as long as the header."""
    numeric = _numeric_columns(rows)
    at = _header_row(rows[:_ROWS_TRIED], numeric)
    if at is None:
        first = next((index for index, row in enumerate(rows) if is_sample(row)), 0)
        above, body = rows[:first], rows[first:]
        count = Counter(map(len, body)).most_common(1)[0][0]
        names = [f"field_{index + 1}" for index in range(count)]
        note(f"{path.name} has no header, so its columns are named field_1 to field_{count}.")
    else:
        above, names = rows[:at], [" ".join(text_of(name).split()) for name in rows[at]]
        names[0] = re.sub(r"^# ?(?=\w)", "", names[0])
        body = _samples_under(rows[at], rows[at + 1 :], numeric, path)
    if above:
        has_samples = any(_is_full(row, numeric) for row in above)
        (warn if has_samples else note)(
            f"Passed over {counted(len(above), 'line')} above the table in {path.name}"
            + (", though some look like samples. If they are, move the header to the top." if has_samples else ".")
        )
    _check_lengths(len(names), body, numeric, path, delimiter)
    return names, [(row + [None] * len(names))[: len(names)] for row in body]


def _numeric_columns(rows: list[Row]) -> list[int]:
    samples = [row for row in rows[:_ROWS_TRIED] if is_sample(row)]
    columns = zip_longest(*samples)
    return [index for index, column in enumerate(columns) if 2 * sum(map(is_number, column)) > len(samples)]


def _is_full(row: Row, numeric: list[int]) -> bool:
    return bool(numeric) and all(index < len(row) and is_number(row[index]) for index in numeric)


def _names_coordinates(row: Row) -> bool:
    return any(_X.fullmatch(text_of(cell)) for cell in row) and any(_Y.fullmatch(text_of(cell)) for cell in row)


def _is_units(row: Row) -> bool:
    units = [bool(_UNIT.fullmatch(text_of(cell))) for cell in row if text_of(cell)]
    return 2 * sum(units) > len(units) and not any(map(is_number, row))


def _header_row(rows: list[Row], numeric: list[int]) -> int | None:
    """Of the rows with names over the numbers, return the one that names coordinates, or else the fullest and
    lowest.
    """
    if not numeric:
        return max(range(len(rows)), key=lambda index: min(sum(map(is_name, rows[index])), 3))
    first = next((index for index, row in enumerate(rows) if _is_full(row, numeric)), len(rows))
    merits: dict[int, tuple[bool, bool, int, int]] = {}
    for index, row in enumerate(rows):
        over = [row[column] for column in numeric if column < len(row) and text_of(row[column])]
        if len(over) >= min(2, len(numeric)) and all(map(is_name, over[:2])):
            if _names_coordinates(row) and (index < first or not any(goodness[0] for goodness in merits.values())):
                is_header = index < first or not any(goodness[2] == len(numeric) for goodness in merits.values())
                merits[index] = (is_header, is_header, len(over) * is_header, index)
            elif index < first:
                merits[index] = (False, not _is_units(row), len(over), index)
    return max(merits, key=merits.__getitem__, default=None)


def _samples_under(header: Row, rows: list[Row], numeric: list[int], path: Path) -> list[Row]:
    while rows and _is_units(rows[0]):
        note(f"Passed over a row of units or rules under the header of {path.name}.")
        rows = rows[1:]
    body, names = [], [text_of(name) for name in header[: width(header)]]
    for row in rows:
        if any(index < len(row) and is_number(row[index]) for index in numeric[:1]) or not _names_coordinates(row):
            body.append(row)
        elif [text_of(name) for name in row[: width(row)]] == names:
            note(f"Passed over the repeats of the header in {path.name}.")
        else:
            raise IsofactError(
                f"{path} holds a second table, with other columns, after row {len(body)}. Give each its own file."
            )
    while len(body) > 1 and (label := _summary_label(body[-1])) and not _summary_label(body[0]):
        warn(f"Left out the row '{label}' at the foot of {path.name}. If it is a sample, rename it.")
        body.pop()
    return body


def _summary_label(row: Row) -> str:
    first = next(filter(None, map(text_of, row)))
    return first if _SUMMARY.fullmatch(first) else ""


def _check_lengths(count: int, body: list[Row], numeric: list[int], path: Path, delimiter: str) -> None:
    """A cell too many or too few moves the rest of its row into the wrong columns."""
    is_spaced, short = delimiter in (SPACES, WIDE_SPACES), []
    is_even = 2 * sum(len(row) == count for row in body) > len(body)
    for number, row in enumerate(body, 1):
        if len(row) == count or not is_sample(row):
            continue
        has_spilled = is_even and len(row) > count and count - 1 not in numeric and is_number(row[count - 1])
        if width(row) > count or has_spilled:
            cure = (
                "Put text that has spaces in quotes, or save the file as CSV."
                if is_spaced
                else "If its numbers or notes hold the delimiter, as decimal commas do, put them in quotes, or save "
                "the file with another delimiter."
            )
            raise IsofactError(f"Row {number} of {path} has more cells than the header. {cure}")
        if len(row) < count and is_spaced:
            raise IsofactError(
                f"Row {number} of {path} has {len(row)} cells under {count} names, and spaces do not show which is "
                "missing. Write NA for a missing value and take the spaces out of the names, or save the file as CSV."
            )
        if len(row) < count and numeric and len(row) <= numeric[-1]:
            short.append(number)
    if short:
        warn(
            f"{path.name} has {counted(len(short), 'row')} with too few cells, such as row {short[0]}. The last "
            "columns were taken to be the empty ones. Check that no cell was left out, and that the file is whole."
        )
