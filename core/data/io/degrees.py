"""Longitudes and latitudes written in degrees, minutes and seconds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...runtime.errors import IsofactError
from ...runtime.messages import note

_SIGNS = str.maketrans(
    {
        **dict.fromkeys("\u00ba\u02da*", "\u00b0"),
        **dict.fromkeys("\u2032\u2019\u2018\u00b4`", "'"),
        **dict.fromkeys("\u2033\u201d\u201c", '"'),
        **dict.fromkeys("\u2212\u2013", "-"),
        ",": ".",
    }
)
_ANGLE = re.compile(
    r"""(?P<first>[NSEWO])?\s*(?P<sign>[-+])?\s*(?P<degrees>\d{1,3}(?:\.\d+)?)
    (?:(?:\s*(?:\u00b0|deg|d|:|-)\s*|\s+)(?P<minutes>\d{1,2}(?:\.\d+)?)
        (?:(?:\s*(?:'|min|(?P<m>m)|:|-)\s*|\s+)(?P<seconds>\d{1,2}(?:\.\d+)?)\s*(?:"|''|sec|(?(m)(?P<s>s)|"))?
        |\s*(?:'|min|m)?)
    |\s*(?:\u00b0|deg|d)?)
    \s*(?P<last>[NSEWO]|north|south|east|west)?""",
    re.IGNORECASE | re.VERBOSE,
)
_PLAIN = re.compile(r"\s*[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)\s*")
_AXES = {
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "longitude"),
    **dict.fromkeys(("lat", "latitude"), "latitude"),
}


def axis_named(name: Any) -> str | None:
    """Return 'longitude' or 'latitude' for a column that is called so."""
    return _AXES.get(str(name).strip().lower())


def is_angle(cell: Any) -> bool:
    """Return whether it is text that can only be an angle, since it has a degree sign or a hemisphere."""
    parts = _parts(cell)
    if parts is None:
        return False
    return "\u00b0" in parts.string or bool(parts["last"] or (parts["minutes"] and (parts["first"] or parts["m"])))


def with_decimal_degrees(frame: Any, names: Sequence[str], crs: Any) -> tuple[Any, Any]:
    """The frame with its x and y columns in decimal degrees, and its CRS, which for angles is WGS 84 unless given."""
    for name, axis in zip(names, ("longitude", "latitude")):
        alike = [column for column in frame.columns if str(column).lower() == str(name).lower()]
        if len(alike) != 1 or frame[alike[0]].dtype.kind in "fiu":
            continue
        entries = list(frame[alike[0]])
        if axis_named(name) or any(_has_units(entry) for entry in entries):
            degrees = decimal_degrees(entries, str(name), axis)
            if degrees is not entries:
                frame = frame.copy()
                frame[alike[0]] = degrees
                if crs is None and getattr(frame, "crs", None) is None:
                    note(f"Took '{names[0]}' and '{names[1]}' as WGS 84 degrees.")
                    crs = 4326
    return frame, crs


def decimal_degrees(entries: list[Any], name: str, axis: str) -> list[Any]:
    """Entries that are angles become numbers, negative to the south and west. With none, the list itself returns."""
    angles = {row: parts for row, entry in enumerate(entries) if (parts := _parts(entry))}
    if not angles:
        return entries
    has_letters = any(_hemisphere(parts) in ("S", "W") for parts in angles.values())
    result = list(entries)
    for row, parts in angles.items():
        if problem := _problem(parts, axis, has_letters):
            raise IsofactError(f"'{entries[row]}' in '{name}' (row {row + 1}) {problem}")
        result[row] = _size(parts) * (-1 if parts["sign"] == "-" or _hemisphere(parts) in ("S", "W") else 1)
    row = next(iter(angles))
    note(f"Read '{name}' as degrees, minutes and seconds: {entries[row]} is {result[row]:.6f}.")
    return result


def _parts(cell: Any) -> re.Match[str] | None:
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return None
    return _ANGLE.fullmatch(cell.strip().translate(_SIGNS))


def _has_units(cell: Any) -> bool:
    """In a column of coordinates, '51 30 26' and '51:30:26' are angles too."""
    parts = _parts(cell)
    return parts is not None and (bool(parts["seconds"]) or is_angle(cell))


def _hemisphere(parts: re.Match[str]) -> str:
    """In 33d52m04S the capital sets the south apart from the s of seconds."""
    letter = parts["first"] or parts["last"] or ("S" if (parts["m"], parts["s"]) == ("m", "S") else "")
    return letter[:1].upper()


def _size(parts: re.Match[str]) -> float:
    return float(parts["degrees"]) + float(parts["minutes"] or 0) / 60 + float(parts["seconds"] or 0) / 3600


def _problem(parts: re.Match[str], axis: str, has_letters: bool) -> str:
    letter, numbers = _hemisphere(parts), [parts[key] for key in ("degrees", "minutes", "seconds") if parts[key]]
    if letter == "O":
        return "may be east (Ost) or west (Ouest, Oeste). Write E or W."
    if (parts["first"] and parts["last"]) or (letter and parts["sign"] == "-"):
        return "gives its side twice. Keep either the sign or one hemisphere letter."
    if letter and (letter in "NS") != (axis == "latitude"):
        return f"is not a {axis}. Swap the columns: x is the longitude (E or W), and y the latitude (N or S)."
    if not letter and (parts["m"], parts["s"]) == ("M", "S") and axis == "latitude" and not parts["sign"]:
        return "may end in S for seconds or for south. Add N or S after it."
    if not letter and not parts["sign"] and has_letters:
        return "has no hemisphere, though others in its column are south or west. Add its letter."
    if any("." in number for number in numbers[:-1]) or any(float(number) > 60 for number in numbers[1:]):
        return "is not an angle: minutes and seconds run to 60, and only the last part has decimals. Correct it."
    if _size(parts) > (90 if axis == "latitude" else 360):
        return f"is too large for a {axis}. Correct it, or swap the columns."
    return ""
