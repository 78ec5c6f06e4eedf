"""The Processing provider."""

from __future__ import annotations

from typing import Any

import qgis.core
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.runtime.version import VERSION
from ..core.workflows.catalogue import ALGORITHMS
from . import settings
from .algorithm import ProcessingAlgorithm, icon

_GEOTIFF_ENDINGS = ("tif", "tiff")


class IsofactProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "isofact"

    def name(self) -> str:
        return "Isofact"

    def icon(self) -> QIcon:
        return icon()

    def versionInfo(self) -> str:
        return VERSION

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(_GEOTIFF_ENDINGS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """QGIS 4 asks this in place of the above. It takes tuples, or its own class of pair where it has one."""
        pair = getattr(qgis.core, "QgsProcessingFormatExtensionPair", lambda *both: both)
        return [pair("GTiff", ending) for ending in _GEOTIFF_ENDINGS]

    def load(self) -> bool:
        settings.register(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        settings.unregister()

    def loadAlgorithms(self) -> None:
        for declared in ALGORITHMS.values():
            self.addAlgorithm(ProcessingAlgorithm(declared))
