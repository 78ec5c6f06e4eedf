"""Normal draws from random words, by the ziggurat of Marsaglia and Tsang (2000), with the layers that numpy uses.

numpy branches on each draw's sign, which a processor cannot foresee. Here the sign is part of a table.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..arrays import Array
from .signatures import INTEGER, entry, filled, given, helper

_LAYERS, _STEPS = 256, 2**23  # A word has 8 bits for its layer, one for its sign, and 23 for its step along the layer.
_TAIL = 3.6541528853610088  # Where the tail begins, if that many layers of equal area are to end at the peak.


def _layers() -> tuple[Array, Array, Array]:
    """Return each layer's step, positive and then negative; its steps that are wholly under the curve; and the height
    of its floor. Layer 0 is the base with the tail, and the others run down from the peak.
    """
    area = _TAIL * math.exp(-(_TAIL**2) / 2) + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = np.zeros(_LAYERS)
    edges[-1] = _TAIL
    for k in range(_LAYERS - 1, 1, -1):
        edges[k - 1] = math.sqrt(-2 * math.log(area / edges[k] + math.exp(-(edges[k] ** 2) / 2)))
    heights = np.exp(-(edges**2) / 2)
    widths = np.append(area / heights[-1], edges[1:])
    inside = (np.roll(edges, 1) / widths * _STEPS).astype(np.int64)
    return (np.append(widths, -widths) / _STEPS).astype(np.float32), inside, heights


_STEP, _INSIDE, _HEIGHTS = _layers()


@helper(fastmath=False, inline=True)
def _uniform(word: int) -> float:
    return (word >> 8) / 2**24


@entry(given(1, types.uint32), filled(1, types.float32), filled(1, INTEGER), fastmath=False)
def from_words(words: Array, out: Array, made: Array) -> None:
    """Use up the words, and put in `made` how many draws they gave.

    It is left at 0 if the last draw needs more words, or if rounding could make numpy keep a draw that is dropped here,
    or the reverse.
    """
    used, count, one = np.uint64(0), np.uint64(0), np.uint64(1)
    end = np.uint64(len(words))
    while used < end:
        word = np.int64(words[used])
        layer, steps = np.uint64(word & 255), word >> 9
        out[count] = x = np.float32(steps) * _STEP[np.uint64(word & 511)]
        used += one
        if steps < _INSIDE[layer] - 2:
            count += one
        elif steps < _INSIDE[layer] + 2 or used == end:
            return
        elif layer:
            floor, curve = _HEIGHTS[layer], math.exp(-0.5 * x * x)
            margin = curve - floor - (_HEIGHTS[layer - one] - floor) * _uniform(np.int64(words[used]))
            if abs(margin) < 1.5e-7 * curve:
                return
            used, count = used + one, count + np.uint64(margin > 0)
        else:
            margin, beyond = -1.0, np.float32(0)
            while margin < 0:
                if used + one >= end:
                    return
                first, second = _uniform(np.int64(words[used])), _uniform(np.int64(words[used + one]))
                beyond = np.float32(math.log1p(np.float32(-first))) * np.float32(-1 / _TAIL)
                margin, used = -2 * math.log1p(-second) - beyond**2, used + one + one
                if abs(margin) < 1e-3:
                    return
            out[count] = (np.float32(_TAIL) + beyond) * (1 - 2 * (steps >> 8 & 1))
            count += one
    made[0] = count
