"""Replaces several files as one step, which is undone if any part of it fails."""

from __future__ import annotations

import errno
import os
import threading
import uuid
from contextlib import suppress
from pathlib import Path

from ...runtime.errors import IsofactError

_one_at_a_time = threading.Lock()


def require_replaceable(path: Path) -> None:
    """Raise OSError if the file exists and is read-only or, on Windows, is held open by any program."""
    if path.is_file():
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, f"{path.name} is read-only")
        # This changes nothing, but Windows refuses it just when it would refuse the replacement.
        with suppress(FileNotFoundError):
            path.replace(path)


class Replacement:
    """A context in which old files are only set aside. They are deleted at its end, or put back on an exception."""

    def __init__(self) -> None:
        self._aside: dict[Path, Path] = {}
        self._placed: list[Path] = []

    def __enter__(self) -> Replacement:
        _one_at_a_time.acquire()
        return self

    def set_aside(self, path: Path) -> None:
        if path.is_file():
            kept = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.previous")
            with suppress(FileNotFoundError):
                self._aside[path] = path.replace(kept)

    def move(self, source: Path, target: Path) -> None:
        self._placed.append(source.replace(target))

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            for path in self._placed if error else self._aside.values():
                with suppress(OSError):
                    path.unlink()
            if error:
                self._put_back()
        finally:
            _one_at_a_time.release()

    def _put_back(self) -> None:
        stranded = []
        for path, kept in self._aside.items():
            try:
                kept.replace(path)
            except OSError:
                stranded.append(f"{kept} to {path.name}")
        if stranded:
            raise IsofactError(
                "The outputs could not be written, and some previous files could not be put back. They are whole: "
                f"close any program that uses them, and rename {', and '.join(stranded)}."
            )
