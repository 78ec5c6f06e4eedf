"""Decides whether a hot loop runs compiled or in numpy. The only module that loads the kernels."""

from __future__ import annotations

import hashlib
import importlib.util
import math
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from .background import compile_aside, own_interpreter
from .cancelling import awaited
from .errors import CancelledError
from .messages import note

# Seconds of numpy work that repay loading a kernel from the disk cache, and waiting for it to compile.
_REPAYS_LOADING = 0.3
_REPAYS_COMPILING = 20.0  # A job's kernels take up to half as long to compile.
_WORTH_A_NOTE = 4.0  # that numba would help

_lock = threading.Lock()
_importing = threading.Lock()  # numba has one cache folder for all threads
_loaded: dict[str, ModuleType] = {}
_failure = ""
_enabled = True
_guard: Callable[[], None] | None = None
_interpreter: Callable[[], str] = own_interpreter


class _Kernel(ModuleType):
    """In another process it is that process's own copy, or None where numba is missing or off."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _kernel_here, (self.__name__.rpartition(".")[2],)


def _kernel_here(name: str) -> ModuleType | None:
    return kernel(name, math.inf)


def set_enabled(enabled: bool) -> None:
    global _enabled
    _enabled = enabled


def set_guard(guard: Callable[[], None] | None, interpreter: Callable[[], str] = own_interpreter) -> None:
    """`guard` is called before numba is first imported, and raises where that would be unsafe.

    `interpreter` finds the Python that compiles in the background.
    """
    global _guard, _interpreter
    _guard, _interpreter = guard, interpreter


def kernel(name: str, seconds: float) -> ModuleType | None:
    """The compiled module `kernels.<name>`, or None to use numpy, for a job that would take numpy `seconds`.

    With 0 seconds it is returned only if it is loaded already, so a job can ask once on behalf of its many small steps.
    ISOFACT_NUMBA=off never compiles, and ISOFACT_NUMBA=always compiles for the smallest job.
    """
    global _failure
    switch = os.environ.get("ISOFACT_NUMBA", "").lower()
    if not _enabled or switch in ("off", "0"):
        if seconds > _WORTH_A_NOTE:
            note("numba is switched off. With it this run would be several times faster.")
        return None
    with _lock:
        if name in _loaded:
            return _loaded[name]
        if switch != "always" and seconds < _REPAYS_LOADING:
            return None
        if switch != "always" and seconds < _REPAYS_COMPILING and not _is_cached(name):
            if _is_installed():
                compile_aside(name, _cache_folder(), _interpreter)
                return None
            if seconds < _WORTH_A_NOTE:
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
    _is_installed.cache_clear()
    importlib.invalidate_caches()


def description() -> str:
    """Return which form has run so far, for the report."""
    return f"numba {sys.modules['numba'].__version__}" if _loaded and _enabled else "numpy"


def cache_home() -> Path:
    """Return isofact's folder in the user's cache. It may not exist yet."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache", "isofact")


def compiled_into(folder: Path, name: str) -> ModuleType:
    """Import a kernel, which compiles it unless this cache folder has it."""
    numba = importlib.import_module("numba")
    with _importing:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            module = importlib.import_module(f".kernels.{name}", __package__)
        finally:
            numba.config.CACHE_DIR = previous
    with suppress(OSError):
        (folder / f"{name}.done").touch()
    return module


def _load(name: str) -> ModuleType:
    if _guard and not _loaded:
        _guard()
    importlib.import_module("numba")
    module = compiled_into(_cache_folder(), name) if _is_cached(name) else _newly_compiled(name)
    module.__class__ = _Kernel
    return module


def _newly_compiled(name: str) -> ModuleType:
    """Compiling cannot be stopped, so it has a thread of its own. After a cancel it goes on, for the next run."""
    note("Compiling the fast routines. This takes a few seconds, once.")
    compiler = ThreadPoolExecutor(1, thread_name_prefix="isofact compiler")
    compiling = compiler.submit(compiled_into, _cache_folder(), name)
    compiler.shutdown(wait=False)
    return awaited(compiling)


@cache
def _is_installed() -> bool:
    return importlib.util.find_spec("numba") is not None


def _is_cached(name: str) -> bool:
    return (_cache_folder() / f"{name}.done").exists()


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
