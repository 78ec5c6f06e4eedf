"""Neighbours among the points that come earlier in an order."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..progress import check_running
from .search import nearest_in_numpy


def doublings(count: int) -> list[range]:
    return [range(2**k - 1, min(2 ** (k + 1) - 1, count)) for k in range(count.bit_length())]


def predecessors(points: Array, count: int, most_each: int | None = None) -> tuple[Array, Array]:
    """Row numbers, and the nearest earlier rows of each (-1 where it has too few). The rows are in a random order.

    With `most_each`, only so many rows are taken from each doubling of the order.
    """
    rows, neighbours = [], []
    for doubling in doublings(len(points)):
        check_running()
        own = np.array(doubling[:most_each])
        known = points[: own[-1] + 1]
        found = nearest_in_numpy(cKDTree(known), known[own], min(4 * count, len(known)))
        earlier_first = np.argsort(found >= own[:, None], axis=1, kind="stable")[:, :count]
        found = np.take_along_axis(found, earlier_first, axis=1)
        rows.append(own)
        neighbours.append(np.full((len(own), count), -1))
        neighbours[-1][:, : found.shape[1]] = np.where(found < own[:, None], found, -1)
    return np.concatenate(rows), np.concatenate(neighbours)
