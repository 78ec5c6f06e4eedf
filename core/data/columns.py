"""Finds the columns of a table by their usual names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ..runtime.errors import IsofactError
from ..runtime.messages import option

_UNIT_AFTER = re.compile(r"[\s_(\[]+(m|cm|ft|feet|mbgl|m bgl|ftbgs|ft bgs|bgl|bgs)[)\]]?$")


def find_columns(names: Sequence[str], given: Mapping[str, str | None], known: Mapping[str, str]) -> dict[str, str]:
    """Return the column of each role that has one: as given, or else by its name.

    `known` has each role's usual names, in lower case and without signs, the likeliest first.
    """
    found = {role: name for role, name in given.items() if name}
    plain = {re.sub(r"[\W_]", "", _UNIT_AFTER.sub("", name.lower())): name for name in reversed(names)}
    for role, usual in known.items():
        matches = (plain[name] for name in usual.split() if name in plain and plain[name] not in found.values())
        if role not in found and (match := next(matches, None)):
            found[role] = match
    return found


def require_column(found: Mapping[str, str], role: str, what: str, names: Sequence[str]) -> None:
    if role not in found:
        raise IsofactError(
            f"No column was recognized as {what}, among {', '.join(map(repr, names))}. Name it in {option(role)}."
        )
