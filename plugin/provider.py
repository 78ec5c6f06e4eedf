"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.version import VERSION
from . import settings
from .algorithms import ALGORITHMS
from .algorithms.base import icon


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
        return ["tif", "tiff"]

    def load(self) -> bool:
        settings.register(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        settings.unregister()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
