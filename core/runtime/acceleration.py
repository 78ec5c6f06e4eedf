"""Decides whether a hot loop runs compiled or in numpy. The only module that loads the kernels."""

from __future__ import annotations

import hashlib
import importlib
import math
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import CancelledError
from .messages import note

# Seconds of numpy work that repay loading a kernel from the disk cache, and compiling it.
_REPAYS_LOADING = 0.4
_REPAYS_COMPILING = 4.0  # A kernel takes about this long to compile.
_QUICK_TO_COMPILE = {"covariance": 1.0}

_lock = threading.Lock()
_loaded: dict[str, ModuleType] = {}
_failure = ""
_enabled = True
_guard: Callable[[], None] | None = None


class _Kernel(ModuleType):
    """In another process it is that process's own copy, or None where numba is missing or off."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _kernel_here, (self.__name__.rpartition(".")[2],)


def _kernel_here(name: str) -> ModuleType | None:
    return kernel(name, math.inf)


def set_enabled(enabled: bool) -> None:
    global _enabled
    _enabled = enabled


def set_guard(guard: Callable[[], None] | None) -> None:
    """`guard` is called before numba is first imported, and raises where that would be unsafe."""
    global _guard
    _guard = guard


def kernel(name: str, seconds: float) -> ModuleType | None:
    """The compiled module `kernels.<name>`, or None to use numpy, for a job that would take numpy `seconds`.

    ISOFACT_NUMBA=off never compiles, and ISOFACT_NUMBA=always compiles for the smallest job.
    """
    global _failure
    switch = os.environ.get("ISOFACT_NUMBA", "").lower()
    if not _enabled or switch in ("off", "0"):
        if seconds > _REPAYS_COMPILING:
            note("numba is switched off. With it this run would be several times faster.")
        return None
    with _lock:
        if name in _loaded:
            return _loaded[name]
        repaid = _REPAYS_LOADING if _is_cached(name) else _QUICK_TO_COMPILE.get(name, _REPAYS_COMPILING)
        if switch != "always" and seconds < repaid:
            return None
        if not _failure:
            try:
                _loaded[name] = _load(name)
                return _loaded[name]
            except CancelledError:
                raise
            except Exception as error:  # a numba that does not suit this numpy fails in many ways
                _failure = f"{type(error).__name__}: {error}".splitlines()[0]
    note(
        f"numba is not available ({_failure}). The result is the same without it, but with it this run would be "
        "several times faster. In QGIS, use Plugins > Isofact > Install numba; elsewhere, pip install numba."
    )
    return None


def retry() -> None:
    """Forget an earlier failure, once numba has been installed."""
    global _failure
    _failure = ""
    importlib.invalidate_caches()


def description() -> str:
    """Return which form has run so far, for the report."""
    return f"numba {sys.modules['numba'].__version__}" if _loaded and _enabled else "numpy"


def cache_home() -> Path:
    """Return isofact's folder in the user's cache. It may not exist yet."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache", "isofact")


def _load(name: str) -> ModuleType:
    if _guard and not _loaded:
        _guard()
    numba = importlib.import_module("numba")
    if not _is_cached(name):
        note("Compiling the fast routines. This takes a few seconds, once.")
    # The kernels declare their signatures, so importing compiles them, and the cache folder is read only then.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder())
    try:
        module = importlib.import_module(f".kernels.{name}", __package__)
        module.__class__ = _Kernel
        return module
    finally:
        numba.config.CACHE_DIR = previous


def _is_cached(name: str) -> bool:
    return any(_cache_folder().glob(f"*/{name}.*.nbi"))


@cache
def _cache_folder() -> Path:
    """Return a folder keyed by package name and sources, since numba notices neither a renamed package nor an edit to a
    callee's file.
    """
    kernels = Path(__file__).with_name("kernels")
    digest = hashlib.sha256(f"{kernels} {sys.version}".encode())
    for source in sorted(kernels.glob("*.py")):
        digest.update(source.read_bytes())
    folder = cache_home() / f"{__name__.split('.')[0]}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="isofact-"))
    return folder
