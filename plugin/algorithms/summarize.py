"""isofact:summarize"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterRasterLayer

from ...core.choices import LOSSES
from ..compat import POLYGONS, TABLE
from ..parameters import AMOUNTS, ENDS, Parameter, choice, layer, number
from .base import DISTRIBUTION_RASTERS, REPORT, TOTALS, Algorithm, layer_output, raster_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Summarize(Algorithm):
    ID, TITLE, GROUP = "summarize", "Summarize realizations", TOTALS
    TAGS = "simulation, E-type, post-processing, grade-tonnage, reblock, dig limits, ore, waste, loss, zonal"
    HELP = """Turns a stack of realizations, from Isofact or any other program, into maps of the mean, variance,
    probabilities and quantiles, a grade-tonnage table, and totals by polygon.

    With a block size, each realization is first averaged over blocks, so that thresholds apply to what you can dig.

    The decision map is 1 where digging (or sending to the mill) has the lower expected loss, and 0 where leaving does.
    Only the ratio of the two costs matters: at 4 to 1, a cell is dug once its chance of being over passes 20%."""
    BASIC = ("INPUT", "THRESHOLDS", "QUANTILES", "BLOCK_SIZE", "POLYGONS", "THICKNESS", "DENSITY", "UNIT")
    ADVANCED = ("COST_MISSED", "COST_NEEDLESS", "COST_PER", "GROUP_FIELD", *AMOUNTS)
    IN_3D = ("LEVEL_HEIGHT", *ENDS)
    OWN = {
        "INPUT": Parameter("Realizations", QgsProcessingParameterRasterLayer, "A raster with a band for each."),
        "BLOCK_SIZE": Parameter(
            "Block size", number(least=0), "A multiple of the pixel size. Empty: cells as they are."
        ),
        "POLYGONS": Parameter(
            "Polygons", layer(POLYGONS, optional=True), "For totals. A cell counts by the share of it inside."
        ),
        "LEVEL_HEIGHT": Parameter("3D: block height", number(least=0), "A multiple of the levels' own."),
        "BOTTOM": Parameter("3D: bottom of the polygons", number(), "Empty: that of the realizations."),
        "TOP": Parameter("3D: top of the polygons", number(), "Empty: that of the realizations."),
        "COST_MISSED": Parameter(
            "Cost of leaving what is over", number(1, 0), "Contamination left, or ore sent to waste."
        ),
        "COST_NEEDLESS": Parameter("Cost of digging what is not", number(1, 0), "Clean soil removed, or waste milled."),
        "COST_PER": Parameter(
            "The costs are for", choice(LOSSES), "The second makes a cell far over the threshold count more."
        ),
    }
    OUTPUTS = {
        **DISTRIBUTION_RASTERS,
        "DECISION": raster_output("Dig or leave", "1 to dig; a band for each threshold.", by_default=False),
        "EXPECTED_LOSS": raster_output("Expected loss", "Of that decision.", by_default=False),
        "OUTPUT": layer_output(
            "Grade-tonnage table", TABLE, "Over the whole grid, at the thresholds and at round cutoffs.", optional=True
        ),
        "TOTALS": layer_output("Totals by polygon", POLYGONS, "With the columns of 'volumes'.", optional=True),
        "REPORT": REPORT,
    }

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        from dataclasses import replace

        from ...core.errors import IsofactError
        from ...core.io.geotiff import precision_for
        from ...core.simulation.summaries import Costs, StackSummary, SummaryOptions, glimpse
        from ...core.volumes.totals import SKETCHED
        from ..layers import crs_of
        from ..rasters import open_raster
        from ..zones import ZoneLayer, read_ground, read_ledger

        progress, source = inputs.progress, inputs.raster("INPUT")
        crs = crs_of(source.crs())
        stack = open_raster(source, crs, inputs.context)
        values, polygons, is_3d = glimpse(stack), None, bool(stack.grid.thickness)
        if inputs.source("POLYGONS") is not None:
            polygons = ZoneLayer(inputs, crs, is_3d, stack.grid.span if is_3d else (None, None), stack.grid.box)
        if outputs.wants("TOTALS") and not polygons:
            raise IsofactError("Totals by polygon need POLYGONS. Give a layer, or skip that output.")
        _warn_of_unused(inputs, outputs, polygons is not None)
        ledger = replace(read_ledger(inputs), statistics=outputs.statistics(values, for_tables=True))
        costs = Costs(
            inputs.read("Double", "COST_MISSED"),
            inputs.read("Double", "COST_NEEDLESS"),
            inputs.choice("COST_PER", LOSSES),
        )
        options = SummaryOptions(ledger, costs, inputs.number("BLOCK_SIZE"), inputs.number("LEVEL_HEIGHT"))
        zones, ground = polygons.zones if polygons else (), read_ground(inputs, crs, stack.grid.box)
        summary = StackSummary(stack, options, zones, ground, values, SKETCHED * outputs.wants("REPORT"), progress)
        outputs.prepare_rasters(summary.grid, summary.bands, precision_for(values))
        previews = outputs.write_rasters(summary.tiles(progress.part(0, 0.9)), stack.name)
        results = summary.results(progress)
        if outputs.wants("OUTPUT") or outputs.wants("REPORT"):
            summary.warn_if_unweighed(progress)
        if outputs.wants("REPORT"):
            from ...ui.reports.totals import summary_report, totals_section

            names = ["Whole grid", *(polygons.names if polygons else ())]
            totals = totals_section(names, [summary.whole(), *results], ledger, "value")
            outputs.write_report(summary_report(stack.name, totals, previews, summary.grid, outputs.record()))
        outputs.write_table("OUTPUT", summary.grade_tonnage())
        if polygons:
            polygons.write(outputs, "TOTALS", ledger, results)


def _warn_of_unused(inputs: Inputs, outputs: Outputs, has_polygons: bool) -> None:
    from ..unused import is_given, warn_if_given, warn_if_replaced_by_fields

    tables, decisions = ("OUTPUT", "TOTALS", "REPORT"), ("DECISION", "EXPECTED_LOSS")
    for names, users in (
        (("POLYGONS",), ("TOTALS", "REPORT")),
        (("THICKNESS", "THICKNESS_RASTER", "DENSITY", "DENSITY_RASTER", "UNIT"), tables),
        (("COST_MISSED", "COST_NEEDLESS", "COST_PER"), decisions),
        (("THRESHOLDS",), ("PROBABILITY", *decisions, *tables)),
        (("QUANTILES",), ("QUANTILE", *tables)),
    ):
        if not any(map(outputs.wants, users)):
            warn_if_given(
                inputs, names, "no output that was asked for has a use for it", f"Ask for {' or '.join(users)}"
            )
    if not has_polygons:
        of_polygons = ("GROUP_FIELD", "THICKNESS_FIELD", "DENSITY_FIELD", *ENDS)
        warn_if_given(inputs, of_polygons, "it applies to polygons, and there are none", "Give POLYGONS")
    elif not (outputs.wants("OUTPUT") or outputs.wants("REPORT")):
        warn_if_replaced_by_fields(inputs)
    else:
        for name in ("THICKNESS", "DENSITY"):
            if is_given(inputs, f"{name}_FIELD") and not is_given(inputs, name):
                inputs.progress.warn(
                    f"{name}_FIELD was used for the polygons only, and not for the figures of the whole grid. "
                    f"Give {name} too, or a raster in place of the field."
                )
