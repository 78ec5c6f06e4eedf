"""Gathers tiles into whole arrays, where the memory can hold them."""

from __future__ import annotations

import ctypes
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import IsofactError
from ...runtime.messages import option
from ..space.grid import Grid, Tile

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def gather(tiles: Callable[[], Iterable[Tile]], grid: Grid, bands: Mapping[str, Sequence[str]]) -> dict[str, Array]:
    """Return each layer as [band, row, column]. A stack that is too large is refused before any tile is computed."""
    count = sum(map(len, bands.values()))
    size = 8 * count * grid.rows * grid.columns
    try:
        # Linux and macOS grant more than they have, and kill the process when it is used. So ask first.
        if size > free_memory():
            raise MemoryError
        arrays = {layer: np.full((len(names), grid.rows, grid.columns), np.nan) for layer, names in bands.items()}
    except MemoryError:
        raise IsofactError(
            f"These maps, {count:,} bands of {grid.rows:,} by {grid.columns:,} cells, need {size / 1e9:,.1f} GB of "
            "memory, which is more than is free. Write them with to_geotiff(), which does not hold them all, or ask "
            f"for fewer bands, a larger {option('PIXEL_SIZE')} or a smaller extent."
        ) from None
    for window, layers, first in tiles():
        for layer, values in layers.items():
            arrays[layer][first : first + len(values), window.rows, window.columns] = values
    return arrays


def free_memory() -> float:
    """Return the free memory in bytes.

    On macOS, which makes room on demand, it is all of the memory. Infinite where it cannot be told.
    """
    limits = [math.inf]
    if sys.platform == "win32":
        # MEMORYSTATUSEX is eight words. The first begins with its size, and the third is the free physical memory.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            limits.append(status[2])
    else:
        with suppress(OSError, ValueError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        with suppress(OSError):
            limits += [1024 * int(k) for k in re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())]
        for file in _CONTAINER_LIMITS:
            with suppress(OSError, ValueError):
                limits.append(int(Path(file).read_text()))
    return min(limit for limit in limits if limit > 0)
