"""Reads the text form of a variogram."""

from __future__ import annotations

import re

from ..runtime.errors import IsofactError
from .structures import ANGLES, UNKNOWN, Structure, Variogram

_NUMBER = r"\?|[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TERM = re.compile(rf"\s*(?:({_NUMBER})\s*\*?\s*)?([a-z]+)\s*(?:\(([^()]*)\)\s*)?(\+|$)")
_ARGUMENT = re.compile(rf"\s*(?:([a-z]+)\s*=\s*)?({_NUMBER})\s*")
_EXAMPLE = "0.1 nugget + 0.9 spherical(900, 450, azimuth=30)"


def parse_variogram(text: str) -> Variogram:
    """Read a text such as '0.1 nugget + ? spherical(?)'. A '?', or a sill or range left out, is UNKNOWN."""
    rest = text.lower().replace("é", "e")
    nuggets: list[float] = []
    structures = []
    while True:
        term = _TERM.match(rest)
        if not term:
            raise _unreadable(text, rest)
        sill, shape, arguments, plus = term.groups()
        if shape != "nugget":
            structures.append(_structure(shape, _number(sill or "?"), arguments or "?", text))
        elif arguments or nuggets:
            raise IsofactError(f"Give the nugget once, with its sill before it and no range, as in '{_EXAMPLE}'.")
        else:
            nuggets.append(_number(sill or "?"))
        if not plus:
            return Variogram(sum(nuggets, 0.0), tuple(structures))
        rest = rest[term.end() :]


def _structure(shape: str, sill: float, arguments: str, text: str) -> Structure:
    ranges: list[float] = []
    named: dict[str, float] = {}
    allowed = (*ANGLES, "nu") if shape == "matern" else ANGLES
    for argument in arguments.split(","):
        match = _ARGUMENT.fullmatch(argument)
        if not match or (named and not match[1]):
            raise _unreadable(text, argument)
        if not match[1]:
            ranges.append(_number(match[2]))
        elif match[1] in allowed and match[1] not in named:
            named[match[1]] = _number(match[2])
        else:
            raise IsofactError(f"{shape} cannot take '{argument.strip()}'. It takes {', '.join(allowed)}, each once.")
    if shape == "matern":
        named.setdefault("nu", 1.5)
    return Structure(shape, sill, tuple(ranges or [UNKNOWN]), **named)


def _number(text: str) -> float:
    return UNKNOWN if text == "?" else float(text)


def _unreadable(text: str, rest: str) -> IsofactError:
    place = f"at '{rest.strip()}'" if rest.strip() else "at its end"
    return IsofactError(f"Cannot read the variogram '{text}' {place}. Write it like '{_EXAMPLE}', with decimal points.")
