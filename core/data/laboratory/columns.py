"""Finds the columns of a laboratory's table by their names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ...runtime.errors import IsofactError
from ...runtime.messages import option

# The usual names of each column, in lower case and without signs, the likeliest first. They include those of the
# AGS, EQuIS and Water Quality Portal formats.
_NAMES = {
    "LOCATION_FIELD": "location locationid locid locaid syslocode sysloccode loccode locationcode locationname "
    "monitoringlocationidentifier station stationid borehole boreholeid holeid hole bhid pit trialpit well wellid "
    "pointid point siteid site",
    "SAMPLE_FIELD": "sampleid sample sampid syssamplecode samplename sampleno samplenumber sampleref samplecode "
    "clientsampleid fieldsampleid activityidentifier",
    "ANALYTE_FIELD": "analyte analytename determinand determinant chemicalname chemical parameter parametername "
    "compound constituent contaminant substance element characteristicname eresname param test analyt",
    "RESULT_FIELD": "result resultvalue reportresultvalue resultmeasurevalue value concentration conc eresrval "
    "resultnumeric results amount",
    "UNIT_FIELD": "unit units resultunit resultunits reportresultunit uom resultmeasuremeasureunitcode eresruni",
    "QUALIFIER_FIELD": "qualifier qual qualifiers interpretedqualifiers labqualifiers labqualifier labqual flag flags "
    "resultqualifier measurequalifiercode prefix sign operator q nd nondetect",
    "DETECTED_FIELD": "detectflag detected detect isdetected detectyn",
    "LIMIT_FIELD": "reportinglimit reportingdetectionlimit rl loq lor pql quantitationlimit detectionlimit "
    "methoddetectionlimit mdl lod dl eresrdlm",
    "FROM_FIELD": "top depthtop topdepth depthfrom fromdepth from startdepth samptop sampletop upperdepth depth "
    "sampledepth depthrange depthinterval interval",
    "TO_FIELD": "base bottom depthbase basedepth depthbottom bottomdepth depthto todepth to enddepth sampbase "
    "samplebase samplebottom lowerdepth",
    "DATE_FIELD": "sampledate datesampled samplingdate collectiondate datecollected sampled date sampdtim "
    "activitystartdate sampledatetime",
    "TYPE_FIELD": "sampletype sampletypecode qctype qccode type",
    "FRACTION_FIELD": "fraction resultsamplefractiontext totalordissolved matrix matrixcode medium",
    "X_FIELD": "easting x east xcoord xcoordinate locanate xloc longitude lon long lng",
    "Y_FIELD": "northing y north ycoord ycoordinate locanatn yloc latitude lat",
}
ROLES = tuple(_NAMES)
_UNIT_AFTER = re.compile(r"[\s_(\[]+(m|cm|ft|feet|mbgl|m bgl|ftbgs|ft bgs|bgl|bgs)[)\]]?$")


def find_columns(names: Sequence[str], given: Mapping[str, str | None]) -> dict[str, str]:
    """Return the column of each role that has one: as given, or else by its name."""
    found = {role: name for role, name in given.items() if name}
    plain = {re.sub(r"[\W_]", "", _UNIT_AFTER.sub("", name.lower())): name for name in reversed(names)}
    for role, usual in _NAMES.items():
        matches = (plain[name] for name in usual.split() if name in plain and plain[name] not in found.values())
        if role not in found and (match := next(matches, None)):
            found[role] = match
    return found


def require_column(found: Mapping[str, str], role: str, what: str, names: Sequence[str]) -> None:
    if role not in found:
        raise IsofactError(
            f"No column was recognized as {what}, among {', '.join(map(repr, names))}. Name it in {option(role)}."
        )
