"""Styles for the rasters that QGIS loads after a run, and for the demo's points."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ..core.arrays import rounded
from ..core.io.geotiff import Preview
from ..ui.colours import Scale, class_colour, scale_for

# QGIS loses a Python post-processor that Python has dropped.
_waiting: dict[str, RasterStyle | ClassStyle] = {}


def style_on_load(
    context: Any, path: str, layer: str, preview: Preview, field: str, legend: Mapping[float, str] | None = None
) -> None:
    if not context.willLoadLayerOnCompletion(path):
        return
    band = next((index for index, name in enumerate(preview.names) if name.split()[:1] == ["P50"]), 0)
    number = preview.bands[band] + 1
    details = context.layerToLoadOnCompletionDetails(path)
    details.name, details.forceName = f"{field} {preview.names[band]}".strip(), True
    _waiting[path] = (
        ClassStyle(number, legend) if legend else RasterStyle(number, scale_for(layer, preview.values[band]))
    )
    details.setPostProcessor(_waiting[path])


def colour_points(layer: Any, field: str) -> None:
    """In five classes of equal count."""
    values, ranges = np.array([feature[field] for feature in layer.getFeatures()], dtype=float), []
    edges = [values.min(), *(rounded(edge, 2) for edge in np.quantile(values, [0.2, 0.4, 0.6, 0.8])), values.max()]
    for low, high, colour in zip(edges, edges[1:], scale_for("mean", values).colours):
        symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "#333333", "size": "2.2"})
        ranges.append(QgsRendererRange(float(low), float(high), symbol, f"{low:g} to {high:g}"))
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))


class ClassStyle(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, band: int, legend: Mapping[float, str]) -> None:
        super().__init__()
        self._band, self._legend = band, legend

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        classes = [
            QgsPalettedRasterRenderer.Class(code, QColor(class_colour(index)), name)
            for index, (code, name) in enumerate(self._legend.items())
        ]
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), self._band, classes))
        layer.triggerRepaint()


class RasterStyle(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, band: int, scale: Scale) -> None:
        super().__init__()
        self._band, self._scale = band, scale

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        names, low, high = self._scale
        digits = 2 - math.floor(math.log10(high - low))
        low, high = round(low, digits), round(high, digits)
        colours = [QColor(name) for name in names]
        stops = [QgsGradientStop(index / (len(colours) - 1), colour) for index, colour in enumerate(colours)]
        ramp = QgsColorRampShader(low, high, QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1]))
        values = np.linspace(low, high, len(colours)).tolist()
        ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(v, c, f"{v:.6g}") for v, c in zip(values, colours)])
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(f"{low:.10g}")
        legend.setMaximumLabel(f"{high:.10g}")
        ramp.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), self._band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        layer.triggerRepaint()
