"""Runs QGIS's own Python as another process."""

from __future__ import annotations

import subprocess  # nosec B404
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..core.runtime.cancelling import POLL
from ..core.runtime.errors import IsofactError

_LONGEST_START = 30  # seconds; a guess, with room for a virus scanner, where a start takes well under one


class Finished(NamedTuple):
    code: int
    printed: str
    errors: str

    @property
    def cause(self) -> str:
        """The first line that pip marks as an error or, failing that, the last line."""
        lines = self.errors.strip().splitlines() or [f"exit code {self.code}"]
        return next((line for line in lines if line.startswith("ERROR")), lines[-1]).rstrip(".")


def run_python(arguments: Sequence[str], seconds: float, check: Callable[[], None] = lambda: None) -> Finished:
    """`check` is called while waiting, and stops the process by raising."""
    return _run([interpreter(), *arguments], seconds, check)


@cache
def interpreter() -> str:
    return find_interpreter(Path(sys.executable), Path(sys.prefix))


def find_interpreter(executable: Path, prefix: Path) -> str:
    """Return the first interpreter that starts, and is of this version. Inside QGIS, sys.executable may be QGIS itself.

    In the newer macOS builds, only the wrapper named `python` starts: the program beside it cannot find its library.
    """
    version = "python{}.{}".format(*sys.version_info)
    places = [executable] if executable.name.lower().startswith("python") else []
    places += [executable.parent / "python"] if executable.parent.name == "MacOS" else []
    places += [prefix / name for name in (f"bin/{version}", "python.exe", "bin/python3")]
    places += [executable.parent / name for name in (version, "bin/python3", "python", "python3.exe", "python.exe")]
    for place in filter(Path.is_file, places):
        with suppress(IsofactError):
            asked = _run([str(place), "-c", "import sys; print(sys.version_info[:2])"], _LONGEST_START, lambda: None)
            if not asked.code and str(sys.version_info[:2]) in asked.printed:
                return str(place)
    raise IsofactError(f"QGIS's Python was not found under {prefix}. Install numba with its package manager.")


def _run(command: Sequence[str], seconds: float, check: Callable[[], None]) -> Finished:
    """The arguments are all our own, and no shell reads them."""
    deadline = time.monotonic() + seconds
    try:
        process = subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise IsofactError(f"Python could not be run: {error}") from error
    with process:
        try:
            while time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    printed, errors = process.communicate(timeout=POLL)
                    return Finished(process.returncode, printed, errors)
                check()
        finally:
            process.kill()
    raise IsofactError(f"Python had not finished after {seconds:g} seconds, and was stopped.")
