"""Registers the provider and the menu."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .compat import tr
from .numba_setup import use_private_packages
from .provider import IsofactProvider

_MENU = "&Isofact"


class IsofactPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: IsofactProvider | None = None
        self._action: Any = None

    def initProcessing(self) -> None:
        """All that a headless start calls."""
        if self._provider is None:
            use_private_packages()
            self._provider = IsofactProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from qgis.PyQt.QtWidgets import QAction

        from .numba_dialog import NumbaOffer

        self.initProcessing()
        self._action = QAction(tr("Install numba (faster runs)…"), self._iface.mainWindow())
        self._offer = NumbaOffer(self._iface)
        self._action.triggered.connect(self._offer.ask)
        self._iface.addPluginToMenu(_MENU, self._action)

    def unload(self) -> None:
        if self._action is not None:
            self._iface.removePluginMenu(_MENU, self._action)
            self._action.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("isofact")
        self._provider = self._action = None
