import numpy as np
import pytest
from synthetic import site, warnings_heard

from isofact.core.inference.variograms.fitting import fit_lags
from isofact.core.inference.variograms.study import StudyOptions, study_variogram
from isofact.core.runtime.errors import IsofactError
from isofact.core.runtime.messages import current_log
from isofact.core.runtime.tasks import using_workers
from isofact.core.variogram import flexible
from isofact.core.variogram.experimental import LagOptions, experimental_variogram
from isofact.core.variogram.flexible import flexible_lags
from isofact.core.variogram.pairs import Direction
from isofact.core.variogram.text import parse_variogram

pytestmark = pytest.mark.parametrize("method", ["self-organizing map", "k-means"])


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_lag_is_the_mean_of_its_pairs_and_none_is_lost(method, dimension):
    points, _ = site(120, dimension=dimension)
    slope = np.array([0.3, -0.2, 0.1])[:dimension]
    cloud = flexible_lags(points, points @ slope, LagOptions(max_distance=500), method, 45)
    (every,) = experimental_variogram(points, points @ slope, LagOptions(1, 500))
    assert len(cloud.vectors) == cloud.lags.pairs.sum() == every.pairs[0]
    assert cloud.lags.pairs.min() >= 45
    for row, centre in enumerate(cloud.lags.centres):
        own = cloud.vectors[cloud.row == row]
        assert centre == pytest.approx(own.mean(axis=0))
        assert cloud.lags.distance[row] == pytest.approx(np.linalg.norm(own, axis=1).mean())
        assert cloud.lags.value[row] == pytest.approx(np.mean((own @ slope) ** 2) / 2)
    even_share = cloud.vectors.std() / len(cloud.lags.number) ** (1 / dimension)
    assert np.std(cloud.vectors - cloud.lags.centres[cloud.row]) < 1.5 * even_share


def test_clusters_depend_on_the_places_alone(method):
    points, values = site(150)
    order = np.random.default_rng(0).permutation(150)
    with using_workers(1):
        one = flexible_lags(points, values, LagOptions(), method, 30).lags
    with using_workers(3):
        two = flexible_lags(points[order], np.log(values[order]), LagOptions(), method, 30).lags
    assert (one.centres == two.centres).all()


def test_a_direction_takes_the_centres_in_its_cone_and_band(method):
    cloud = flexible_lags(*site(200), LagOptions(), method, 30)
    east, north = cloud.lags.vectors(2).T
    in_cone = np.abs(east) <= np.abs(north) * np.tan(np.pi / 6)
    wide, narrow, opposite = cloud.along([Direction(0, 0, 30), Direction(0, 0, 30, 80), Direction(180, 0, 30)])
    assert wide.number.tolist() == opposite.number.tolist() == cloud.lags.number[in_cone].tolist()
    assert narrow.number.tolist() == cloud.lags.number[in_cone & (np.abs(east) <= 80)].tolist()
    assert 0 < len(narrow.number) < len(wide.number)
    with pytest.raises(IsofactError, match="TOLERANCE"):
        cloud.along([Direction(0, 0, 1e-3, 1e-6)])


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("0.2 nugget + 0.8 exponential(400, 200, azimuth=135)", 2),
        ("30 nugget + 70 spherical(450, 150, azimuth=20)", 2),
        ("0.1 nugget + 0.9 spherical(600, 400, 250, azimuth=70)", 3),
    ],
)
def test_a_fit_to_all_centres_finds_the_anisotropy(method, text, dimension):
    (points, values), truth = site(200, dimension=dimension), parse_variogram(text)
    lags = flexible_lags(points, values, LagOptions(), method, 30).lags
    found = fit_lags(points, [lags._replace(value=truth.gamma(lags.vectors(dimension)))], None)
    assert found.structures[0].shape == truth.structures[0].shape
    assert found.structures[0].numbers == pytest.approx(truth.structures[0].numbers, rel=0.02)


def test_a_line_a_grid_and_repeated_places(method):
    line = np.column_stack([np.zeros(80), np.arange(80.0)])
    grid = np.indices((9, 9)).reshape(2, -1).T.astype(float)
    for points in (line, grid, np.repeat(grid, 2, axis=0)):
        values = np.sin(points.sum(axis=1) / 3) + np.random.default_rng(1).normal(0, 0.1, len(points))
        study = study_variogram(points, values, StudyOptions(lag_method=method))
        assert np.isfinite([*study.lags[0].value, study.model.sill]).all()
        assert len(study.model.structures[0].ranges) == (1 if points is line else 2)


def test_few_samples_and_many(method, monkeypatch):
    assert study_variogram(*site(20), StudyOptions(lag_method=method)).model is None
    assert "No model was fitted" in warnings_heard()
    with pytest.raises(IsofactError, match="MIN_PAIRS"):
        flexible_lags(*site(6), LagOptions(), method, 30)
    monkeypatch.setattr(flexible, "MOST_SAMPLES", 50)
    assert flexible_lags(*site(200), LagOptions(max_distance=2e3), method, 30).lags.pairs.sum() == 50 * 49 / 2
    assert any("50 samples chosen at random" in message.text for message in current_log().messages)
