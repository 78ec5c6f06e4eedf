"""Writes a run's files under temporary names, and renames them together at the end."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Union

from ..errors import IsofactError

PathLike = Union[str, "os.PathLike[str]"]


class Staging:
    def __init__(self) -> None:
        self.temporary: dict[Path, Path] = {}

    def reserve(self, final: PathLike) -> Path:
        """The name to write under. It is created now, so that a folder that cannot be written fails before the work."""
        path = Path(final).resolve()
        if path in self.temporary:
            raise IsofactError(f"Two outputs are both named {path}. Give each its own file.")
        if path.is_dir():
            raise IsofactError(f"{path} is a folder. Give a file name.")
        temporary = path.with_name(f".{path.stem[:100]}.{uuid.uuid4().hex[:8]}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch(exist_ok=False)
        except OSError as error:
            raise cannot_write(path, error) from error
        self.temporary[path] = temporary
        return temporary

    def write_text(self, temporary: Path, text: str) -> None:
        try:
            temporary.write_text(text, encoding="utf-8")
        except OSError as error:
            raise cannot_write(temporary.parent, error) from error


def cannot_write(path: Path, error: Exception) -> IsofactError:
    cause = getattr(error, "strerror", None) or error
    return IsofactError(
        f"Cannot write to {path}: {cause}. Check that the disk has room, that the folder may be written, and that no "
        "program has the file open; or choose another place."
    )


@contextmanager
def staged() -> Iterator[Staging]:
    """A failure or a cancel inside leaves no half file, and keeps the previous ones."""
    staging = Staging()
    try:
        yield staging
        for path, temporary in staging.temporary.items():
            try:
                temporary.replace(path)
                for stale in (".aux.xml", ".ovr"):  # GDAL would show the old raster's statistics and overviews
                    path.with_name(path.name + stale).unlink(missing_ok=True)
            except OSError as error:
                raise cannot_write(path, error) from error
    finally:
        for temporary in staging.temporary.values():
            with suppress(OSError):
                temporary.unlink(missing_ok=True)


def save_text(path: PathLike, text: str) -> None:
    with staged() as staging:
        staging.write_text(staging.reserve(path), text)
