"""Compiles kernels in another process, at the lowest priority, so that no ordinary run waits for them."""

from __future__ import annotations

import subprocess  # nosec B404
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .errors import IsofactError

_SCRIPT = """
import importlib, os, pathlib, sys
package, name, folder, *sys.path[:] = sys.argv[1:]
getattr(os, "nice", abs)(19)
importlib.import_module(package + ".acceleration").compiled_into(pathlib.Path(folder), name)
"""
_LONGEST = 600  # seconds, on a machine that is busy throughout

_asked: set[str] = set()
_one_at_a_time = threading.Lock()


def own_interpreter() -> str:
    if not Path(sys.executable or "").name.lower().startswith("python"):
        raise IsofactError("Python is part of another program.")
    return sys.executable


def compile_aside(name: str, folder: Path, interpreter: Callable[[], str]) -> None:
    """Return at once. Each kernel is tried once, and a failure costs only its speed."""

    def run() -> None:
        with _one_at_a_time, suppress(IsofactError, OSError, subprocess.TimeoutExpired):
            subprocess.run(  # nosec B603
                [interpreter(), "-c", _SCRIPT, str(__package__), name, str(folder), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_LONGEST,
                creationflags=sum(getattr(subprocess, flag, 0) for flag in ("CREATE_NO_WINDOW", "IDLE_PRIORITY_CLASS")),
                check=False,
            )

    if name not in _asked:
        _asked.add(name)
        threading.Thread(target=run, name="isofact compiler", daemon=True).start()
