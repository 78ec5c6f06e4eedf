"""Delimited text and spreadsheets, for plain Python. Cells stay text, for the one reader of numbers to settle."""

from __future__ import annotations

import codecs
import csv
import io
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import IsofactError
from ..progress import Progress

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
SHEET_SUFFIXES = (".xlsx", ".xls", ".ods")


def read_table(path: Path, progress: Progress) -> pd.DataFrame:
    """Blank rows, and a title above the header, are passed over."""
    rows = _sheet_rows(path) if path.suffix.lower() in SHEET_SUFFIXES else _text_rows(path, progress)
    rows = [row for row in rows if _filled(row)]
    if not rows:
        raise IsofactError(f"{path} is empty. Give a table with a header row and a row for each sample.")
    usual = Counter(map(_filled, rows)).most_common(1)[0][0]
    first = next(index for index, row in enumerate(rows) if _filled(row) >= max(usual - 1, min(usual, 3)))
    if first:
        progress.note(f"Passed over {first} line(s) above the header of {path.name}.")
    header = [str(name or "").strip() for name in rows[first]]
    for number, row in enumerate(rows[first + 1 :], 1):
        if _filled(row[len(header) :]):
            raise IsofactError(
                f"Row {number} of {path} has more cells than the header. If its numbers have decimal commas, "
                "put them in quotes, or save the file with semicolons."
            )
    body = [(row + [None] * len(header))[: len(header)] for row in rows[first + 1 :]]
    return pd.DataFrame(body, columns=header, dtype=object)


def _filled(row: list[Any]) -> int:
    return sum(cell is not None and str(cell).strip() != "" for cell in row)


def _sheet_rows(path: Path) -> list[list[Any]]:
    try:
        sheet = pd.read_excel(path, header=None, dtype=object, keep_default_na=False)
    except Exception as error:  # each engine has errors of its own, and may be missing
        raise IsofactError(f"Cannot read {path}: {error} Saving it as CSV also works.") from error
    return [list(row) for row in sheet.itertuples(index=False)]


def _text_rows(path: Path, progress: Progress) -> list[list[Any]]:
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    elif 4 * content[:200].count(0) > len(content[:200]):
        text = content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            progress.note(f"{path.name} is not UTF-8, so it was read as Windows-1252.")
            text = content.decode("cp1252", errors="replace")
    text = text.replace("\0", "")
    lines = [line for line in text[:100_000].splitlines() if line.strip()][:50]
    # Commas come last, since they may be decimal marks in a file that is split by one of the others.
    delimiter = next((mark for mark in "\t;|" if sum(mark in line for line in lines) > 0.7 * len(lines)), ",")
    try:
        return list(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise IsofactError(f"Cannot read {path} as a table: {error}. Save it again as CSV.") from error
