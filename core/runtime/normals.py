"""Standard normal draws in single precision, for whole fields. They are numpy's own, but faster with numba."""

from __future__ import annotations

from functools import cache
from types import ModuleType

import numpy as np

from . import acceleration
from .arrays import Array, chunks

_RUN = 32_768  # Draws that are made at once. Set by hand; it affects only speed.
_FEW = 4000  # Fewer draws are quicker in numpy.


def standard_normals(rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
    """Return what `rng.standard_normal` would in single precision, and leave the stream where it would."""
    out, kernel = np.empty(shape, dtype=np.float32), acceleration.kernel("normals", 0)
    if kernel and out.size >= _FEW and _follows_numpy(kernel):
        _fill(kernel, rng, out.reshape(-1))
    else:
        rng.standard_normal(dtype=np.float32, out=out)
    return out


def _fill(kernel: ModuleType, rng: np.random.Generator, out: Array) -> None:
    """A draw takes at least one word, so a run gets at most one for each, and numpy makes the few that it lacks."""
    for run in (out[part] for part in chunks(len(out), _RUN)):
        before, made = rng.bit_generator.state, np.zeros(1, dtype=np.int64)
        words = rng.bit_generator.random_raw((len(run) - 1) // 2).view(np.uint32)
        if before["has_uint32"]:  # The stream makes two words at a time, and one of the last pair is still to be used.
            words = np.concatenate([[rng.integers(2**32, dtype=np.uint32)], words], dtype=np.uint32)
        kernel.from_words(words, run, made)
        if not made[0]:
            rng.bit_generator.state = before
        rng.standard_normal(dtype=np.float32, out=run[made[0] :])


@cache
def _follows_numpy(kernel: ModuleType) -> bool:
    """A release of numpy is free to change its method."""
    ours = np.empty(4 * _RUN, dtype=np.float32)
    _fill(kernel, np.random.default_rng(0), ours)
    return np.allclose(ours, np.random.default_rng(0).standard_normal(len(ours), dtype=np.float32), 0, 1e-4)
