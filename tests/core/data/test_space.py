import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import Point, box, mapping
from shapely.ops import unary_union

from isofact.core.data.space.crs import Crs, metric_crs_for
from isofact.core.data.space.grid import choose_grid
from isofact.core.data.space.polygons import Region


@given(st.floats(1e-2, 1e7), st.floats(0, 1), st.floats(-1e7, 1e7))
def test_the_default_grid_holds_every_sample_in_200_to_500_cells(side, aspect, offset):
    points = offset + np.array([[0, 0], [side, side * aspect]])
    grid = choose_grid(points, Crs())
    assert 200 <= grid.columns <= 500
    slack = 1e-5 * grid.width
    assert (points >= np.array(grid.box[:2]) - slack).all()
    assert (points <= np.array(grid.box[2:]) + slack).all()


def test_a_region_is_the_union_of_its_polygons():
    shapes = [Point(40, 40).buffer(35).difference(Point(45, 45).buffer(12)), box(50, 42, 95, 60), box(70, 80, 90, 99)]
    x, y = np.arange(0.3, 100, 2), np.arange(99.7, 0, -2)
    union = unary_union(shapes)
    assert Region.of(map(mapping, shapes)).contains(x, y).tolist() == [
        [union.contains(Point(i, j)) for i in x] for j in y
    ]


@pytest.mark.parametrize(
    ("degrees", "expected"),
    [
        ([[5.7, 50.9], [5.8, 51]], "EPSG:32631"),
        ([[179.9, -17], [-179.95, -17.1]], "EPSG:32760"),
        ([[289, -33], [289.5, -33]], "EPSG:32719"),
        ([[170, 60], [-150, 70]], "+proj=laea +lat_0=65.00 +lon_0=-170.00"),
    ],
)
def test_the_metric_crs(degrees, expected):
    assert metric_crs_for(np.array(degrees))[0].startswith(expected)
