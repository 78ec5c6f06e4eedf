"""The model of a variable whose values are classes."""

from __future__ import annotations

from typing import NamedTuple

from ..laws.law import Law
from ..runtime.arrays import Array
from ..variogram.structures import Variogram


class CategoryModel(NamedTuple):
    """The law numbers the classes in its own order, which is by their shares unless the user has given one."""

    law: Law
    variogram: Variogram
    shares: Array  # of each class, declustered
    ranked: Array  # the class that has each of the law's numbers
