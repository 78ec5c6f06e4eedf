import numpy as np
import pytest
from synthetic import site

from isofact.core.variogram.experimental import LagOptions, experimental_variogram, variogram_map
from isofact.core.variogram.pairs import Direction


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [("variogram", 1.875), ("madogram", 0.875), ("indicator", 0.375), ("correlogram", 1.008403)],
)
def test_five_points_in_a_line(estimator, expected, backend):
    points = np.column_stack([0.1 * np.arange(5), np.zeros(5)])
    (lags,) = experimental_variogram(points, np.array([1.0, 3, 2, 5, 4]), LagOptions(1, 0.1, (), estimator, 2))
    assert (lags.pairs[0], lags.value[0]) == pytest.approx((4, expected), abs=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_directions_equal_a_sum_over_all_pairs(dimension, backend):
    points, values = site(700, dimension=dimension)
    direction = Direction(70, 25 * (dimension == 3), 30, 90)
    (lags,) = experimental_variogram(points, values, LagOptions(6, 300, [direction]))
    a, b = np.triu_indices(700, 1)
    h = np.linalg.norm(points[a] - points[b], axis=1)
    along = np.abs((points[a] - points[b]) @ direction.axis[:dimension])
    inside = (along >= h * np.cos(np.pi / 6)) & (h**2 - along**2 <= 90**2)
    for number, pairs, distance, value in zip(*lags[1:5]):
        used = inside & (np.ceil(h / 50) == number)
        assert (pairs, distance, value) == pytest.approx(
            (used.sum(), h[used].mean(), np.mean((values[a] - values[b])[used] ** 2) / 2)
        )
    assert len(lags.number) == 6


def test_map_equals_a_sum_over_all_pairs(backend):
    points, values = site(400)
    surface = variogram_map(points, values, LagOptions(max_distance=333))
    cells = np.rint((points[:, None] - points) / 33.3)
    for row, column in ((0, 20), (3, 8), (10, 11), (20, 20)):
        used = (cells == (column - 10, 10 - row)).all(axis=2)
        assert surface.pairs[row, column] == used.sum()
        assert surface.value[row, column] == pytest.approx(np.mean((values[:, None] - values)[used] ** 2) / 2)
