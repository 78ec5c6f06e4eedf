"""Covariates, zones, other variables and measurement error, on sites whose truth is known."""

import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
import sites
from scipy.special import ndtri
from shapely.geometry import box
from synthetic import site

import isofact
from isofact.core.posterior.statistics import LEVELS, crps

pytestmark = pytest.mark.filterwarnings("ignore::isofact.IsofactWarning")
GROUND = geopandas.GeoDataFrame({"ground": ["fill", "clean"]}, geometry=[sites.FILL, sites.CLEAN])
WHOLE = geopandas.GeoDataFrame(geometry=[box(0, 0, 40, 40)])
GRID = {"pixel_size": 1, "extent": (0, 0, 40, 40)}


def score(model, targets, truth):
    return crps(
        model.predict(targets, quantiles=100 * LEVELS).iloc[:, -len(LEVELS) :].to_numpy(float).T, np.asarray(truth)
    ).mean()


@pytest.fixture(scope="module")
def table():
    """The logarithm follows a curved function of u, and a soil class. The first 120 rows are the samples."""
    (points, values), random = site(500), np.random.default_rng(5)
    u, soil = random.uniform(-1, 1, 500), random.choice(["sand", "clay", "peat"], 500)
    noise = {f"n{k}": random.normal(size=500) for k in range(10)}
    z = values * np.exp(2 * u**2 + (soil == "peat"))
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": z, "plain": values, "u": u, "soil": soil, **noise})


def test_covariates_earn_nearly_all_that_they_explain(table):
    own, rest = table[:120], table[120:]
    found = isofact.fit(own, "z", covariate_fields=["u", "soil"]).predict(rest, quantiles=50)
    known = isofact.fit(own, "plain").predict(rest, quantiles=50)
    alone = isofact.fit(own, "z").predict(rest, quantiles=50)
    error, least = np.std(np.log(found.q50 / rest.z)), np.std(np.log(known.q50 / rest.plain))
    assert error < 1.15 * least < 0.7 * np.std(np.log(alone.q50 / rest.z))


def test_noise_and_copies_cost_nothing(table):
    own, rest = (part.assign(again=2 * part.u + 1, even=1.0) for part in (table[:120], table[120:]))
    few, many = (
        score(isofact.fit(own, "z", covariate_fields=["u", "soil", *more]), rest, rest.z)
        for more in ([], ["again", "even", *(f"n{k}" for k in range(10))])
    )
    assert many < 1.02 * few


def test_a_missing_number_or_an_unsampled_class_widens_the_interval_and_is_reported(table):
    model = isofact.fit(table[:120].assign(u=table.u.where(table.index > 3)), "z", covariate_fields=["u", "soil"])
    targets = table.iloc[[200] * 3].assign(u=[0.6, np.nan, 0.6], soil=["clay", "clay", "chalk"])
    with pytest.warns(isofact.IsofactWarning) as heard:
        found = model.predict(targets)
    widths = np.log(found.q95 / found.q5).to_numpy()
    assert (widths[1:] > 1.1 * widths[0]).all()
    assert all(text in " ".join(str(own.message) for own in heard) for text in ("no number in 1 row", "never sampled"))


def test_a_field_cannot_be_mapped_and_the_error_says_what_can(table):
    with pytest.raises(isofact.IsofactError, match=r"'u' is a field.*`drift`"):
        isofact.fit(table[:40], "z", covariate_fields="u").map()


@pytest.mark.parametrize("borders", ["soft", "hard"])
def test_maps_blocks_realizations_and_totals_agree_on_the_zones(borders):
    case = sites.fill_beside_clean(1)
    model = isofact.fit(case.samples[["x", "y", "z"]], "z", zones=GROUND, zone_field="ground", borders=borders)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "(?!With no CRS)", isofact.IsofactWarning)
        totals = model.volumes(pd.concat([GROUND, WHOLE]), thresholds=450)
        stack = model.simulate(128, pixel_size=0.6, extent=(0, 0, 39.6, 39.6))["realizations"]
    fill, clean, whole = (row for _, row in totals.iterrows())
    assert clean.tonnes_450 < 0.01 * clean.tonnes
    assert whole.total == pytest.approx(fill.total + clean.total, abs=0.2 * whole.total_sd)
    points = model.map(pixel_size=0.2, extent=GRID["extent"])["mean"][0]
    assert [points[:, :87].mean(), points[:, 87:].mean()] == pytest.approx([fill["mean"], clean["mean"]], rel=0.01)
    assert model.map(blocks=True, pixel_size=2.9, extent=(14.5, 0, 20.3, 29))["mean"].mean(
        axis=(0, 1)
    ) == pytest.approx([points[55:, 73:87].mean(), points[55:, 87:101].mean()], rel=0.03)
    averages = stack.mean(axis=(1, 2))
    assert np.median(averages) == pytest.approx(whole.q50, abs=5 * averages.std() / np.sqrt(128) + 0.02 * whole.q50)
    assert np.ptp(np.quantile(averages, [0.05, 0.95])) == pytest.approx(whole.q95 - whole.q5, rel=0.3)


def test_no_sample_informs_another_zone_across_a_hard_border():
    own, place = sites.stepped(0).samples, pd.DataFrame({"x": [17.5], "y": [20.0], "ground": ["clean"]})
    changed = own.assign(z=own.z * np.where((own.ground == "fill") & (abs(own.y - 20) < 8), 3, 1))
    hard, soft = (
        [
            isofact.fit(data, "z", domain_field="ground", borders=borders).predict(place)["mean"][0]
            for data in (own, changed)
        ]
        for borders in ("hard", "soft")
    )
    assert hard[0] == pytest.approx(hard[1])
    assert soft[0] != pytest.approx(soft[1], rel=0.03)


def test_the_evidence_chooses_the_borders():
    def count_hard(make):
        return sum(bool(isofact.fit(make(seed).samples, "z", domain_field="ground")._model.zones) for seed in range(3))

    assert count_hard(sites.stepped) == 0
    assert count_hard(sites.fill_beside_clean) >= 1


def test_another_law_takes_hard_zones_and_refuses_the_rest():
    own, law = sites.fill_beside_clean(0).samples[["x", "y", "z"]], "mosaic"
    model = isofact.fit(own, "z", zones=GROUND, law=law)
    for values in (model.disjunctive(**GRID)["mean"], model.simulate(2, **GRID)["realizations"]):
        assert values[..., 18:].max() < 200 < values[..., :17].mean()
    for more in ({"zones": GROUND, "borders": "soft"}, {"secondary_fields": "w"}, {"covariate_fields": "w"}):
        with pytest.raises(isofact.IsofactError, match="gaussian law"):
            isofact.fit(own.assign(w=own.z * own.y), "z", law=law, **more)


def test_cheap_readings_come_near_the_true_model():
    scores = []
    for seed in range(4):
        case = sites.field_readings(seed)
        targets = case.truth.sample(400, random_state=99)
        mean, deviation = sites.true_readings_model(case, targets)
        both = isofact.fit(case.samples, "z", secondary=case.readings, secondary_fields="reading")
        true = crps(np.exp(mean + deviation * ndtri(LEVELS)[:, None]), targets.z.to_numpy()).mean()
        scores.append([true, *(score(own, targets, targets.z) for own in (both, isofact.fit(case.samples, "z")))])
    true, both, alone = np.mean(scores, axis=0)
    assert both < 1.1 * true < alone / 1.1


def test_everything_at_once_in_3d_with_non_detects(tmp_path):
    (points, z), random = site(260, dimension=3), np.random.default_rng(0)
    data = pd.DataFrame(points, columns=["x", "y", "h"]).assign(z=z * np.where(points[:, 0] < 500, 5, 1))
    data = data.assign(w=data.z * np.exp(0.3 * random.normal(size=260)), e=(0.1 * data.z) ** 2)
    data["lab"] = [None if row >= 160 else "<12" if value < 12 else str(value) for row, value in enumerate(data.z)]
    zones, solid = (geopandas.GeoDataFrame(geometry=[box(0, 0, east, 1000)]) for east in (500, 1000))
    given = {"elevation": "h", "zones": zones, "secondary_fields": "w", "error_variance": "e"}
    model, rest = isofact.fit(data, "lab", **given), data[160:]
    found = model.predict(rest)
    assert np.std(np.log(found.q50 / rest.z)) < 0.35
    assert np.mean((found.q5 <= rest.z) & (rest.z <= found.q95)) == pytest.approx(0.9, abs=0.09)
    total = model.volumes(solid, bottom=0, top=1000).iloc[0]
    stack = model.simulate(32, pixel_size=100, extent=(0, 0, 1000, 1000), bottom=0, top=1000, level_height=100)
    assert total.q5 < stack["realizations"].mean() < total.q95 < 1.5 * data.z.mean()
    model.save(tmp_path / "model.json")
    again = isofact.fit(data, "lab", model=tmp_path / "model.json", **given).predict(rest)
    assert again["mean"].tolist() == pytest.approx(found["mean"].tolist())


@pytest.mark.parametrize("size", [{"share": 0.4}, {"deviation": 40.0}])
def test_a_known_error_narrows_the_intervals_and_leaves_the_mean(size):
    rows = []
    for seed in range(3):
        case = sites.noisy(seed, **size)
        targets = case.truth.sample(500, random_state=99)
        for variance in (0.0, "error"):
            found = isofact.fit(case.samples, "z", error_variance=variance).predict(targets)
            held = np.mean((found.q5 <= targets.z) & (targets.z <= found.q95))
            rows.append([found["mean"].mean(), (found.q95 - found.q5).mean(), held])
    plain, given = np.reshape(rows, (3, 2, 3)).mean(axis=0)
    assert given[0] == pytest.approx(plain[0], rel=0.03)
    assert given[1] < 0.92 * plain[1]
    assert 0.86 < given[2] < plain[2]


def test_a_noisy_sample_counts_for_less_than_an_exact_one():
    own = sites.noisy(0).samples.reset_index(drop=True)
    own.loc[:1, "z"] *= 3
    found = isofact.fit(own.assign(error=[0.0, 90_000, *[100.0] * 118]), "z", error_variance="error").predict(own[:2])
    assert found["mean"][0] == pytest.approx(own.z[0], rel=0.01)
    assert found["mean"][1] < 0.7 * own.z[1]


def test_repeats_measure_the_error():
    own = sites.noisy(0).samples
    twice = pd.concat([own, own[:60]])
    model = isofact.fit(twice.assign(z=twice.z * np.exp(0.3 * np.random.default_rng(0).normal(size=180))), "z")
    assert np.median(np.sqrt(model._samples.error_variance) / model._samples.values) == pytest.approx(0.26, abs=0.07)
    assert (model.predict(own[:5]).variance > 0).all()


def test_tonnes_over_any_limit_agree_with_the_map_and_hold_the_truth():
    truth = sites.field_readings(0).truth
    truth = truth.assign(w=np.sqrt(truth.z * sites.field_readings(1).truth.z) / 50)
    maps = isofact.any_over(truth.sample(150, random_state=0), ["z", "w"], [250, 3], polygons=WHOLE, density=2, **GRID)
    row, (over, *each) = maps.tables["output"].iloc[0], maps["probability"]
    assert row.tonnes_over == pytest.approx(2 * over.sum(), rel=0.05)
    assert row.tonnes_over_q5 < 3200 * np.mean((truth.z > 250) | (truth.w > 3)) < row.tonnes_over_q95
    assert max(own.sum() for own in each) < over.sum() < 0.9 * np.sum(each)
