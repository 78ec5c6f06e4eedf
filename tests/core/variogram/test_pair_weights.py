import numpy as np
import pytest
from scipy.special import ndtri
from synthetic import covariance, gaussian_field, warnings_heard

from isofact.core.data.survey.declustering import cell_sizes, cell_weights
from isofact.core.inference.variograms.fitting import fit_lags
from isofact.core.runtime.cancelling import cancellable
from isofact.core.runtime.errors import CancelledError, IsofactError
from isofact.core.runtime.messages import current_log
from isofact.core.runtime.tasks import using_workers
from isofact.core.variogram import pair_weights
from isofact.core.variogram.experimental import LagOptions, Lags, experimental_variogram
from isofact.core.variogram.pair_variance import PairVariance, sample_covariance, unbiased_columns
from isofact.core.variogram.pair_weights import weighted_lags
from isofact.core.variogram.pairs import Direction
from isofact.core.variogram.text import parse_variogram

TEXT = "0.2 nugget + 0.8 spherical(5)"
MODEL, NUGGET = parse_variogram(TEXT), parse_variogram("1 nugget")


def on_a_line(*x):
    return np.column_stack([x, np.zeros(len(x))])


def clumps(dimension=2, seed=0):
    random = np.random.default_rng(seed)
    middles = np.repeat(random.uniform(2, 13, (3, dimension)), 20, axis=0)
    return np.vstack([random.uniform(0, 15, (60, dimension)), random.normal(middles, 0.5)])


def pairs_between(points, low, high):
    a, b = np.triu_indices(len(points), 1)
    h = np.linalg.norm(points[a] - points[b], axis=1)
    return a[(h > low) & (h <= high)], b[(h > low) & (h <= high)]


def squared_covariances(text, points, a, b):
    increments = np.eye(len(points))[a] - np.eye(len(points))[b]
    return (increments @ covariance(text, points) @ increments.T) ** 2


def test_a_pure_nugget_on_a_row():
    values = np.array([0.0, 1, 3, 7])
    (lags,) = weighted_lags(on_a_line(0, 1, 2, 3), values, LagOptions(1, 1), NUGGET)
    assert lags.value[0] == pytest.approx(np.diff(values) ** 2 / 2 @ [3 / 8, 1 / 4, 3 / 8])
    assert lags.error[0] ** 2 == pytest.approx(0.875)


def test_a_pure_nugget_on_a_grid():
    points = np.indices((5, 5)).reshape(2, -1).T.astype(float)
    a, b = pairs_between(points, 0, 1)
    system = PairVariance(sample_covariance(NUGGET, points), a, b)
    weights, variance = system.least(unbiased_columns(points[b] - points[a]))
    assert (variance, system.of(np.full(40, 1 / 40))) == pytest.approx((0.10638453, 0.10875), abs=1e-8)
    assert (weights[a == 0][0], weights[a == 12][0]) == pytest.approx((0.032723, 0.021088), abs=1e-6)


@pytest.mark.parametrize(
    ("columns", "expected", "variance", "mean"),
    [
        (1, [0.324023, 0.083257, 0.074441, 0.315894, 0.202385], 0.27111329, 0.644532),
        (4, [0.204931, 0.182588, 0.171893, 0.195069, 0.245518], 0.29206727, 0.684074),
    ],
)
def test_five_pairs_with_and_without_the_length_held(columns, expected, variance, mean):
    points, model = on_a_line(0, 1, 1.5, 2.5, 4), parse_variogram("0.2 nugget + 0.8 spherical(3)")
    a, b = np.array([[0, 0, 1, 2, 3], [1, 2, 3, 3, 4]])
    vectors = points[b] - points[a]
    system = PairVariance(sample_covariance(model, points), a, b)
    weights, found = system.least(unbiased_columns(vectors)[:, :columns])
    assert [*weights, weights @ model.gamma(vectors)] == pytest.approx([*expected, mean], abs=1e-6)
    assert found == pytest.approx(variance, abs=1e-8)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("span", [(0, 0.7), (2, 5)])
def test_conjugate_gradients_near_the_exact_optimum(dimension, span):
    points = clumps(dimension)
    a, b = pairs_between(points, *span)
    m, f = squared_covariances(TEXT, points, a, b), unbiased_columns(points[b] - points[a])
    least = f.mean(axis=0) @ np.linalg.solve(f.T @ np.linalg.solve(m, f), f.mean(axis=0)) / 2
    weights, variance = PairVariance(sample_covariance(MODEL, points), a, b).least(f)
    assert weights @ f == pytest.approx(f.mean(axis=0), abs=1e-12)
    assert variance == pytest.approx(weights @ m @ weights / 2)
    assert least * (1 - 1e-9) <= variance < 1.1 * least < m.mean() / 2


def test_simulated_fields_show_no_bias_and_the_stated_error():
    points, count = clumps(), 6000
    fields = gaussian_field(TEXT, points, np.random.default_rng(1), count)
    a, b = pairs_between(points, 0, 1.5)
    halves, truth = (fields[a] - fields[b]) ** 2 / 2, MODEL.gamma(points[b] - points[a]).mean()
    system, f = PairVariance(sample_covariance(MODEL, points), a, b), unbiased_columns(points[b] - points[a])
    values, sum_only = (system.least(kept)[0] @ halves for kept in (f, f[:, :1]))
    (lags,) = weighted_lags(points, fields, LagOptions(1, 1.5), MODEL)
    assert lags.value[0] == pytest.approx(values.mean(), rel=1e-6)
    assert abs(values.mean() - truth) < 4 * values.std() / np.sqrt(count) < abs(sum_only.mean() - truth)
    squares = (values - values.mean()) ** 2
    tolerance = 4 * squares.std() / np.sqrt(count)
    assert abs(squares.mean() - lags.error[0] ** 2) < tolerance < halves.mean(axis=0).var() - lags.error[0] ** 2


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("most", [3000, 10])
def test_the_same_pairs_in_any_order_unit_and_number_of_threads(dimension, most, monkeypatch):
    monkeypatch.setattr(pair_weights, "MOST_OPTIMAL", most)
    random, points = np.random.default_rng(2), clumps(dimension)
    values, order = gaussian_field(TEXT, points, random), random.permutation(len(points))
    options = LagOptions(4, 8, [Direction(30, 0, 40, 3), Direction(120)])
    with using_workers(1):
        one = weighted_lags(points, values, options, MODEL)
    with using_workers(3):
        two = weighted_lags(points[order], 1e6 * values[order], options, MODEL.scaled(1e12))
    for plain, first, second in zip(experimental_variogram(points, values, options), one, two):
        assert first.pairs.tolist() == plain.pairs.tolist()
        assert [*second.value, *second.error] == pytest.approx([*(1e12 * first.value), *(1e12 * first.error)])


def test_a_negative_value_falls_back_to_equal_weights():
    points, model, options = clumps(), parse_variogram("1 spherical(5)"), LagOptions(1, 2)
    a, b = pairs_between(points, 0, 2)
    system = PairVariance(sample_covariance(model, points), a, b)
    weights = system.least(unbiased_columns(points[b] - points[a]))[0]
    increments = np.eye(len(points))[a] - np.eye(len(points))[b]
    sizes, vectors = np.linalg.eigh(increments.T @ (weights[:, None] * increments))
    assert sizes[0] < -1e-6
    (lags,) = weighted_lags(points, vectors[:, 0], options, model)
    assert lags.value == pytest.approx(experimental_variogram(points, vectors[:, 0], options)[0].value)
    assert lags.error[0] ** 2 == pytest.approx(system.of(np.full(len(a), 1 / len(a))))
    assert "negative value at lag 1" in warnings_heard()


def test_many_samples_take_the_product_of_cell_weights(monkeypatch):
    monkeypatch.setattr(pair_weights, "MOST_OPTIMAL", 100)
    points = clumps()
    values = gaussian_field(TEXT, points, np.random.default_rng(3), 2)
    (lags,) = weighted_lags(points, values, LagOptions(3, 4.5), MODEL)
    cells = cell_weights(points, cell_sizes(points))
    for lag in range(3):
        a, b = pairs_between(points, 1.5 * lag, 1.5 * lag + 1.5)
        weights, m = cells[a] * cells[b] / (cells[a] @ cells[b]), squared_covariances(TEXT, points, a, b)
        assert lags.value[lag] == pytest.approx(weights @ np.mean((values[a] - values[b]) ** 2, axis=1) / 2)
        rows, exact = m @ weights, weights @ m @ weights
        spread = np.sqrt(4 * weights @ (rows - exact) ** 2 / 800 + 2 * weights @ m**2 @ weights / 800**2)
        wrong = weights @ squared_covariances("1 gaussian(15)", points, a, b) @ weights
        assert abs(2 * lags.error[lag] ** 2 - exact) < 4 * spread < abs(wrong - exact)
    assert "cell weights" in current_log().messages[0].text


def test_samples_at_one_place_need_no_nugget():
    points = np.repeat(clumps()[:40], 2, axis=0)
    values = np.repeat(np.random.default_rng(4).normal(size=40), 2)
    (lags,) = weighted_lags(points, values, LagOptions(5), parse_variogram("1 gaussian(5)"))
    assert np.isfinite(lags.value).all()
    assert (lags.error > 0).all()


def test_least_squares_fits_given_lags_by_their_errors():
    points, h = clumps(), np.arange(1, 9.0)
    gamma = MODEL.gamma(on_a_line(*h))
    gamma[1] += 0.4
    lags = Lags(None, np.arange(1, 9), np.full(8, 100.0), h, gamma)
    template = parse_variogram("? nugget + ? spherical(?)")
    doubted, trusted = (
        fit_lags(points, [given], template) for given in (lags._replace(error=np.where(h == 2, 100, 0.01)), lags)
    )
    assert (*doubted.sills, doubted.reach) == pytest.approx((0.2, 0.8, 5), rel=0.01)
    assert trusted.reach < 4


@pytest.mark.parametrize(("probability", "expected"), [(0.5, 1 / 6), (0.9, 0.06759848)])
def test_the_indicator_variogram_of_scores(probability, expected):
    count = 6000
    points = np.column_stack([np.repeat(10.0 * np.arange(count), 2), np.tile([0.0, 1], count)])
    options, tolerance = LagOptions(1, 1, (), "indicator", ndtri(probability)), 4 * np.sqrt(expected / 2 / count)
    for rho, agrees in ((0.5, True), (0.9, False)):
        scores = np.random.default_rng(6).multivariate_normal([0, 0], [[1, rho], [rho, 1]], count).ravel()
        assert (abs(experimental_variogram(points, scores, options)[0].value[0] - expected) < tolerance) == agrees


def test_refusals_and_cancelling():
    points = clumps()
    for options, cause in (
        (LagOptions(estimator="madogram"), "ESTIMATOR"),
        (LagOptions(201), "Lower LAGS"),
        (LagOptions(3, 1e-6), "MAX_DISTANCE"),
    ):
        with pytest.raises(IsofactError, match=cause):
            weighted_lags(points, points[:, 0], options, MODEL)
    with pytest.raises(CancelledError), cancellable(lambda: True):
        weighted_lags(points, points[:, 0], LagOptions(), MODEL)
