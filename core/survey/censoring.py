"""Non-detects, and values over a limit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import IsofactError
from ..progress import Progress, counted
from .numbers import NON_DETECT_WORDS, Column, Field
from .samples import Samples

_FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "<", "<=", "u", "uj", *NON_DETECT_WORDS), -1),
    **dict.fromkeys(("", "0", "false", "f", "no", "n", "=", "j", "nan"), 0),
    **dict.fromkeys((">", ">="), 1),
}


def with_limits(column: Column, flags: Field | None, nodata: Sequence[float], progress: Progress) -> Column:
    """Apply a field of flags, and give a limit to each non-detect that has none."""
    values, unreadable, censoring = column.values.copy(), dict(column.unreadable), column.censoring
    if flags is not None:
        censoring = np.where(censoring != 0, censoring, [_flag(entry, flags.name) for entry in flags.entries])
    real = values[~np.isclose(values[:, None], nodata, rtol=1e-7, atol=0).any(axis=1)]
    bare = np.flatnonzero((censoring < 0) & np.isnan(values))
    if len(bare) and len(positive := real[np.isfinite(real) & (real > 0)]):
        values[bare] = positive.min()
        unreadable = {row: text for row, text in unreadable.items() if censoring[row] >= 0}
        progress.warn(
            f"Took {counted(len(bare), 'non-detect')} with no limit as under {positive.min():g}, the lowest number "
            "above 0 in the field. Write each with its own limit, as in <0.5; or empty it, if it was not measured."
        )
    if (values[censoring < 0] == 0).any() and 0 not in nodata and not (real < 0).any():
        raise IsofactError("A non-detect has the limit 0, and no value is negative. Give its detection limit instead.")
    return Column(values, unreadable, censoring)


def describe_limits(samples: Samples, progress: Progress) -> None:
    for side, word in ((-1, "under"), (1, "over")):
        if len(limits := samples.values[samples.censoring == side]):
            low, high = limits.min(), limits.max()
            which = f"the limit {low:g}" if low == high else f"limits from {low:g} to {high:g}"
            progress.note(f"Censored: {counted(len(limits), 'sample')} {word} {which}. No value is put in their place.")


def _flag(entry: Any, name: str) -> int:
    text = "" if entry is None else str(entry).strip().lower().removesuffix(".0")
    if text not in _FLAGS:
        raise IsofactError(
            f"Cannot read '{entry}' in the flag field '{name}'. Use 1, yes, U or < for a non-detect, > for a value "
            "over a limit, and 0, no or nothing for a measured one."
        )
    return _FLAGS[text]
