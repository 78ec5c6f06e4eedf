"""The workflow that turns a laboratory's table into samples."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..data.columns import find_columns, require_column
from ..data.laboratory.columns import ROLES
from ..data.laboratory.results import read_analytes
from ..data.laboratory.sampling import coordinates, is_quality_check, located, read_dates, read_depths
from ..data.laboratory.table import LabTable, Rows
from ..data.space.crs import Crs
from ..data.survey.attributes import text_of
from ..data.survey.numbers import Field
from ..runtime.arrays import Array
from ..runtime.errors import IsofactError
from ..runtime.messages import counted, note, option, warn
from .looks import LABORATORY_SUMMARY, SAMPLE_COLUMNS, Look
from .request import Request
from .results import Results, Shapes, Table


def lab_table(request: Request) -> Results:
    table = request["INPUT"]
    columns = find_columns(names := table.attributes.names, {role: request[role] for role in ROLES}, ROLES)
    require_column(columns, "ANALYTE_FIELD", "the analyte", names)
    require_column(columns, "RESULT_FIELD", "the result", names)
    note("Columns: " + "; ".join(f"'{columns[role]}' as {option(role)}" for role in ROLES if role in columns) + ".")
    fields = {role: table.field(name) for role, name in columns.items()}
    locations, samples = (
        [text_of(entry) for entry in fields[role].entries] if role in fields else [""] * len(table.places)
        for role in ("LOCATION_FIELD", "SAMPLE_FIELD")
    )
    places, crs = _places(request, columns, locations if any(locations) else samples)
    dates = read_dates(fields["DATE_FIELD"], request["DATES"] == "latest") if "DATE_FIELD" in fields else None
    rows = Rows(locations, samples, places, read_depths(fields.get("FROM_FIELD"), fields.get("TO_FIELD")), dates)
    analytes = read_analytes(fields, _wanted_rows(request, rows, fields), request["NODATA"])
    if not any(len(own.rows) for own in analytes):
        raise IsofactError("No row is left with a place and a result. The warnings say why.")
    made = LabTable(rows, analytes, request["DUPLICATES"], crs.metres_per_unit or 1.0)
    tables = {
        "OUTPUT": Table(
            made.columns,
            shapes=Shapes("Point", made.places, crs),
            look=Look("samples", {**SAMPLE_COLUMNS, **made.titles}, rounds=False),
        ),
        "SUMMARY": Table(made.summary, look=Look("analytes", LABORATORY_SUMMARY)),
    }
    return Results(tables=lambda: tables, findings=lambda: {"made": made})


def _places(request: Request, columns: Mapping[str, str], names: list[str]) -> tuple[Array, Crs]:
    source = request["LOCATIONS"] or request["INPUT"]
    if request["LOCATIONS"]:
        known = source.attributes.names
        own = find_columns(known, {"LOCATION_FIELD": request["LOCATIONS_FIELD"]}, ROLES)
        shared = [name for name in known if name.lower() in (columns.get("LOCATION_FIELD", "").lower(), "name", "id")]
        key = own.get("LOCATION_FIELD") or own.get("SAMPLE_FIELD") or next(iter(shared), None)
        if not key or not any(names):
            raise IsofactError(
                f"The two tables need a column in common. Name it in {option('LOCATION_FIELD')} and "
                f"{option('LOCATIONS_FIELD')}."
            )
        places = located(
            names, list(map(text_of, source.field(key).entries)), coordinates(source, own), option("LOCATIONS")
        )
    else:
        own, places = dict(columns), coordinates(source, columns)
        if (is_missing := np.isnan(places).any(axis=1)).any():  # Often only a location's first row has them.
            places = np.where(is_missing[:, None], located(names, names, places, "the table"), places)
    if np.isnan(places).any(axis=1).all():
        raise IsofactError(
            f"No row has coordinates. Name their columns in {option('X_FIELD')} and {option('Y_FIELD')}, or give "
            f"{option('LOCATIONS')} whose names are the table's own."
        )
    crs = request["CRS"] or source.crs
    if request["CRS"] and source.crs.wkt and np.isfinite(source.places[:, :2]).any():
        places = request.projections.between(source.crs, crs)(places)
    if not crs.wkt and own.get("X_FIELD", "").lower().startswith(("lon", "lng")):
        note(f"Took '{own['X_FIELD']}' as WGS 84 degrees.")
        return places, request.projections.define("EPSG:4326")
    if not crs.wkt:
        warn(f"The coordinates have no CRS, so the samples will not line up with other layers. Give {option('CRS')}.")
    return places, crs


def _wanted_rows(request: Request, rows: Rows, fields: Mapping[str, Field]) -> Array:
    kept = ~is_quality_check(fields["TYPE_FIELD"]) if "TYPE_FIELD" in fields else np.ones(len(rows.places), dtype=bool)
    if not kept.all():
        note(f"Left out {counted(int(np.sum(~kept)), 'row')} of blanks, spikes and standards.")
    if len(lost := np.flatnonzero(kept & np.isnan(rows.places).any(axis=1))):
        names = dict.fromkeys(rows.locations[row] or rows.samples[row] or f"row {row + 1}" for row in lost)
        warn(
            f"Skipped {counted(len(lost), 'row')} with no coordinates: "
            f"{', '.join(list(names)[:8])}{', ...' * (len(names) > 8)}."
        )
        kept[lost] = False
    if rows.depths is not None and (unknown := int(np.sum(kept & np.isnan(rows.depths[:, 0])))):
        warn(f"There is no depth in {counted(unknown, 'row')}.")
    if span := request["DEPTHS"]:
        if len(span) != 2 or rows.depths is None:
            raise IsofactError(
                f"{option('DEPTHS')} takes two depths, such as 0, 0.5, and a table with {option('FROM_FIELD')}."
            )
        middles = rows.depths.mean(axis=1)
        kept &= (middles >= min(span)) & (middles <= max(span))
        note(f"Kept the {counted(int(kept.sum()), 'row')} whose middles are {min(span):g} to {max(span):g} m deep.")
    if request["DATES"] == "latest":
        if rows.dates is None:
            raise IsofactError(
                f"The table has no dates to choose the latest from. Name them in {option('DATE_FIELD')}."
            )
        depths = rows.places if rows.depths is None else rows.depths
        keys = [
            f"{place}{depth}{text_of(name).lower()}"
            for place, depth, name in zip(rows.places.tolist(), depths.tolist(), fields["ANALYTE_FIELD"].entries)
        ]
        latest: dict[str, str] = {}
        for row in np.flatnonzero(kept):
            latest[keys[row]] = max(latest.get(keys[row], ""), rows.dates[row])
        kept &= np.array([latest.get(key) == day for key, day in zip(keys, rows.dates)])
        note(f"Kept the {counted(int(kept.sum()), 'row')} that are the latest for their place, depth and analyte.")
    return kept
