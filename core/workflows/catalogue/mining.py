"""What the algorithms that lead from drill holes to a block model take and give."""

from __future__ import annotations

from ..kinds import Kind, Option, choice, field, layer, layer_output, number, numbers, text
from ..options import MODELLING, OPTIONS, without
from .base import DECIDE, PREPARE, REPORT, Algorithm

_COLUMNS = {
    "X_FIELD": ("Easting", "COLLARS"),
    "Y_FIELD": ("Northing", "COLLARS"),
    "Z_FIELD": ("Elevation of the collar", "COLLARS"),
    "AT_FIELD": ("Depth of the survey", "SURVEYS"),
    "AZIMUTH_FIELD": ("Azimuth", "SURVEYS"),
    "DIP_FIELD": ("Dip", "SURVEYS"),
    "FROM_FIELD": ("From", "ASSAYS"),
    "TO_FIELD": ("To", "ASSAYS"),
}


class Composite(Algorithm):
    ID, TITLE, GROUP = "composite", "Composites from drill holes", PREPARE
    TAGS = "drill holes, drillhole, collar, survey, assay, desurvey, minimum curvature, compositing, borehole"
    HELP = """Turns collars, surveys and assays into points in 3D, each the average of a length of hole. Paths are by
    minimum curvature, and length times grade is conserved.

    The columns and the sign of the dip are found by themselves, and the log says how. The report lists gaps, overlaps,
    missing collars and holes that share a path. Depths must be in the unit of the coordinates."""
    BASIC = ("COLLARS", "SURVEYS", "ASSAYS", "LENGTH", "DOMAIN_FIELD", "CRS")
    ADVANCED = ("FIELDS", "UNASSAYED", "DIP_SIGN", "HOLE_FIELD", *_COLUMNS, "NODATA")
    IN_3D = ()
    OWN = {
        "COLLARS": Option("Collars", layer("table"), "A table or points, with a row for each hole."),
        "SURVEYS": Option(
            "Surveys",
            layer("table", optional=True),
            "Depth, azimuth and dip. Empty: the collars' angles, or else vertical.",
        ),
        "ASSAYS": Option("Assays", layer("table"), "From, to, and the grades."),
        "LENGTH": Option(
            "Length of a composite", number(least=0), "In map units. Empty: the median length of an assay."
        ),
        "DOMAIN_FIELD": Option(
            "Break at a change of", field("ASSAYS"), "A domain or a rock type, which the composites keep."
        ),
        "CRS": Option("CRS of the collars", Kind("crs"), "Empty: that of their layer, or none."),
        "FIELDS": Option("Assays to keep", Kind("fields", parent="ASSAYS"), "Empty: every other column of numbers."),
        "UNASSAYED": Option(
            "An interval with no assay is",
            choice(("unknown", "zero")),
            "Zero suits core that was left unsampled because it looked barren.",
        ),
        "DIP_SIGN": Option(
            "A downward dip is",
            choice(("automatic", "negative", "positive")),
            "Automatic: the sign that most holes have.",
        ),
        "HOLE_FIELD": Option(
            "Name of the holes' column", text(), "For each table that has it. Empty: found by its name."
        ),
        **{key: Option(label, field(parent), "Empty: found by its name.") for key, (label, parent) in _COLUMNS.items()},
    }
    OUTPUTS = {
        "OUTPUT": layer_output(
            "Composites", "points", "With Z, the hole, from, to, each assay, and the length that was assayed for it."
        ),
        "REPORT": REPORT,
    }


class BlockModel(Algorithm):
    ID, TITLE, GROUP = "blockmodel", "Block model", DECIDE
    TAGS = (
        "block model, resource, recoverable, grade-tonnage, domains, wireframe, topography, slope of regression, "
        "swath, mining"
    )
    HELP = """Makes a table of blocks, each with its tonnes, its grade and that grade's interval, and the tonnes and
    metal that are expected above each cutoff. Save it as CSV for mining software.

    With domains on the samples, code the blocks by surfaces, a wireframe or a table. Other metals go in 'Other
    variables', and come from one joint model.

    The class of confidence is a guide for the competent person, and not a classification. The report has grade-tonnage
    curves with intervals, and swath plots."""
    BASIC = ("INPUT", "FIELD", "USE_Z", "BLOCK", "THRESHOLDS", "DENSITY", "UNIT", "TOPOGRAPHY", "REACH")
    ADVANCED = (
        *(
            "ELEVATION_FIELD",
            "DOMAIN_FIELD",
            "SURFACES",
            "WIREFRAME",
            "DOMAIN_TABLE",
            "DOMAIN_NAMES",
            "ROTATION",
            "ORIGIN",
            "MASK",
            "BOTTOM",
            "TOP",
            "THICKNESS",
        ),
        *(
            "QUANTILES",
            "PANEL",
            "PRECISION",
            "CONFIDENCE",
            "REALIZATIONS",
            "MODEL",
            *without(MODELLING, "DOMAIN_FIELD"),
            "NEIGHBORS",
        ),
    )
    IN_3D = ()
    OWN = {
        "BLOCK": Option(
            "Block size, such as 10, 10, 5", Kind("numbers", optional=False), "In map units: one side, or x, y and z."
        ),
        "THRESHOLDS": OPTIONS["THRESHOLDS"]._replace(
            label="Cutoffs, such as 0.5, 1", help="In the unit of the grades. They apply to whole blocks."
        ),
        "TOPOGRAPHY": Option(
            "Topography",
            Kind("raster"),
            "Blocks above it are left out, and those that it cuts get their share of tonnes.",
        ),
        "DOMAIN_FIELD": Option(
            "Domain of each sample", field(), "The blocks get theirs from surfaces, a wireframe or a table."
        ),
        "REACH": Option(
            "Furthest from a sample", number(least=0), "In map units. Blocks beyond it are left out. Empty: none is."
        ),
        "SURFACES": Option(
            "Surfaces between the domains", Kind("rasters"), "Rasters of elevations, which stack the domains as layers."
        ),
        "WIREFRAME": Option(
            "Closed wireframes", Kind("file"), "An OBJ, STL or DXF file, with an object or a layer for each domain."
        ),
        "DOMAIN_TABLE": Option(
            "Table of coded blocks", layer("table", optional=True), "With x, y, z, and the samples' field of domains."
        ),
        "DOMAIN_NAMES": Option(
            "Their domains, such as oxide; fresh",
            Kind("texts"),
            "From the top, or inside each wireframe and then outside. Empty: the commonest among the samples there.",
        ),
        "ROTATION": Option("Azimuth of the blocks' y axis", number(0), "In degrees clockwise from north."),
        "ORIGIN": Option(
            "A corner of any block", numbers(), "Its x and y, to line up with another model. Empty: 0, 0."
        ),
        "MASK": OPTIONS["MASK"]._replace(
            help="Only blocks whose centres are in these polygons are kept. Empty: the samples' box."
        ),
        "THICKNESS": OPTIONS["THICKNESS"]._replace(label="2D: thickness, m"),
        "PANEL": Option(
            "Size of a production volume",
            numbers(),
            "In map units, such as a quarter's mining. A year's is taken as twice as wide and long. Empty: 4 x 4 x 2 "
            "blocks.",
        ),
        "PRECISION": Option("Its grade should be within, %", number(15, 0), "Of the estimate."),
        "CONFIDENCE": Option("With a confidence of, %", number(90, 0), "Up to 99."),
        "REALIZATIONS": Option(
            "Realizations", number(64, 20, whole=True), "The classes and the grade-tonnage intervals come from so many."
        ),
    }
    OUTPUTS = {
        "OUTPUT": layer_output("Blocks", "points", "A point at the centre of each."),
        "GRADE_TONNAGE": layer_output(
            "Grade-tonnage table", "table", "At the cutoffs and at round ones, with 90% intervals.", optional=True
        ),
        "REPORT": REPORT,
    }
