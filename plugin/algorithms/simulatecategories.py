"""isofact:simulatecategories"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputString

from ..compat import TABLE
from ..parameters import ELEVATION, FITTING, GRID, LEVELS, PARAMETERS, WEIGHTING, Parameter, choice, text
from .base import TOTALS, Algorithm, layer_output, raster_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class SimulateCategories(Algorithm):
    ID, TITLE, GROUP = "simulatecategories", "Simulate categories", TOTALS
    TAGS = "simulation, categorical, indicator, SIS, facies, lithology, rock type, soil type, classes, probability"
    HELP = """Draws maps of classes, such as soil or rock types, that honour the samples, and gives the chance of each
    class at each cell.

    Unordered classes may lie next to any other. Ordered ones nest: upward, each class forms patches within the ground
    of those from it up, as a core does within its haloes.

    Whole numbers keep their values in the raster. Texts are numbered from 1, and the legend says which is which."""
    BASIC = ("INPUT", "FIELD", "ORDER", "REALIZATIONS", *GRID)
    ADVANCED = (
        *("CLASSES", "REFERENCE", "VARIOGRAM", *FITTING, *WEIGHTING),
        *("FACTOR_KRIGING", "NEIGHBORS", "RADIUS", "NODATA", "SEED"),
    )
    IN_3D = (*ELEVATION, *LEVELS)
    OWN = {
        "FIELD": PARAMETERS["FIELD"]._replace(label="Class field", help="Text or whole numbers, of 2 to 64 classes."),
        "ORDER": Parameter(
            "The classes are",
            choice(("not ordered", "ordered, nesting upward", "ordered, nesting downward")),
            "A mosaic, or indicator residuals from the first class or from the last.",
        ),
        "CLASSES": Parameter(
            "Order of the classes, such as sand; silt; clay", text(), "Empty: by number, or else by the alphabet."
        ),
        "VARIOGRAM": PARAMETERS["VARIOGRAM"]._replace(
            help="Of sill 1: that of every class's indicator or, for ordered classes, of the outermost. Empty: fitted."
        ),
        "NEIGHBORS": PARAMETERS["NEIGHBORS"]._replace(label="Nearest samples and cells to use", help="Empty: 16."),
    }
    OUTPUTS = {
        "OUTPUT": raster_output("Realizations", "A band for each.", optional=False),
        "PROBABILITY": raster_output("Class probabilities", "A band for each class."),
        "LEGEND": layer_output(
            "Legend",
            TABLE,
            "Each class's value, name, samples, declustered share and simulated share.",
            optional=True,
            by_default=True,
        ),
    }
    VALUES = {"FITTED_VARIOGRAM": (QgsProcessingOutputString, "Fitted variogram")}

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from ...core.choices import CATEGORY_ORDERS
        from ...core.simulation.categories import CategoryOptions, CategorySimulation, category_bands
        from ...core.survey.categories import clean_categories

        progress, options = inputs.progress, inputs.simulation_options
        categories = clean_categories(inputs.survey, inputs.texts("CLASSES"), progress)
        grid = inputs.grid_around(categories.samples.points)
        options.require_room(grid)
        outputs.prepare_rasters(grid, category_bands(categories, options), "float32")
        modelling = CategoryOptions(inputs.choice("ORDER", CATEGORY_ORDERS), inputs.transform, inputs.fit)
        simulation = CategorySimulation(
            categories, modelling, grid, options, inputs.neighbourhood, progress.part(0, 0.2)
        )
        legend = dict(zip(categories.codes.tolist(), categories.names))
        progress.note("Legend: " + "; ".join(f"{code:g} is {name}" for code, name in legend.items()) + ".")
        outputs.write_rasters(simulation.tiles(progress.part(0.2, 1)), categories.samples.name, legend)
        outputs.write_table("LEGEND", simulation.legend())
        outputs.results["FITTED_VARIOGRAM"] = str(simulation.variogram)
