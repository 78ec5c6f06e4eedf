"""The map tool that takes a place or a polygon from the canvas."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

_KINDS = QgsWkbTypes.GeometryType


class PickTool(QgsMapTool):
    """A click picks a place. For a polygon each click is a corner, a right click ends it, and Esc drops it."""

    picked = pyqtSignal(object)  # a geometry, in the canvas's CRS

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.draws_polygons = False
        self._corners: list[QgsPointXY] = []
        self._band: QgsRubberBand | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def clear(self) -> None:
        self._corners = []
        self._erase()

    def canvasReleaseEvent(self, event: Any) -> None:
        is_left = event.button() == Qt.MouseButton.LeftButton
        if not self.draws_polygons:
            if is_left:
                self._finish(QgsGeometry.fromPointXY(event.mapPoint()))
        elif is_left:
            self._corners.append(QgsPointXY(event.mapPoint()))
            self._draw(QgsGeometry.fromPolygonXY([self._corners]))
        elif len(self._corners) > 2:
            self._finish(QgsGeometry.fromPolygonXY([self._corners]))
        else:
            self.clear()

    def canvasMoveEvent(self, event: Any) -> None:
        if self._corners:
            self._draw(QgsGeometry.fromPolygonXY([[*self._corners, event.mapPoint()]]))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.clear()

    def _finish(self, geometry: QgsGeometry) -> None:
        self._corners = []
        self._draw(geometry)
        self.picked.emit(geometry)

    def _draw(self, geometry: QgsGeometry) -> None:
        if self._band is None:
            self._band = QgsRubberBand(self.canvas(), _KINDS.PolygonGeometry)
            self._band.setColor(QColor(181, 23, 158))
            self._band.setFillColor(QColor(181, 23, 158, 50))
            self._band.setIconSize(14)
            self._band.setWidth(2)
        self._band.setToGeometry(geometry, None)

    def _erase(self) -> None:
        if self._band is not None:
            self.canvas().scene().removeItem(self._band)
            self._band = None
