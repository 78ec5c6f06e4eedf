"""Splits text into rows of cells, finding its encoding and its delimiter."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from functools import cache
from pathlib import Path

from ...runtime.errors import IsofactError
from ...runtime.messages import note
from .cells import Row, is_name, is_number, is_sample, text_of, width

SPACES, WIDE_SPACES = " ", "  "  # any run of blanks, and a run of two or more
# Of those that suit a file equally, the first is taken. Commas come late, since they may be decimal marks.
_DELIMITERS = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
_PATTERNS = {SPACES: r"[ \t]+", WIDE_SPACES: r"[ \t]{2,}|\t"}
_LINES_TRIED = 200  # chosen to reach well past any laboratory's preamble
_LONGEST_NOTE = 100  # lines in one quoted cell; chosen only to bound the search for its closing quote


def read_lines(path: Path) -> list[str]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise IsofactError(f"Cannot open {path}: {error.strerror}. Check its name, and close it elsewhere.") from error
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise IsofactError(f"{path} is a workbook or an archive, not text. Give it its own suffix, or save it as CSV.")
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = content.decode("utf-32", errors="replace")
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    elif 4 * content[:200].count(0) > len(content[:200]):
        text = content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", errors="replace")
    else:
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            note(f"{path.name} is not UTF-8, so it was read as Windows-1252.")
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.split(r"\r\n|\r|\n", re.sub("[\0\x1a\u200b\ufeff]", "", text))


def find_delimiter(lines: list[str]) -> str:
    """Return the delimiter that sets numbers apart, and gives the header as many cells as the rows."""
    some = [line for line in lines[: 5 * _LINES_TRIED] if line.strip()][:_LINES_TRIED]
    return max(_DELIMITERS, key=lambda delimiter: _merit([_split(line, delimiter)[0] for line in some], delimiter))


def split_rows(lines: list[str], delimiter: str) -> list[Row]:
    """A quoted cell may run over several lines, but a stray quote or a ditto mark never swallows a sample."""
    tried = (_split(line, delimiter)[0] for line in lines[:_LINES_TRIED])
    usual = _commonest([len(row) for row in tried if is_sample(row)])
    rows, index = [], 0
    while index < len(lines):
        row, is_open = _split(lines[index], delimiter)
        if len(row) < usual and delimiter in row and len(plain := lines[index].split(delimiter)) == usual:
            row = plain  # two ditto marks side by side look like a quoted delimiter
        elif is_open:
            for last in range(index + 1, min(index + _LONGEST_NOTE, len(lines))):
                whole, is_open = _split("\n".join(lines[index : last + 1]), delimiter)
                alone = _split(lines[last], delimiter)[0]
                if len(alone) >= usual and is_sample(alone) and (is_open or len(row) >= usual or len(whole) < usual):
                    break
                if not is_open:
                    row, index = whole, last
                    break
        rows.append(row)
        index += 1
    return rows


def _merit(rows: list[Row], delimiter: str) -> tuple[bool, ...]:
    samples = [row for row in rows if is_sample(row)]
    if not samples:
        return False, False, False, 2 * sum(len(row) > 1 for row in rows) > len(rows)
    usual = _commonest([width(row) for row in samples])
    typical = next(row for row in samples if width(row) == usual)
    has_header = any(
        (width(row) == usual if delimiter in _PATTERNS else width(row) >= usual)
        and sum(map(is_name, row)) >= 2
        and all(text_of(name) or not text_of(cell) for name, cell in zip(row[1:], typical[1:]))
        for row in rows[: rows.index(typical)]
    )
    body = rows[rows.index(typical) :]
    is_most = 2 * sum(map(is_sample, body)) > len(body) and 10 * len(samples) > len(rows)
    return is_most, has_header, all(map(is_number, typical[:usual])), True


def _commonest(counts: list[int]) -> int:
    return Counter(counts).most_common(1)[0][0] if counts else 0


def _split(line: str, delimiter: str) -> tuple[Row, bool]:
    """The cells, and whether one opens a quote that it does not close. Such a quote is kept as text."""
    if delimiter in _PATTERNS:
        line = re.sub(r"^#\s+", "", line.strip())
    if '"' not in line:
        return (re.split(_PATTERNS[delimiter], line) if delimiter in _PATTERNS else line.split(delimiter)), False
    row, is_open = [], False
    for cell in _cell_pattern(delimiter).finditer(line):
        row.append(cell["bare"] if cell["quoted"] is None else cell["quoted"].replace('""', '"'))
        is_open |= cell["quoted"] is None and cell["bare"].lstrip().startswith('"')
        if not cell["end"]:
            break
    return row, is_open


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    end = _PATTERNS.get(delimiter, re.escape(delimiter))
    return re.compile(rf'(?: *"(?P<quoted>[^"]*(?:""[^"]*)*)" *?|(?P<bare>.*?))(?P<end>{end}|\Z)', re.DOTALL)
