"""Maps that are computed when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from ..core.arrays import Array
from ..core.io.datasets import input_files
from ..core.io.geotiff import Preview, require_room, write_rasters
from ..core.io.in_memory import gather
from ..core.io.rasterio_files import RasterioFile
from ..core.io.staging import PathLike, staged
from ..core.space.grid import Grid, Tile


class Maps:
    """Layers on one grid. `to_geotiff` streams them to disk; `maps['mean']` holds them all in memory."""

    def __init__(
        self,
        grid: Grid,
        bands: Mapping[str, Sequence[str]],
        tiles: Callable[[], Iterator[Tile]],
        precision: str,
        report: Callable[[dict[str, Preview]], str] | None = None,
        *,
        protect: object = (),
    ) -> None:
        self._grid, self._bands, self._tiles, self._precision, self._report = grid, bands, tiles, precision, report
        self._arrays: dict[str, Array] = {}
        self._inputs = input_files(protect)

    @property
    def bands(self) -> dict[str, list[str]]:
        """The names of each layer's bands."""
        return {layer: self._grid.band_names(names) for layer, names in self._bands.items()}

    @property
    def geotransform(self) -> tuple[float, ...]:
        """In GDAL's order."""
        return self._grid.geotransform

    @property
    def crs(self) -> str:
        """As WKT; empty where there is none."""
        return self._grid.crs.wkt

    def __getitem__(self, layer: str) -> Array:
        """[band, row, column], with rows from the north and NaN for no value."""
        if layer not in self._bands:
            raise KeyError(f"There is no layer '{layer}'. The layers are {', '.join(self._bands)}.")
        if not self._arrays:
            self._arrays = gather(self._tiles, self._grid, self.bands)
        return self._arrays[layer]

    def to_geotiff(self, folder: PathLike, *, report: bool = False) -> dict[str, Path]:
        """Write `<layer>.tif` for each layer and, on request where there is one, `report.html`. Returns the paths."""
        paths = {layer: Path(folder, f"{layer}.tif") for layer in self._bands}
        with staged(self._inputs) as staging:
            temporary = {layer: staging.reserve(path) for layer, path in paths.items()}
            page = staging.reserve(Path(folder, "report.html")) if report and self._report else None
            require_room(self._grid, {temporary[layer]: len(self._bands[layer]) for layer in paths}, self._precision)
            previews = write_rasters(self._tiles(), self._grid, self._bands, temporary, RasterioFile, self._precision)
            if page and self._report:
                paths["report"] = Path(folder, "report.html")
                staging.write_text(page, self._report(previews))
        return paths

    def __repr__(self) -> str:
        return f"<Maps of {', '.join(self._bands)}: {self._grid}>"
