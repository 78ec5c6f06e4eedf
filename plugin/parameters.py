"""Every input parameter, declared once. An algorithm lists the names that it takes; `inputs.Inputs` reads them.

Names, defaults and the order of choices are public: users' scripts and saved models hold them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..core import choices
from .compat import ADVANCED, DOUBLE, INTEGER, POINTS, POLYGONS, RASTERS, tr

MODEL_FILES = "Isofact model (*.json)"

Maker = Callable[[str, str], Any]  # from a name and a label


class Parameter(NamedTuple):
    label: str
    make: Maker
    help: str


def layer(kind: Any, optional: bool = False) -> Maker:
    return partial(QgsProcessingParameterFeatureSource, types=[kind], optional=optional)


def field(parent: str = "INPUT", optional: bool = True) -> Maker:
    return partial(QgsProcessingParameterField, parentLayerParameterName=parent, optional=optional)


def text(default: str | None = None) -> Maker:
    return partial(QgsProcessingParameterString, defaultValue=default, optional=True)


def number(default: float | None = None, least: float | None = None, whole: bool = False) -> Maker:
    limit = {} if least is None else {"minValue": least}
    kind = INTEGER if whole else DOUBLE
    return partial(QgsProcessingParameterNumber, type=kind, defaultValue=default, optional=default is None, **limit)


def switch(default: bool) -> Maker:
    return partial(QgsProcessingParameterBoolean, defaultValue=default)


def choice(options: Sequence[str]) -> Maker:
    return lambda name, label: QgsProcessingParameterEnum(name, label, [tr(o) for o in options], defaultValue=0)


raster = partial(QgsProcessingParameterRasterLayer, optional=True)

PARAMETERS = {
    # Samples
    "INPUT": Parameter("Samples", layer(POINTS), "A point layer. Longitude and latitude are worked in a metric CRS."),
    "FIELD": Parameter(
        "Value field", field(optional=False), "Numbers, or text such as 12,5 or <0.5 or 0.5 U. Empty rows are skipped."
    ),
    "NODATA": Parameter(
        "No-data values",
        text(),
        "Values that mean 'not measured', such as -9999. Their rows are skipped. They also count in elevations, "
        "coordinates, weights and error variances.",
    ),
    "NONDETECT_FIELD": Parameter(
        "Field that flags non-detects",
        field(),
        "1, yes, U or < where the value is a detection limit, and > where it is an upper limit.",
    ),
    "NEGATIVE_LIMITS": Parameter(
        "Negative values are detection limits", switch(False), "Reads -5 as <5, as many geochemical tables mean it."
    ),
    "TARGETS": Parameter("Points to predict at", layer(POINTS), "In any CRS. Their fields and order are kept."),
    # What is asked
    "THRESHOLDS": Parameter(
        "Thresholds, such as 200, 500", text(), "The probability of exceeding each one is given, in this order."
    ),
    "QUANTILES": Parameter("Quantiles, in percent", text("5, 50, 95"), "Of not exceeding: 95 is the high case."),
    # Grid
    "PIXEL_SIZE": Parameter(
        "Pixel size",
        number(least=0),
        "In the samples' unit, or metres for longitude and latitude. Empty: a round size that gives 200 to 500 cells "
        "on the long side.",
    ),
    "EXTENT": Parameter(
        "Extent",
        partial(QgsProcessingParameterExtent, optional=True),
        "Empty: the box of the mask, else of the reference, else of the samples.",
    ),
    "MASK": Parameter(
        "Mask", layer(POLYGONS, optional=True), "Only cells whose centres are in these polygons get a value."
    ),
    "REFERENCE": Parameter(
        "Raster to align with", raster, "The result takes its CRS and its cells. A pixel size is then in its unit."
    ),
    # 3D
    "ELEVATION_FIELD": Parameter(
        "3D: elevation field", field(), "Makes the work 3D. Upward, in the unit of the map: a depth is negative."
    ),
    "USE_Z": Parameter("3D: elevation from the geometry", switch(False), "Off, a layer with Z values stays 2D."),
    "BOTTOM": Parameter("3D: bottom", number(), "The lowest elevation. Empty: that of the samples."),
    "TOP": Parameter("3D: top", number(), "The highest elevation. The same as the bottom gives one flat slice."),
    "LEVEL_HEIGHT": Parameter(
        "3D: height of a level", number(least=0), "Each level is a band. Empty: a round height that gives 10 to 25."
    ),
    "BOTTOM_FIELD": Parameter("3D: bottom from a field", field("POLYGONS"), "Of the polygons, in place of the number."),
    "TOP_FIELD": Parameter("3D: top from a field", field("POLYGONS"), "Of the polygons, in place of the number."),
    # Model
    "MODEL": Parameter(
        "Model file",
        partial(QgsProcessingParameterFile, optional=True, fileFilter=MODEL_FILES),
        "A model saved earlier, from these samples or another survey. Empty: one is fitted.",
    ),
    "VARIOGRAM": Parameter(
        "Variogram",
        text(),
        "Such as 0.1 nugget + 0.9 spherical(900, 450, azimuth=30). A ? in place of a number has it fitted, with the "
        "others pinned. It is of normal scores, except in kriging of raw values. Empty: chosen and fitted.",
    ),
    "LAW": Parameter(
        "Law",
        text(),
        f"How neighbouring values depend on each other, written like one of these: {'; '.join(choices.LAWS)}. "
        "Empty: the model file's, or else gaussian.",
    ),
    "DRIFT": Parameter(
        "Drift rasters",
        partial(QgsProcessingParameterMultipleLayers, layerType=RASTERS, optional=True),
        "Rasters that the mean follows, such as distance to a river. The first band is read, at the nearest cell.",
    ),
    "MODEL_UNCERTAINTY": Parameter(
        "Allow for the model being estimated",
        switch(True),
        "Mixes up to 32 plausible histograms and variograms. Off: the likeliest alone, as in the textbooks.",
    ),
    "FIT_METHOD": Parameter(
        "Fit the variogram by",
        choice(choices.METHODS),
        "Restricted likelihood, or least squares on the lags with weights N / h².",
    ),
    "PAIR_WEIGHTS": Parameter(
        "Weight the pairs",
        switch(False),
        "Fits by least squares to lags with optimal pair weights. For clustered samples; slow.",
    ),
    "SILL": Parameter(
        "Sill of the scores",
        choice(("rescale to 1", "hold at 1")),
        "Fit the sill freely and rescale it, or fit with it held.",
    ),
    "SEED": Parameter(
        "Random seed", number(choices.DEFAULT_SEED, 0, whole=True), "The same seed gives the same result."
    ),
    # Transform
    "DECLUSTER": Parameter("Decluster the histogram", switch(True), "Gives crowded samples less weight, by cells."),
    "CELL_SIZE": Parameter(
        "Declustering cell size",
        text(),
        "One size, or one for each axis: 100, 50. Empty: the spacing of the sparse sampling.",
    ),
    "WEIGHT_FIELD": Parameter("Weight field", field(), "Your own declustering weights, in place of cells."),
    "PRIOR": Parameter(
        "Histogram", choice(choices.PRIORS), "The samples' own, or a named distribution fitted to them."
    ),
    "PIECES": Parameter(
        "Between samples the transform is",
        choice(choices.PIECES),
        "In the score y: a + b y, a + b exp(l y), or a + b y³.",
    ),
    "LOWER_BOUND": Parameter(
        "Lowest possible value", number(), "Empty: 0 if no sample is negative, else a little under the lowest."
    ),
    "UPPER_BOUND": Parameter(
        "Highest possible value",
        text(),
        "A number, or inf for a tail without end. Empty: the tail ends 1.5 scores past the highest sample.",
    ),
    "CAP": Parameter("Cap", number(), "Higher values count as this one (a top cut). Results are of the capped values."),
    # Search
    "NEIGHBORS": Parameter(
        "Nearest samples to use",
        number(least=0, whole=True),
        "0 for all. Empty: all of up to 1,000 samples, else the nearest 48.",
    ),
    "RADIUS": Parameter(
        "Search radius", number(least=0), "Places with no sample this near get no value. Empty: no limit."
    ),
    "SECTORS": Parameter(
        "Search sectors",
        number(1, 1, whole=True),
        "Shares the neighbours equally among this many directions: 4 or 8 suit survey lines.",
    ),
    # Kriging of raw values
    "KNOWN_MEAN": Parameter("Known mean", number(), "Gives simple kriging. Empty: ordinary kriging."),
    "DISPERSION_VARIANCE": Parameter(
        "Dispersion variance",
        number(least=0),
        "With a known mean, takes this less the variogram as the covariance: 1, for scores with a sill above 1.",
    ),
    "TREND": Parameter("Trend", choice(choices.TRENDS), "A polynomial in the coordinates that the mean follows."),
    "BLOCK_POINTS": Parameter(
        "Block kriging: points on a cell's side",
        number(0, 0, whole=True),
        "4 gives the average over each cell, from 4 x 4 points. 0 gives its centre.",
    ),
    "ERROR_VARIANCE": Parameter(
        "Variance of measurement error",
        number(0, 0),
        "Noise on top of the variogram. Unlike the nugget, it is filtered out of the result.",
    ),
    "ERROR_FIELD": Parameter(
        "Field with each sample's error variance", field(), "Used in place of one variance for all."
    ),
    # Simulation
    "REALIZATIONS": Parameter("Number of realizations", number(100, 1, whole=True), "Each is a band of the output."),
    "FACTOR_KRIGING": Parameter(
        "Kriging in sequential simulation",
        choice(choices.FACTOR_KRIGINGS),
        "Not used by the gaussian law. Ordinary follows local levels, and reproduces the histogram less well.",
    ),
    # Lags
    "LAGS": Parameter("Number of lags", number(15, 1, whole=True), "Of equal width, each closed on the right."),
    "MAX_DISTANCE": Parameter(
        "Maximum distance", number(least=0), "The end of the last lag. Empty: a third of the samples' diagonal."
    ),
    "ESTIMATOR": Parameter(
        "Estimator", choice(choices.ESTIMATORS), "The correlogram is given as 1 - r, so that it rises like the others."
    ),
    "SCORES": Parameter("Of normal scores", switch(False), "Declustered and despiked, in place of the raw values."),
    "AZIMUTHS": Parameter(
        "Azimuths, such as 0, 45, 90, 135",
        text(),
        "Degrees clockwise from north. Empty: all directions together; in 3D, north, east and vertical.",
    ),
    "DIPS": Parameter(
        "3D: dips", text(), "One, or one for each azimuth. Negative is downward, and -90 is vertical. Empty: level."
    ),
    "TOLERANCE": Parameter("Angle tolerance", number(22.5, 0), "Degrees on either side of each azimuth."),
    "BANDWIDTH": Parameter(
        "Bandwidth", number(least=0), "The furthest that a pair may stray from its azimuth's line. Empty: no limit."
    ),
    "CUTOFF": Parameter("Indicator cutoff", number(), "The indicator is 1 at or under it. Empty: the median."),
    # Totals
    "POLYGONS": Parameter(
        "Polygons", layer(POLYGONS), "In any CRS. They may have holes and parts, overlap, or be invalid."
    ),
    "GROUP_FIELD": Parameter(
        "Blend polygons by", field("POLYGONS"), "One row for each value. Ground that a blend covers twice counts once."
    ),
    "THICKNESS": Parameter("Thickness, m", number(1, 0), "Of the layer that the values stand for."),
    "DENSITY": Parameter("Density, t/m³", number(1, 0), "Dry bulk density, if the values are of dry mass."),
    "THICKNESS_FIELD": Parameter(
        "Thickness from a field", field("POLYGONS"), "Of the polygons, in place of the number."
    ),
    "DENSITY_FIELD": Parameter("Density from a field", field("POLYGONS"), "Of the polygons, in place of the number."),
    "THICKNESS_RASTER": Parameter("Thickness from a raster", raster, "In place of the number. It is taken as known."),
    "DENSITY_RASTER": Parameter("Density from a raster", raster, "In place of the number. It is taken as known."),
    "UNIT": Parameter(
        "Unit of the values",
        choice([f"{name} (total in {total})" for name, (_, _, total) in choices.UNITS.items()]),
        "It sets the unit of the total, and what the average is weighted by. ppm and g/t are mg/kg.",
    ),
    # Validation
    "SCHEME": Parameter("Scheme", choice(choices.SCHEMES), "Spatial blocks test prediction away from the samples."),
    "FOLDS": Parameter("Folds", number(10, 2, whole=True), "For k-fold and spatial blocks."),
    "BLOCK_SIZE": Parameter("Size of the spatial blocks", number(least=0), "Empty: about four blocks a fold."),
    "REFIT": Parameter(
        "Refit the model for each fold",
        switch(True),
        "Slower, and fairer. Not done for leave-one-out, or with a model file.",
    ),
}

GRID = ("PIXEL_SIZE", "EXTENT", "MASK")
ELEVATION, LEVELS = ("ELEVATION_FIELD", "USE_Z"), ("BOTTOM", "TOP", "LEVEL_HEIGHT")
ENDS = ("BOTTOM", "TOP", "BOTTOM_FIELD", "TOP_FIELD")
SEARCH = ("NEIGHBORS", "RADIUS", "SECTORS")
WEIGHTING = ("DECLUSTER", "CELL_SIZE", "WEIGHT_FIELD")
FITTING = ("FIT_METHOD", "LAGS", "MAX_DISTANCE")
AMOUNTS = ("THICKNESS_FIELD", "THICKNESS_RASTER", "DENSITY_FIELD", "DENSITY_RASTER")
MODELLING = (
    *("VARIOGRAM", "LAW", "DRIFT", "MODEL_UNCERTAINTY", *FITTING, "PAIR_WEIGHTS", "SILL", *WEIGHTING),
    *("PRIOR", "PIECES", "LOWER_BOUND", "UPPER_BOUND", "CAP", "NONDETECT_FIELD", "NEGATIVE_LIMITS", "NODATA", "SEED"),
)


def without(names: Sequence[str], *unwanted: str) -> tuple[str, ...]:
    return tuple(name for name in names if name not in unwanted)


def declare(name: str, parameter: Parameter, advanced: bool) -> Any:
    definition = parameter.make(name, tr(parameter.label))
    definition.setHelp(tr(parameter.help))
    if advanced:
        definition.setFlags(definition.flags() | ADVANCED)
    return definition
