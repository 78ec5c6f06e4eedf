"""Text files and spreadsheets, for plain Python. docs/tables.md describes what is read.

Cells stay as they are for the one reader of numbers, except where it takes the whole table to tell what they mean.
"""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ...runtime.errors import IsofactError
from ...runtime.messages import note
from .cells import Row, is_sample, width
from .decimal_marks import settle_decimal_marks
from .degrees import axis_named, decimal_degrees
from .delimited import find_delimiter, read_lines, split_rows
from .gslib import gslib_table
from .headers import header_and_body

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".gslib", ".gsl", ".geoeas", ".eas", ".out", ".prn", ".xyz")
SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_FEWEST_ROWS = 3  # of numbers, for a sheet to count as a table: no model can be fitted to fewer


def read_table(path: Path) -> pd.DataFrame:
    """Blank rows, titles above the header and units under it are passed over."""
    if path.suffix.lower() in SHEET_SUFFIXES:
        delimiter, rows = "", _sheet_rows(path)
    elif gslib := gslib_table(lines := read_lines(path), path):
        note(f"Read {path.name} as a GSLIB file.")
        return _frame(*gslib, ",")  # as in a file of commas, a point is a decimal point
    else:
        delimiter = find_delimiter(lines)
        rows = split_rows(lines, delimiter)
    rows = [row for row in rows if width(row)]
    if not rows:
        raise IsofactError(f"{path} is empty. Give a table with a header row and a row for each sample.")
    return _frame(*header_and_body(rows, path, delimiter), delimiter)


def _frame(names: list[str], body: list[Row], delimiter: str) -> pd.DataFrame:
    columns = [[row[index] for row in body] for index in range(len(names))]
    columns = [[cell.strip() if isinstance(cell, str) else cell for cell in column] for column in columns]
    settle_decimal_marks(names, columns, delimiter)
    for index, name in enumerate(names):
        if axis := axis_named(name):
            columns[index] = decimal_degrees(columns[index], name, axis)
    kept = [index for index, name in enumerate(names) if name or width(columns[index])]
    return pd.DataFrame(list(zip(*(columns[i] for i in kept))), columns=[names[i] for i in kept], dtype=object)


def _sheet_rows(path: Path) -> list[Row]:
    """Return the rows of the only sheet that has a table."""
    try:
        book = pd.read_excel(path, sheet_name=None, header=None, dtype=object, keep_default_na=False)
    except Exception as error:  # each engine has errors of its own, and may be missing
        raise IsofactError(f"Cannot read {path}: {error} Saving it as CSV also works.") from error
    sheets = {name: sheet.where(sheet.notna(), None).to_numpy().tolist() for name, sheet in book.items()}
    tables = [name for name, rows in sheets.items() if sum(map(is_sample, rows)) >= _FEWEST_ROWS]
    if len(tables) > 1:
        raise IsofactError(
            f"{path} has a table on each of the sheets {', '.join(map(repr, tables))}. Save the one that you mean as "
            f"a file of its own, or give pandas.read_excel(path, sheet_name={tables[0]!r}) in place of the path."
        )
    name = tables[0] if tables else max(sheets, key=lambda name: sum(map(is_sample, sheets[name])))
    if len(sheets) > 1:
        note(f"Read the sheet '{name}' of {path.name}.")
    return list(sheets[name])
