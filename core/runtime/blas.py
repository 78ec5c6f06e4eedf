"""Holds OpenBLAS to one thread while Isofact runs threads of its own, or works on many small matrices.

Its idle threads spin. Under a pool of ours that made kriging two to thirty times slower. With another BLAS, or where
the library cannot be found, nothing is changed.
"""

from __future__ import annotations

import ctypes
import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

_lock = threading.Lock()
_holders = 0
_previous: list[int] = []


@cache
def _controls() -> list[tuple[Any, Any]]:
    """The (get, set) functions of each OpenBLAS in use. Wheels of numpy and scipy bring one each."""
    linked = ("numpy.linalg._umath_linalg", "scipy.linalg.cython_blas")
    files = [Path(str(importlib.import_module(name).__file__)) for name in linked]
    if sys.platform == "win32":  # there a symbol is not found through the module that links to it
        packages = [file.parents[1] for file in files]
        folders = [folder for package in packages for folder in (package.with_suffix(".libs"), package / ".libs")]
        files = [dll for folder in folders for dll in folder.glob("*openblas*.dll")]
    names = [f"{prefix}openblas_%s_num_threads{suffix}" for prefix in ("", "scipy_") for suffix in ("", "64_")]
    controls = []
    for file in files:
        try:
            library = ctypes.CDLL(str(file))
        except OSError:
            continue
        controls += [(library[name % "get"], library[name % "set"]) for name in names if hasattr(library, name % "set")]
    return controls


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _holders
    with _lock:
        if not _holders:
            _previous[:] = [get() for get, _ in _controls()]
            for _, put in _controls():
                put(1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                for (_, put), threads in zip(_controls(), _previous):
                    put(threads)
