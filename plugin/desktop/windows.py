"""The workbench and the map tool's panel, made when they are first asked for, around one session."""

from __future__ import annotations

from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt

from .probe import Probe
from .session import Session
from .workbench import Workbench


class Windows(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, self.session = iface, Session(self)
        self.workbench: Workbench | None = None
        self.probe: Probe | None = None

    def open_workbench(self) -> None:
        if self.workbench is None:
            self.workbench = Workbench(self.session, self._iface.mainWindow())
        self.workbench.source.start_with(self._iface.activeLayer())
        self.workbench.showNormal() if self.workbench.isMinimized() else self.workbench.show()
        self.workbench.raise_()
        self.workbench.activateWindow()

    def open_probe(self, action: Any) -> None:
        if self.probe is None:
            self.probe = Probe(self.session, self._iface.mapCanvas(), self._iface.mainWindow())
            self.probe.tool.setAction(action)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.probe)
        self.probe.source.start_with(self._iface.activeLayer())
        self.probe.setUserVisible(True)
        self._iface.mapCanvas().setMapTool(self.probe.tool)
        action.setChecked(True)

    def close(self) -> None:
        """Deletes them at once: after an unload, their code is gone."""
        self.session.close()
        if self.probe is not None:
            self.probe.close()
            self._iface.removeDockWidget(self.probe)
            sip.delete(self.probe.tool)
        for window in (self.probe, self.workbench, self):
            if window is not None:
                sip.delete(window)
