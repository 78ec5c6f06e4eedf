"""Writes a run's files under temporary names, and renames them together at the end."""

from __future__ import annotations

import glob
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Union

from ..errors import IsofactError

PathLike = Union[str, "os.PathLike[str]"]
_ABANDONED = 7 * 24 * 3600  # seconds


class Staging:
    def __init__(self) -> None:
        self.temporary: dict[Path, Path] = {}

    def reserve(self, final: PathLike) -> Path:
        """The name to write under. It is created now, so that a folder that cannot be written fails before the work."""
        path = Path(final).resolve()
        if path in self.temporary:
            raise IsofactError(f"Two outputs are both named {path}. Give each its own file.")
        temporary = path.with_name(f".{path.stem[:100]}.{uuid.uuid4().hex[:8]}.partial")
        try:
            if path.is_dir():
                raise IsofactError(f"{path} is a folder. Give a file name.")
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch(exist_ok=False)
        except OSError as error:
            raise cannot_write(path, error) from error
        _remove_abandoned(path)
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


def require_spare_room(folder: Path) -> None:
    """Several of GDAL's vector drivers pass over a failed write. If their files cannot grow, they may be cut short."""
    try:
        for path in folder.iterdir():
            size = path.stat().st_size
            with path.open("ab") as file:
                file.write(bytes(65_536))
            os.truncate(path, size)
    except OSError as error:
        raise cannot_write(folder.parent, error) from error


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
            _remove(temporary)


def _remove(temporary: Path) -> None:
    shutil.rmtree(temporary, ignore_errors=True)
    with suppress(OSError):
        temporary.unlink(missing_ok=True)


def _remove_abandoned(path: Path) -> None:
    """What a killed run left for this output, once it is too old to be of one that is still going."""
    with suppress(OSError):
        for left in path.parent.glob(f".{glob.escape(path.stem[:100])}.{'[0-9a-f]' * 8}.partial"):
            if time.time() - left.stat().st_mtime > _ABANDONED:
                _remove(left)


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
