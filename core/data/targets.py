"""The places at which a result is wanted, with what is known there."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..runtime.arrays import Array

ZONE = "zone"  # the name of the covariate that says which zone a place is in
UNKNOWN_VALUE = -1e200  # It stands for an empty entry in a field. NaN would mean that the place gets no result.


class Covariate(Protocol):
    """This is a variable that is known everywhere, and that the mean follows. A `Raster` is one."""

    @property
    def name(self) -> str: ...

    @property
    def resolution(self) -> float:
        """The shortest distance over which it can change, in the samples' CRS."""

    @property
    def classes(self) -> Mapping[float, str] | None:
        """The label of each code that has one, if its values are classes, and None if they are numbers."""

    def at(self, points: Array) -> Array:
        """Return its value at each point, or NaN where it has none."""


def covariates_at(covariates: Sequence[Covariate], points: Array) -> Array:
    """Return a row for each point, with a column for each covariate."""
    return np.column_stack([np.empty((len(points), 0)), *(covariate.at(points) for covariate in covariates)])


@dataclass(frozen=True, eq=False)
class Targets:
    """These are points or, with a `support`, blocks.

    The support has a row for each node of a block: its offset from the centre.
    """

    points: Array  # [target, axis], in the samples' CRS
    covariates: Array  # [target, covariate] or, for blocks, [target, node, covariate]
    support: Array | None = None

    @classmethod
    def at(cls, points: Array, covariates: Sequence[Covariate] = (), support: Array | None = None) -> Targets:
        nodes = points if support is None else points[:, None] + support
        values = covariates_at(covariates, nodes.reshape(-1, points.shape[1]))
        return cls(points, values.reshape(*nodes.shape[:-1], len(covariates)), support)

    def __len__(self) -> int:
        return len(self.points)

    def only(self, kept: Array | slice) -> Targets:
        return Targets(self.points[kept], self.covariates[kept], self.support)

    @property
    def nodes(self) -> Targets:
        """The nodes of all the blocks as points, block by block. Points are their own nodes."""
        if self.support is None:
            return self
        points = (self.points[:, None] + self.support).reshape(-1, self.points.shape[1])
        return Targets(points, self.covariates.reshape(len(points), self.covariates.shape[-1]))

    @property
    def is_placed(self) -> Array:
        return np.asarray(np.isfinite(sum(self.points.T)))  # numpy is slow to sum along a short axis

    @property
    def has_covariates(self) -> Array:
        return np.isfinite(self.covariates.sum(axis=tuple(range(1, self.covariates.ndim))))


def class_code(label: str) -> float:
    """Return the number that stands for a class: its own if it is one, and otherwise a checksum of its text.

    So a class has the same code in a field, a raster, a polygon layer and a model file. Case and spacing do not matter.
    """
    text = " ".join(label.casefold().split())
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    return 2.0**40 + zlib.crc32(text.encode())
