"""Compiles kernels in another process, so that no ordinary run waits for them.

Even at the lowest priority, compiling slows a run that shares a core's caches. So the other process starts at once, but
only collects the kernels' names until this one has come to rest or has ended.
"""

from __future__ import annotations

import subprocess  # nosec B404
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, cast

from .errors import IsofactError

_SCRIPT = """
import importlib, os, pathlib, sys
package, folder, *sys.path[:] = sys.argv[1:]
getattr(os, "nice", abs)(19)
for name in list(iter(lambda: sys.stdin.readline().strip(), "")):
    importlib.import_module(package + ".acceleration").compiled_into(pathlib.Path(folder), name)
"""
_LONGEST = 600  # seconds, on a machine that is busy throughout
_REST, _PATIENCE = 0.5, 60  # Seconds of rest that show a run to be over, and the longest wait for them.

_asked: set[str] = set()
_waiting: SimpleQueue[str] = SimpleQueue()
_one_at_a_time = threading.Lock()


def own_interpreter() -> str:
    if not Path(sys.executable or "").name.lower().startswith("python"):
        raise IsofactError("Python is part of another program.")
    return sys.executable


def compile_aside(name: str, folder: Path, interpreter: Callable[[], str]) -> None:
    """Return at once. Each kernel is tried once, and a failure costs only its speed."""
    if name not in _asked:
        _asked.add(name)
        _waiting.put(name)
        threading.Thread(target=_compile, args=(folder, interpreter), name="isofact compiler", daemon=True).start()


def _compile(folder: Path, interpreter: Callable[[], str]) -> None:
    with _one_at_a_time, suppress(IsofactError, OSError):
        if _waiting.empty():
            return
        with subprocess.Popen(  # nosec B603
            [interpreter(), "-c", _SCRIPT, str(__package__), str(folder), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            creationflags=sum(getattr(subprocess, flag, 0) for flag in ("CREATE_NO_WINDOW", "IDLE_PRIORITY_CLASS")),
        ) as compiler:
            _send_names_until_rest(cast(IO[str], compiler.stdin))
            try:
                compiler.communicate("\n", _LONGEST)
            except subprocess.TimeoutExpired:
                compiler.kill()


def _send_names_until_rest(pipe: IO[str]) -> None:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        worked = time.process_time()
        try:
            print(_waiting.get(timeout=_REST), file=pipe, flush=True)
        except Empty:
            if time.process_time() - worked < _REST / 4:
                return
