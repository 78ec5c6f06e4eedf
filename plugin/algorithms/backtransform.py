"""isofact:backtransform"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterMapLayer

from ..compat import ANY_VECTOR
from ..parameters import MODEL_FILES, Parameter, text
from .base import MODELS, Algorithm, layer_output, raster_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class BackTransform(Algorithm):
    ID, TITLE, GROUP = "backtransform", "Scores to original units", MODELS
    TAGS = "back-transform, normal scores, anamorphosis, inverse"
    HELP = """Turns every band of a raster of normal scores, or a field of them, back into values, by the likeliest
    transform in a model file.

    That is right for simulated scores and for quantiles. A kriged score turns into the median, not the mean, which is
    higher for skewed data: for means, use 'Map with uncertainty'."""
    BASIC = ("INPUT", "FIELD", "MODEL")
    IN_3D = ()
    OWN = {
        "INPUT": Parameter("Scores", QgsProcessingParameterMapLayer, "A raster, or a layer with a field of scores."),
        "FIELD": Parameter("Field of scores", text("score"), "For a layer."),
        "MODEL": Parameter(
            "Model file", partial(QgsProcessingParameterFile, fileFilter=MODEL_FILES), "From 'normalscores' or 'fit'."
        ),
    }
    OUTPUTS = {
        "OUTPUT": raster_output("Values, for a raster", "With the same bands."),
        "OUTPUT_LAYER": layer_output(
            "Values, for a layer", ANY_VECTOR, "Ending in the value.", optional=True, by_default=True
        ),
    }

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from qgis.core import QgsProcessingFeatureSource, QgsRasterLayer

        from ...core.errors import IsofactError
        from ...core.io.geotiff import precision_for
        from ...core.io.model_file import read_model
        from ...core.transform.back import back_transformed, back_transformed_tiles
        from ..compat import plain_value
        from ..layers import crs_of, features, field_index
        from ..rasters import open_raster
        from ..sinks import Features

        progress, model, source = inputs.progress, read_model(inputs.text("MODEL")), inputs.read("Layer", "INPUT")
        if source is None:
            raise IsofactError("The INPUT cannot be opened. Give a raster or a layer of scores.")
        used, unused = ("OUTPUT", "OUTPUT_LAYER") if isinstance(source, QgsRasterLayer) else ("OUTPUT_LAYER", "OUTPUT")
        if not outputs.wants(used):
            raise IsofactError(f"For this kind of input the result is {used}. Give it a destination.")
        outputs.drop(unused)
        phi = model.members[0].anamorphosis
        if used == "OUTPUT":
            raster = open_raster(source, crs_of(source.crs()), inputs.context)
            bands = {
                "output": [
                    f"{model.name} {band + 1}" for band in range(raster.bands // max(len(raster.grid.levels), 1))
                ]
            }
            outputs.prepare_rasters(raster.grid, bands, precision_for(model.typical_values))
            outputs.write_rasters(back_transformed_tiles(phi, raster, progress), "")
        else:
            source = QgsProcessingFeatureSource(source, inputs.context)
            index, rows = field_index(source, inputs.text("FIELD")), list(features(source, progress))
            scores = [plain_value(row.attributes()[index]) for row in rows]
            values = back_transformed(phi, scores, inputs.text("FIELD"), progress)
            base = Features(source.fields(), source.wkbType(), source.sourceCrs(), rows)
            outputs.write_columns(used, [model.name], values[None], base)
