"""Numbers that stand for 'no data', whether the user has declared them or not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...runtime.arrays import Array
from ...runtime.messages import counted, option, warn

# Runs of nines, the null of well logs, and the ends of 16-bit integers.
_CODES = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -9999999, -9998, -8888, -7777),
    *(999, 999.9, 9999, 9999.9, 99999, 999999, 9999999, -999.25, -32768, -32767, 32767, 65535),
)


def is_declared(values: Array, nodata: Sequence[float]) -> Array:
    """Return where a value is one of `nodata`, to within single precision."""
    found = np.zeros(values.shape, dtype=bool)
    for code in nodata:
        found |= np.isclose(values, code, rtol=1e-7, atol=0)
    return found


def is_usual_code(values: Array) -> Array:
    single = np.clip(values, -1e30, 1e30).astype(np.float32)
    return np.isin(single, np.array(_CODES, dtype=np.float32)) | (np.abs(values) >= 1e20)


def warn_of_codes(values: Array, name: str) -> Array:
    """Warn of the usual codes, where they lie far from the other values. Return where they are."""
    suspect, found = is_usual_code(values), np.zeros(len(values), dtype=bool)
    rest = values[~suspect & np.isfinite(values)]
    if not len(rest) or not suspect.any():
        return found
    low, high = rest.min(), rest.max()
    for code, count in list(zip(*np.unique(values[suspect], return_counts=True)))[:5]:
        # A long code that repeats is no accident, so it need not lie as far out.
        margin = (high - low) / (10 if abs(code) >= 999 and count >= 3 else 1)
        if code < 0 <= low or max(low - code, code - high) > margin:
            found |= values == code
            warn(
                f"'{name}' is {code:g} in {counted(int(count), 'row')}, far from the rest ({low:g} to {high:g}). If "
                f"that means no data, give it in {option('NODATA')}."
            )
    return found
