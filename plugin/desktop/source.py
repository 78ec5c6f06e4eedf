"""The chosen layer: watched on the main thread, and read from a copy on another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer, QgsVectorLayerFeatureSource
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.data.survey.samples import Samples
from ...core.runtime.arrays import Array
from ...core.workflows.catalogue import ALGORITHMS
from ...core.workflows.request import Request
from ..layers import PointRows, QgisProjections

_EDITS = (
    *("featureAdded", "featuresDeleted", "geometryChanged", "attributeValueChanged", "updatedFields"),
    *("afterCommitChanges", "afterRollBack", "subsetStringChanged", "crsChanged", "dataSourceChanged", "dataChanged"),
)


class Rows(NamedTuple):
    samples: Samples
    ids: Array  # the feature of each row

    def features_of(self, samples: Array) -> list[int]:
        return list(np.unique(self.ids[np.isin(self.samples.sample_of_row, samples)]).tolist())


class Snapshot:
    """A layer as it is now, unsaved edits included, with the methods of a Processing source and context."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._features = QgsVectorLayerFeatureSource(layer)
        self._crs, self._fields, self._name, self._kind = layer.crs(), layer.fields(), layer.name(), layer.wkbType()
        self._transforms = QgsProject.instance().transformContext()

    def sourceCrs(self) -> Any:
        return self._crs

    def sourceName(self) -> str:
        return str(self._name)

    def wkbType(self) -> Any:
        return self._kind

    def fields(self) -> Any:
        return self._fields

    def transformContext(self) -> Any:
        return self._transforms

    def getFeatures(self, request: QgsFeatureRequest, flags: Any = None) -> Any:
        return self._features.getFeatures(request)

    def read(self, field: str, flags: str, nodata: str) -> Rows:
        rows = PointRows(self, [field, flags] if flags else [field], keep=False)
        given = {"INPUT": rows, "FIELD": field, "NONDETECT_FIELD": flags, "NODATA": nodata}
        return Rows(Request(ALGORITHMS["fit"], given, (), QgisProjections(self)).samples, rows.ids)


class LayerWatch(QObject):
    """`layer` becomes None before QGIS deletes it."""

    edited = pyqtSignal()
    removed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.layer: QgsVectorLayer | None = None
        self._connections: list[Any] = []

    def watch(self, layer: QgsVectorLayer | None) -> None:
        while self._connections:
            QObject.disconnect(self._connections.pop())
        self.layer = layer
        if layer is not None:
            self._connections = [getattr(layer, name).connect(self.edited) for name in _EDITS]
            self._connections.append(layer.willBeDeleted.connect(self._lose))

    def _lose(self) -> None:
        self.watch(None)
        self.removed.emit()
