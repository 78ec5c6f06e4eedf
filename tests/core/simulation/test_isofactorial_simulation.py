"""The sequential method is approximate, so it is held to its known results, and to 1 only where it is unbiased."""

import numpy as np
import pytest
from isofactorial import (
    FAR_AWAY,
    GRID,
    NUGGET,
    PLAIN,
    along_both,
    ensemble_crps,
    exact_field,
    model_of,
    ratios,
    sampled,
    sequential,
)
from scipy.special import ndtr
from synthetic import realizations, warnings_heard

from isofact.core.data.space.grid import Grid
from isofact.core.kriging.factors import Configuration, FactorKriging
from isofact.core.kriging.search import Neighbourhood
from isofact.core.laws.bivariate import expected, measured
from isofact.core.laws.classes import classes_of
from isofact.core.runtime import acceleration
from isofact.core.simulation import methods
from isofact.core.simulation.classes import draw_in_numpy
from isofact.core.simulation.options import SimulationOptions
from isofact.core.simulation.reproduction import Reproduction
from isofact.core.transform.anamorphosis import Exponential


@pytest.fixture(autouse=True)
def _compiled(monkeypatch):
    monkeypatch.setenv("ISOFACT_NUMBA", "always")


@pytest.mark.parametrize(
    ("law", "variogram", "variance", "own", "leeway", "indicators"),
    [
        ("bigaussian", PLAIN, 1.17, [2.20, 1.66, 1.27], 0.1, [1.19, 1.16, 1.20]),
        ("bigamma(0.5)", PLAIN, 1.34, [2.61, 1.95, 1.46], 0.45, [1.07, 1.10, 1.22]),
        ("hermitian(4)", PLAIN, 1.11, [1.80, 1.43, 1.17], 0.1, [1.11, 1.09, 1.12]),
        ("laguerre(0.5, 0.4)", PLAIN, 1.09, [1.57, 1.27, 1.10], 0.45, [1.12, 1.19, 1.26]),
        ("laguerre(0.5, 0.4)", NUGGET, 1.06, [1.15, 1.12, 1.05], 0.45, [0.97, 0.99, 1.02]),
        ("mosaic", PLAIN, 1.02, [1.44, 1.17, 1.02], 0.2, [1.41, 1.40, 1.43]),
    ],
)
def test_reproduction_is_that_of_the_published_method(law, variogram, variance, own, leeway, indicators):
    model, t = model_of(law, variogram), np.linspace(-6, 6, 4001)
    stack = sequential(model)
    y = np.interp(stack, t, model.law.marginal.factors(t, 1)[1])
    gamma = model.variogram.gamma(np.array([[1.0, 0], [3, 0], [10, 0]]))
    found = np.ravel([along_both(y, lag, lambda a, b: (a - b) ** 2 / 2) for lag in (1, 3, 10)]) / gamma
    assert [y.var(), *found] == pytest.approx([variance, *own], abs=leeway)
    assert ratios(stack, model, [1])[2:, 0] == pytest.approx(indicators, abs=0.15)
    assert abs(y.mean()) < 0.15
    assert np.mean(stack[..., None] <= [-1, 0, 1], axis=(0, 1, 2)) == pytest.approx(ndtr([-1, 0, 1]), abs=0.06)


def test_with_a_nugget_madogram_and_indicators_are_within_8_percent():
    model = model_of("hermitian(0.4)", NUGGET)
    stack = sequential(model, 300)
    assert (
        np.abs(ratios(stack, model)[1:] - 1).max()
        < 0.08
        < np.abs(ratios(stack, model_of("gaussian", NUGGET))[1:] - 1).max()
    )


@pytest.mark.parametrize(
    ("law", "leeway"),
    [("bigaussian", 0.05), ("laguerre(0.5, 0.4)", 0.05), ("poisson(2)", 0.05), ("residuals(5)", 0.05)],
)
def test_a_chain_from_left_to_right_is_unbiased(law, leeway):
    model, count, nodes = model_of(law), 10_000, np.arange(64)
    orders = min(100, model.law.marginal.orders)
    classes, random = classes_of(model.law.marginal, orders - 1, 1024), np.random.default_rng(0)
    around = Configuration(nodes[:, None] - 1, np.tile([[[1.0]], [[0.0]]], (1, 64, 1)), np.zeros((64, 1), dtype=bool))
    weights = FactorKriging(model.law, model.variogram, None, orders=orders).weights(around)
    state, kernel = np.zeros((64, count), dtype=np.uint16), acceleration.kernel("draws", 0)
    system = nodes, around.rows, weights.excess, np.ascontiguousarray(weights.tail), classes.factors, classes.integrals
    (kernel.draw_classes if kernel else draw_in_numpy)(*system, random.random((count, 64)), state)
    y = classes.factors[state, 1]
    assert np.mean((y[1:] - y[:-1]) ** 2) / 2 / (1 - np.exp(-0.15)) == pytest.approx(1, abs=leeway)
    assert y.var() == pytest.approx(1, abs=leeway)


def test_a_mosaic_on_a_line_is_unbiased_on_a_random_path():
    model = model_of("mosaic")
    line = sequential(model, 10_000, Grid(0, 1, 1, 1, 64, 1), neighbours=64)[:, 0]
    found = np.transpose([measured(line[:, lag:], line[:, :-lag]).mean(axis=(1, 2)) for lag in (1, 3, 10)])
    assert found == pytest.approx(expected(model.law, np.exp(-0.15 * np.array([1, 3, 10]))), rel=0.025)


@pytest.mark.parametrize("kriging", ["simple", "ordinary"])
def test_numpy_and_numba_draw_the_same(kriging, monkeypatch):
    grid, random = Grid(0, 20, 1, 1, 20, 20), np.random.default_rng(0)
    samples = sampled(random.normal(size=(20, 20)), grid, 10, random)[0]
    stacks = []
    for switch in ("always", "off"):
        monkeypatch.setenv("ISOFACT_NUMBA", switch)
        stacks.append(realizations(model_of("beta(2, 3)", NUGGET), samples, grid, 4, kriging=kriging))
    assert np.array_equal(*stacks)


@pytest.mark.parametrize("law", ["mosaic", "hermitian(0.4)"])
@pytest.mark.parametrize("levels", [(), (0.0, 2.0, 4.0)])
def test_without_samples_the_fields_are_exact(law, levels):
    model = model_of(law, "0.1 nugget + 0.9 exponential(20, 8, 12, azimuth=30, dip=20)", dimension=2 + bool(levels))
    count, grid = 600, Grid(0, 24, 1, 1, 24, 24, levels=levels)
    stack = realizations(model, None, grid, count).reshape(count, -1, 24, 24)
    for axis, step in [(3, [1.0, 0, 0]), (2, [0, -1.0, 0]), (1, [0, 0, 2.0])][: model.dimension]:
        lines = np.moveaxis(stack, axis, 1)
        found = measured(lines[:, 1:], lines[:, :-1]).reshape(5, count, -1).mean(axis=2)
        rho = model.variogram.covariance_at(np.array([step]))
        right, wrong = (
            (found.mean(axis=1) - expected(own, rho)[:, 0]) / found.std(axis=1) * np.sqrt(count)
            for own in (model.law, model_of("gaussian").law)
        )
        assert np.abs(right).max() < 4 < np.abs(wrong).max()


def test_the_right_law_predicts_hermitian_fields_better():
    scores = np.zeros(2)
    for seed in range(8):
        random = np.random.default_rng(seed)
        truth = exact_field(0.4, PLAIN, GRID, random)
        samples = sampled(truth, GRID, 400, random)[0]
        scores += [
            ensemble_crps(realizations(model_of(law), samples, GRID, 20), truth)
            for law in ("hermitian(0.4)", "gaussian")
        ]
    assert scores[0] < 0.85 * scores[1]


@pytest.mark.parametrize(("law", "leeway"), [("gaussian", 0.06), ("laguerre(0.5, 0.4)", 0.2)])
def test_direct_blocks_agree_with_averaged_points(law, leeway):
    random, phi, blocks = np.random.default_rng(1), Exponential(1.0), Grid(0, 64, 4, 4, 16, 16)
    samples, model = (
        sampled(phi(exact_field(0.4, NUGGET, GRID, random)), GRID, 150, random)[0],
        model_of(law, NUGGET, phi),
    )
    direct, averaged, points = (
        realizations(model, samples, blocks, 200, **how) for how in ({"direct_blocks": True}, {"block_points": 4}, {})
    )
    assert [direct.mean(), direct.std()] == pytest.approx([averaged.mean(), averaged.std()], rel=leeway)
    assert np.corrcoef(direct.mean(axis=0).ravel(), averaged.mean(axis=0).ravel())[0, 1] > 0.95
    assert points.std() > 1.2 * averaged.std()


@pytest.mark.parametrize(
    ("law", "variogram", "is_off"), [("bigaussian", PLAIN, True), ("hermitian(0.4)", NUGGET, False)]
)
def test_the_log_warns_of_poor_reproduction(law, variogram, is_off):
    options = SimulationOptions(50)
    simulation = methods.simulation(model_of(law, variogram), FAR_AWAY, GRID, options, Neighbourhood(), ())
    watched = Reproduction(simulation, options)
    list(simulation.tiles(watched))
    watched.warn()
    assert ("the variogram is 2." in warnings_heard()) == is_off == bool(warnings_heard())
