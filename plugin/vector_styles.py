"""Names, aliases, symbols and labels for the tables and layers that QGIS loads after a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..core.runtime.arrays import Array
from ..core.workflows.looks import Look
from ..ui.colours import VERDICTS
from .stacking import RESULT, place
from .styles import colour_blocks

# QGIS loses a Python post-processor that Python has dropped.
_waiting: dict[str, TableStyle] = {}


def style_table_on_load(context: Any, destination: str, columns: Mapping[str, Array], look: Look) -> None:
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        if look.title:
            details.name, details.forceName = look.title, True
        _waiting[destination] = TableStyle({name: _decimals(values) for name, values in columns.items()}, look)
        details.setPostProcessor(_waiting[destination])


def _decimals(values: Array) -> int | None:
    """Return how many show three digits of a typical value. None for text and whole numbers."""
    if values.dtype.kind != "f":
        return None
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = max(float(np.median(sizes)), sizes.max() / 1000) if len(sizes) else 1.0
    return max(2 - math.floor(math.log10(typical)), 0)


class TableStyle(QgsProcessingLayerPostProcessorInterface):
    """Only what is shown is rounded. The fields keep their names and all their digits."""

    def __init__(self, decimals: Mapping[str, int | None], look: Look) -> None:
        super().__init__()
        self._decimals, self._look = decimals, look

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        look, fields = self._look, layer.fields()
        places = {name: index for index, name in enumerate(self._decimals, len(fields) - len(self._decimals))}
        for name, index in places.items():  # They come last, and may have been renamed.
            layer.setFieldAlias(index, look.aliases.get(name, ""))
            if look.rounds and (decimals := self._decimals[name]) is not None:
                decimals = 3 if name.startswith("p_") else decimals
                layer.setEditorWidgetSetup(
                    index, QgsEditorWidgetSetup("Range", {"Precision": decimals, "AllowNull": True})
                )
        if look.symbol == "blocks":
            colour_blocks(layer, fields[places["mean"]].name(), fields[places["z"]].name() if "z" in places else "")
            layer.setCustomProperty(RESULT, look.title)
        elif look.symbol:
            references = {name: QgsExpression.quotedColumnRef(fields[index].name()) for name, index in places.items()}
            layer.setRenderer(_renderer(look.symbol, references.get("verdict", "")))
            layer.setLabeling(self._labels(references))
            layer.setLabelsEnabled(True)
            layer.setCustomProperty(RESULT, look.caption or look.title)
            layer.triggerRepaint()
        place(layer)

    def _labels(self, references: Mapping[str, str]) -> Any:
        lines = []
        for name, line in self._look.label.items():
            before, after = map(QgsExpression.quotedString, line.split("{}", 1))
            decimals = self._decimals[name]
            value = references[name] if decimals is None else f"format_number({references[name]}, {decimals})"
            lines.append(f"{before} || {value} || {after}")
        text, settings = QgsTextFormat(), QgsPalLayerSettings()
        font = text.font()
        font.setBold(True)
        text.setFont(font)
        text.setSize(9)
        halo = text.buffer()
        halo.setEnabled(True)
        halo.setSize(1.0)
        halo.setColor(QColor("white"))
        text.setBuffer(halo)
        if self._look.symbol == "plan":
            text.setColor(QColor("#7a1fa2"))
        settings.setFormat(text)
        settings.fieldName, settings.isExpression = " || '\\n' || ".join(lines), True
        return QgsVectorLayerSimpleLabeling(settings)


def _renderer(symbol: str, verdict: str) -> Any:
    def outline(colour: str, width: float, fill: str = "no") -> Any:
        return QgsFillSymbol.createSimple(
            {"style": fill, "color": colour, "outline_color": colour, "outline_width": str(width)}
        )

    if symbol == "verdict":
        classes = [QgsRendererCategory(word, outline(colour, 1.0), word) for word, colour in VERDICTS.items()]
        return QgsCategorizedSymbolRenderer(verdict, classes)
    if symbol == "plan":
        marker = {
            "name": "triangle",
            "color": "#c05ce8",
            "outline_color": "#ffffff",
            "outline_width": "0.3",
            "size": "4",
        }
        return QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(marker))
    return QgsSingleSymbolRenderer(
        outline("#1d232b", 0.4, "b_diagonal") if symbol == "dig" else outline("#1d232b", 0.6)
    )
