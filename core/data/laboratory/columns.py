"""The usual names of the columns of a laboratory's table."""

# They include those of the AGS, EQuIS and Water Quality Portal formats.
ROLES = {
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
