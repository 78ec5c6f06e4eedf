"""isofact:volumes"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..compat import POINTS, POLYGONS, TABLE
from ..parameters import AMOUNTS, ELEVATION, ENDS, MODELLING, PARAMETERS, Parameter, layer
from .base import REPORT, TOTALS, Algorithm, layer_output

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs


class Volumes(Algorithm):
    ID, TITLE, GROUP = "volumes", "Totals over polygons", TOTALS
    TAGS = "volume, tonnage, tonnes, mass, stock, parcel, zonal, grade-tonnage, cutoff, metal, remediation"
    HELP = """How much is in each polygon, and how sure is that? Gives the distribution of its average and of its total,
    and of the area, tonnes and metal above each threshold, without simulation.

    For a threshold of 500, tonnes_500 is the expected tonnage over it, and tonnes_500_q95 the high case. That counts
    every point over the threshold. If you can only dig whole blocks, simulate blocks and summarize them.

    The row ends with the average: its mean, variance, chance of exceeding each threshold, and quantiles. The
    intervals of several polygons cannot be added; blend them by a field instead."""
    BASIC = ("INPUT", "FIELD", "POLYGONS", "THRESHOLDS", "QUANTILES", "THICKNESS", "DENSITY", "UNIT")
    ADVANCED = ("GROUP_FIELD", *AMOUNTS, "POINTS", "PIXEL_SIZE", "MODEL", *MODELLING, "NEIGHBORS")
    IN_3D = (*ELEVATION, *ENDS)
    OWN = {
        "POINTS": Parameter(
            "Points for the covariance table", layer(POINTS, optional=True), "They are numbered after the polygons."
        ),
        "BOTTOM": PARAMETERS["BOTTOM"]._replace(help="With the top, it takes the place of the thickness."),
        "TOP": PARAMETERS["TOP"]._replace(help="Areas are then means over the height."),
        "PIXEL_SIZE": PARAMETERS["PIXEL_SIZE"]._replace(
            help="Takes each mean on cells at least this fine. Empty: refined until the answer settles."
        ),
    }
    OUTPUTS = {
        "OUTPUT": layer_output(
            "Totals", POLYGONS, "The polygons with their totals, ending as in 'predict', for the average."
        ),
        "COVARIANCE": layer_output(
            "Covariances",
            TABLE,
            "Between the averages of each two rows a and b of the output, and any points; 200 at most.",
            optional=True,
        ),
        "REPORT": REPORT,
    }
    NEEDS_GAUSSIAN = True

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        import numpy as np

        from ...core.estimation.estimator import warn_if_apart
        from ...core.volumes.analysis import ZoneAnalysis
        from ...core.volumes.conditioned import ConditionedZones
        from ...core.volumes.covariances import covariance_table, require_few
        from ...core.volumes.totals import SKETCHED
        from ...core.volumes.zones import box_of, corners_of
        from ..unused import warn_if_given, warn_if_replaced_by_fields
        from ..zones import ZoneLayer, read_ledger, true_areas

        progress, samples, ledger = inputs.progress, inputs.samples, read_ledger(inputs)
        polygons, points = ZoneLayer(inputs, samples.crs, samples.dimension == 3), np.empty((0, 2))
        zones, box = polygons.zones, box_of(polygons.zones)
        warn_if_apart(samples.points, corners_of(zones), "polygon layer", progress, samples.crs)
        if outputs.wants("COVARIANCE"):
            if inputs.source("POINTS") is not None:
                points = inputs.other_points("POINTS")[1]
            require_few(len(zones) + len(points))
        else:
            warn_if_given(inputs, ["POINTS"], "only the covariance table has points", "Ask for the output COVARIANCE")
        warn_if_replaced_by_fields(inputs)
        model, scale = inputs.model(progress.part(0, 0.2)), true_areas(inputs, samples.crs, box)
        conditioned = ConditionedZones(
            model, samples, inputs.neighbourhood, inputs.drift, scale, ledger.basis, len(zones), progress
        )
        analysis = ZoneAnalysis(conditioned, ledger, progress, inputs.number("PIXEL_SIZE"), inputs.whole("SEED"))
        results = analysis.results(zones, progress.part(0.2, 0.8), SKETCHED * outputs.wants("REPORT"))
        wanted = outputs.wants("COVARIANCE")
        covariances = covariance_table(conditioned, zones, points, progress.part(0.8, 0.9)) if wanted else {}
        if outputs.wants("REPORT"):
            from ...ui.reports.model import model_report
            from ...ui.reports.totals import totals_section

            diagnosis = inputs.diagnosis(model, progress.part(0.9, 0.95))
            totals = totals_section(polygons.names, results, ledger, samples.name)
            outputs.write_report(model_report("Totals", diagnosis, outputs.record(), answers=[totals]))
        outputs.write_table("COVARIANCE", covariances)
        polygons.write(outputs, "OUTPUT", ledger, results)
