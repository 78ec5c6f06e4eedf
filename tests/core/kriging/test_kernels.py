"""Each kernel against its numpy twin, at sizes that do and do not fill whole sets of lanes."""

import numpy as np
import pytest
from synthetic import solve_kriging

from isofact.core.kriging.engine import Kriging, SampleLocations
from isofact.core.kriging.search import Neighbourhood
from isofact.core.kriging.vecchia import Whitener
from isofact.core.runtime import acceleration
from isofact.core.variogram.pairs import Binning, Direction, pair_sums
from isofact.core.variogram.text import parse_variogram

pytest.importorskip("numba")

TEXTS = [
    "0.1 nugget + 0.9 spherical(400, 200, azimuth=30)",
    "0.05 nugget + 0.3 exponential(90) + 0.3 gaussian(300) + 0.3 cubic(500)",
    "0.1 nugget + 0.5 matern(300, nu=1.5) + 0.4 matern(600, nu=0.8)",
]


@pytest.fixture
def both(monkeypatch):
    def run(job):
        results = []
        for switch in ("off", "always"):
            monkeypatch.setenv("ISOFACT_NUMBA", switch)
            results.append(job())
        assert not acceleration._failure
        return results

    return run


@pytest.mark.parametrize(
    "neighbourhood", [Neighbourhood(), Neighbourhood(5), Neighbourhood(33), Neighbourhood(16, 45.0)], ids=str
)
@pytest.mark.parametrize(
    ("text", "dimension", "sets", "drifts", "is_block"),
    [(TEXTS[0], 2, 1, 0, False), (TEXTS[1], 2, 19, 3, False), (TEXTS[2], 3, 2, 1, True)],
)
def test_kriging_is_the_same(both, neighbourhood, text, dimension, sets, drifts, is_block):
    random, sides = np.random.default_rng(0), [1000, 1000, 40][:dimension]
    points, values = random.random((1500, dimension)) * sides, random.normal(size=(1500, sets))
    close = 0.5 + 0.1 * random.random((601, dimension))  # These share most of their neighbours.
    targets = np.vstack([close * sides, random.random((50, dimension)) * sides, points[:7]])
    drifts = min(drifts, 1) if neighbourhood.radius or neighbourhood.count == 5 else drifts
    offsets, errors = random.normal(0, 5, (3, dimension)) if is_block else None, 0.05 * random.random(1500)

    def drift(places):
        return np.column_stack([np.ones(len(places)), places[:, :2] / 1000])[:, :drifts]

    def job():
        locations = SampleLocations(points, neighbourhood, len(targets))
        assert bool(locations.tiling) == (neighbourhood.count is None)
        return Kriging(locations, parse_variogram(text), values, drift(points), errors).at(
            targets, drift(targets), offsets
        )

    plain, compiled = both(job)
    np.testing.assert_allclose(compiled.estimate, plain.estimate, atol=1e-8)
    np.testing.assert_allclose(compiled.variance, plain.variance, atol=1e-8)


def test_targets_that_share_their_neighbours_each_get_the_textbook_answer(backend):
    random = np.random.default_rng(1)
    points, values, targets = (
        random.uniform(0, 1000, (60, 2)),
        random.normal(size=60),
        random.uniform(400, 520, (150, 2)),
    )
    kriging = Kriging(SampleLocations(points, Neighbourhood(12), 150), parse_variogram(TEXTS[0]), values)
    nearest = np.sort(np.argsort(np.linalg.norm(points - targets[:, None], axis=2), axis=1)[:, :12], axis=1)
    assert 5 < len(np.unique(nearest, axis=0)) < 75
    expected = [solve_kriging(TEXTS[0], points[own], values[own], target) for own, target in zip(nearest, targets)]
    found = kriging.at(targets)
    np.testing.assert_allclose(np.column_stack([found.estimate[0], found.variance]), expected, atol=1e-10)


@pytest.mark.parametrize("text", TEXTS)
def test_with_every_predecessor_vecchia_is_exact_for_samples_with_errors(both, text):
    random = np.random.default_rng(2)
    points, values, errors = random.uniform(0, 1000, (37, 2)), random.normal(size=(37, 2)), random.random(37)
    variogram = parse_variogram(text).scaled(3.0)
    covariance = variogram.covariance(points, points) + np.diag(variogram.nugget + errors)
    for white, deviations in both(lambda: Whitener(points, 0, 36).whiten(variogram, values, errors)):
        assert white.T @ white == pytest.approx(values.T @ np.linalg.solve(covariance, values), rel=1e-7)
        assert 2 * np.log(deviations).sum() == pytest.approx(np.linalg.slogdet(covariance)[1], abs=1e-6)


@pytest.mark.parametrize("direction", [None, Direction(45.0), Direction(90.0, 0.0, 30.0, 4.0)], ids=str)
@pytest.mark.parametrize("absolute", [False, True])
def test_pairs_on_the_borders_of_lags_are_counted_alike(both, direction, absolute):
    points = np.indices((40, 33)).reshape(2, -1).T.astype(float)
    values = np.random.default_rng(3).normal(size=len(points))
    plain, compiled = both(lambda: pair_sums(points, values, Binning(5.0, 6, direction), absolute))
    assert plain[:, 0].min() > 1000
    np.testing.assert_array_equal(compiled[:, 0], plain[:, 0])
    np.testing.assert_allclose(compiled[:, 1:3], plain[:, 1:3], rtol=1e-11)
