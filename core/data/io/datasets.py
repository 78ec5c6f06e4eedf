"""Which files make up a dataset, so that no output can take the place of a part of an input."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
# A driver that writes a file with one of these endings also writes, or makes obsolete, the rest of its set.
_SETS = {
    **dict.fromkeys(_SHAPEFILE[:3], _SHAPEFILE),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
# GDAL reads these beside a file of any format: its CRS, its column types, its header or its place.
_READ_BESIDE = (".prj", ".csvt", ".hdr", ".tfw", ".wld")
# These follow the whole name: statistics, overviews, a mask, and SQLite's journals.
_ADDED = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_VRT_SOURCE = re.compile(r"<(?:SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>([^<]+)<", re.IGNORECASE)


def is_same_file(one: Path, other: Path) -> bool:
    """Return whether both exist and are one file, by whatever spelling or link."""
    try:
        # Some network drives number every file 0, and then only the names can tell.
        return one.samefile(other) if one.stat().st_ino else one.resolve() == other.resolve()
    except (OSError, ValueError):
        return False


def written_files(path: Path) -> list[Path]:
    """Return the files that an output of this name replaces or removes."""
    endings = _SETS.get(path.suffix.lower(), ())
    return list(dict.fromkeys([path, *_siblings(path, endings), *(Path(f"{path}{ending}") for ending in _ADDED)]))


def input_files(*given: object) -> tuple[Path, ...]:
    """Return the files that are read for these inputs, as full paths.

    Each is a path, a GDAL connection string or a list of them. Anything else, such as a frame or None, has no file.
    """
    found: dict[Path, None] = {}
    waiting = list(given)
    while waiting:
        item = waiting.pop()
        if isinstance(item, (list, tuple)):
            waiting.extend(item)
        elif isinstance(item, (str, os.PathLike)) and (path := file_behind(os.fspath(item))) and path not in found:
            parts = [*written_files(path), *_siblings(path, _READ_BESIDE)]
            found.update(dict.fromkeys(part for part in parts if _is_file(part)))
            waiting.extend(_sources_of(path))
    return tuple(found)


def file_behind(source: str) -> Path | None:
    """The file on disk that holds a source: itself, its archive, or the file in a string such as NETCDF:"a.nc":z."""
    plain = re.sub(r"^(/vsi\w+/|\w\w+://)+", "", source).split("|")[0].split("!")[0].replace("{", "").replace("}", "")
    quoted = re.findall(r'"([^"]+)"', source) + re.findall(r"^\w\w+:(.+):[^:]+$", source)
    inside = Path(plain).parents if source.startswith(("/vsi", "zip:", "tar:")) else ()
    places = (source, plain, unquote(plain), *quoted, *inside)
    return next((Path(place).absolute() for place in places if _is_file(Path(place))), None)


def _siblings(path: Path, endings: tuple[str, ...]) -> list[Path]:
    return [path.with_suffix(spelled) for ending in endings for spelled in (ending, ending.upper())]


def _is_file(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file()
    return False


def _sources_of(path: Path) -> Iterator[object]:
    """Return what a virtual raster or layer reads. Its paths may start from its own folder or from the current one."""
    if path.suffix.lower() == ".vrt":
        with suppress(OSError):
            for source in map(html.unescape, _VRT_SOURCE.findall(path.read_text("utf-8", "replace"))):
                yield from (source, (path.parent / source).resolve())
