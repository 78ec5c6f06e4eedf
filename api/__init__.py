"""The Python interface, on geopandas and rasterio. Import its names from `isofact`."""

from .cluster import run_on
from .functions import decluster, fit, krige
from .maps import Maps
from .model import FittedModel
from .variograms import variogram

__all__ = ["FittedModel", "Maps", "decluster", "fit", "krige", "run_on", "variogram"]
