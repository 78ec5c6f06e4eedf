"""Names for added columns."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count


def unused_names(wanted: Iterable[str], existing: Iterable[str]) -> list[str]:
    """Each wanted name, numbered where it is taken: a user's column is never overwritten."""
    taken, names = {name.lower() for name in existing}, []
    for name in wanted:
        trials = (name if number == 1 else f"{name}_{number}" for number in count(1))
        names.append(next(trial for trial in trials if trial.lower() not in taken))
        taken.add(names[-1].lower())
    return names
