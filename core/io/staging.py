"""Writes a run's files under temporary names, and renames them together at the end."""

from __future__ import annotations

import os
import shutil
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

    def reserve_dataset(self, final: PathLike) -> Path:
        """For a format that reads its own name or has several files: the same name, in a folder of its own."""
        folder = self.reserve(final)
        folder.unlink()
        folder.mkdir()
        return folder / Path(final).name

    def release(self, temporary: Path) -> None:
        for path, reserved in list(self.temporary.items()):
            if reserved in (temporary, temporary.parent):
                (reserved.rmdir if reserved.is_dir() else reserved.unlink)()
                del self.temporary[path]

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
                _commit(temporary, path)
            except OSError as error:
                raise cannot_write(path, error) from error
    finally:
        for temporary in staging.temporary.values():
            shutil.rmtree(temporary, ignore_errors=True)
            with suppress(OSError):
                temporary.unlink(missing_ok=True)


def _commit(temporary: Path, path: Path) -> None:
    # GDAL would apply these to the new file: the old one's statistics, overviews, journal, index or CRS.
    stale = [path.with_name(path.name + ending) for ending in (".aux.xml", ".ovr", "-wal", "-shm")]
    stale += [path.with_suffix(ending) for ending in (".qix", ".prj")] if path.suffix.lower() == ".shp" else []
    moves = (
        {file: path.with_name(file.name) for file in temporary.iterdir()} if temporary.is_dir() else {temporary: path}
    )
    for source, target in moves.items():
        source.replace(target)
    for file in set(stale) - set(moves.values()):
        file.unlink(missing_ok=True)


def save_text(path: PathLike, text: str) -> None:
    with staged() as staging:
        staging.write_text(staging.reserve(path), text)
