"""The coordinate system that a run works in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import IsofactError

Reprojection = Callable[[Array], Array]  # of rows of x, y; NaN where it fails


def unchanged(points: Array) -> Array:
    return points


@dataclass(frozen=True)
class Crs:
    """Empty for a layer that has none."""

    wkt: str = ""
    name: str = "no CRS"
    metres_per_unit: float | None = None

    @property
    def unit(self) -> str:
        if self.metres_per_unit == 1:
            return "m"
        return "ft" if self.metres_per_unit and abs(self.metres_per_unit - 0.3048) < 1e-4 else "map units"


def metric_crs_for(degrees: Array) -> tuple[str, str]:
    """The definition and name of a CRS in metres for rows of longitude, latitude.

    The UTM zone where the points keep within 4.5 degrees of its meridian, else an equal-area plane about their centre.
    """
    degrees = degrees[np.isfinite(degrees).all(axis=1)]
    if not len(degrees):
        return "EPSG:32631", "WGS 84 / UTM zone 31N"
    longitude, latitude = degrees.T
    if np.abs(latitude).max() > 90 or np.abs(longitude).max() > 360:
        raise IsofactError(
            "The layer's CRS is in degrees, but its coordinates are not longitudes and latitudes. "
            "Assign the CRS that they were recorded in."
        )
    rough = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).sum()))
    east = (longitude - rough + 180) % 360 - 180
    centre = (rough + (east.min() + east.max()) / 2 + 180) % 360 - 180
    middle = (latitude.min() + latitude.max()) / 2
    zone = int((centre + 180) // 6) % 60 + 1
    if np.abs((longitude - (6 * zone - 183) + 180) % 360 - 180).max() <= 4.5 and np.abs(latitude).max() <= 84:
        code, side = (32600, "N") if middle >= 0 else (32700, "S")
        return f"EPSG:{code + zone}", f"WGS 84 / UTM zone {zone}{side}"
    return (
        f"+proj=laea +lat_0={middle:.2f} +lon_0={centre:.2f} +datum=WGS84 +units=m +no_defs",
        f"Lambert azimuthal equal area about latitude {middle:.2f}, longitude {centre:.2f}",
    )


def degrees_note(crs: Crs) -> str:
    return f"The input is in longitude and latitude, so the work is done in {crs.name}. Distances are in metres."
