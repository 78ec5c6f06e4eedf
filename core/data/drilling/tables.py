"""Reads the three tables of a drill-hole database. An error names the hole and the row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NoReturn

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import IsofactError
from ...runtime.messages import muted, note, option
from ..columns import find_columns, require_column
from ..laboratory.sampling import name_key
from ..layers import PointLayer
from ..survey.attributes import text_of
from ..survey.numbers import read_column

_HOLE = {"HOLE_FIELD": "bhid holeid dhid hole holename holeno holenumber drillhole drillholeid borehole ddh id name"}
_ANGLES = {"AZIMUTH_FIELD": "az azimuth azi azim azm brg bearing azimuthgrid", "DIP_FIELD": "dip inclination incl inc"}
COLLAR = {
    **_HOLE,
    "X_FIELD": "xcollar collarx x east easting xcoord locationx collareast xloc",
    "Y_FIELD": "ycollar collary y north northing ycoord locationy collarnorth yloc",
    "Z_FIELD": "zcollar collarz z rl elevation elev zcoord locationz collarrl zloc altitude height",
    **_ANGLES,
}
SURVEY = {**_HOLE, "AT_FIELD": "at depth distance surveydepth measureddepth md dist depthat from", **_ANGLES}
ASSAY = {
    **_HOLE,
    "FROM_FIELD": "from depthfrom fromdepth mfrom sampfrom samplefrom top start",
    "TO_FIELD": "to depthto todepth mto sampto sampleto bottom base end",
}


class HoleTable:
    """`rows` has the rows of each hole, by a key that ignores case and spacing."""

    def __init__(self, layer: PointLayer, what: str, known: Mapping[str, str], given: Mapping[str, str | None]) -> None:
        self.layer, self.what, self._names = layer, what, layer.attributes.names
        has = {name.lower() for name in self._names}  # The hole's column may have another name in each table.
        given = {role: name for role, name in given.items() if role != "HOLE_FIELD" or str(name).lower() in has}
        self.columns = find_columns(self._names, given, known)
        require_column(self.columns, "HOLE_FIELD", f"the hole in the {what}", self._names)
        note(f"In the {what}: " + "; ".join(f"'{name}' as {option(role)}" for role, name in self.columns.items()) + ".")
        self.holes = [text_of(entry) for entry in layer.field(self.columns["HOLE_FIELD"]).entries]
        self.rows: dict[str, list[int]] = defaultdict(list)
        for row, hole in enumerate(self.holes):
            self.rows[name_key(hole)].append(row)
        for row in self.rows.pop("", ()):
            if any(text_of(layer.field(name).entries[row]) for name in self.columns.values()):
                raise IsofactError(f"Row {row + 1} of the {what} names no hole. Fill it in, or delete the row.")
        self.rows = dict(self.rows)

    def numbers(self, role: str, meaning: str) -> Array:
        """Return a column that every hole's row must have a number in."""
        require_column(self.columns, role, f"{meaning} in the {self.what}", self._names)
        field = self.layer.field(self.columns[role])
        with muted():
            values = read_column(field.entries, field.name).values
        self.require(np.isfinite(values), f"has no number in '{field.name}'")
        return values

    def require(self, holds: Array, fault: str) -> None:
        for row in np.flatnonzero(~holds):
            if self.holes[row]:
                self.refuse(int(row), fault)

    def refuse(self, row: int, fault: str) -> NoReturn:
        raise IsofactError(
            f"The hole '{self.holes[row]}' {fault}, in row {row + 1} of the {self.what}. Correct it, or delete the row."
        )
