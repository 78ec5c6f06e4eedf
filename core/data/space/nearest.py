"""The nearest points to some targets, with ties settled so that the result is the same on every machine."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...runtime.arrays import Array


def squared_distances(points: Array, found: Array, targets: Array) -> Array:
    total = np.zeros(found.shape)
    for axis in range(points.shape[1]):
        total += (targets[:, axis, None] - points[found, axis]) ** 2
    return total


def only_allowed(points: Array, targets: Array, found: Array, radius: float | None, without: Array | None) -> Array:
    """Put -1 for each neighbour that is past the radius, or is the one that its target must do `without`."""
    if radius is not None:
        found = np.where(squared_distances(points, found, targets) <= radius**2, found, -1)
    return found if without is None else np.where(found == without[:, None], -1, found)


def nearest_in_numpy(tree: cKDTree, targets: Array, count: int, spare: int = 1) -> Array:
    """Return the `count` nearest points of the tree to each target, nearest first.

    Where the last place is tied, the search is widened until the tie can be settled by index.
    """
    asked = min(count + spare, tree.n)
    distance, found = (part.reshape(len(targets), asked) for part in tree.query(targets, asked))
    tied = np.flatnonzero((np.diff(distance, axis=1) <= 1e-12 * distance[:, 1:]).any(axis=1))
    rank = np.lexsort((found[tied], squared_distances(tree.data, found[tied], targets[tied])))
    found[tied] = np.take_along_axis(found[tied], rank, axis=1)
    result = np.ascontiguousarray(found[:, :count], dtype=np.int64)
    unsettled = distance[:, -1] <= distance[:, count - 1] * (1 + 1e-12)
    if asked < tree.n and unsettled.any():
        result[unsettled] = nearest_in_numpy(tree, targets[unsettled], count, 8 * spare)
    return result
