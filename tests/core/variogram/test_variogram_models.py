import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gamma, kv

from isofact import IsofactError
from isofact.core.variogram.shapes import SHAPES, matern_scale
from isofact.core.variogram.structures import Structure, Variogram
from isofact.core.variogram.text import parse_variogram

positive, angle = st.floats(1e-3, 1e4), st.floats(-360, 360)
structures = st.sampled_from(SHAPES).flatmap(
    lambda shape: st.builds(
        Structure,
        st.just(shape),
        positive,
        st.lists(positive, min_size=1, max_size=3).map(tuple),
        *[angle] * 3,
        st.floats(0.1, 20) if shape == "matern" else st.just(0.0),
    )
)
variograms = st.builds(Variogram, st.just(0.0) | positive, st.lists(structures, min_size=1, max_size=3).map(tuple))


@given(variograms)
def test_text_reads_back(variogram):
    assert parse_variogram(str(variogram)) == variogram


@given(variograms)
def test_every_model_is_a_covariance(variogram):
    points = np.random.default_rng(0).uniform(0, variogram.reach, (30, 3))
    matrix = variogram.covariance(points, points)
    assert np.diag(matrix) == pytest.approx(variogram.sill - variogram.nugget)
    assert np.linalg.eigvalsh(matrix).min() > -1e-8 * variogram.sill


@given(st.text("0123456789.e+-?(),= nugetsphrical", max_size=30))
def test_any_text_is_read_or_refused_plainly(text):
    try:
        variogram = parse_variogram(text)
    except IsofactError:
        return
    assert str(parse_variogram(str(variogram))) == str(variogram)


@pytest.mark.parametrize(
    ("text", "at_half", "at_range"),
    [
        ("spherical(10)", 0.3125, 0),
        ("cubic(10)", 0.240234375, 0),
        ("exponential(10)", np.exp(-1.5), np.exp(-3)),
        ("gaussian(10)", np.exp(-0.75), np.exp(-3)),
        ("matern(10, nu=0.5)", np.exp(-1.5), np.exp(-3)),
    ],
)
def test_ranges_are_practical(text, at_half, at_range):
    assert parse_variogram(f"1 {text}").covariance_at(np.array([[3, 4], [6, 8.0]])) == pytest.approx(
        [at_half, at_range]
    )


@pytest.mark.parametrize("nu", [0.1, 0.3, 1, 1.5, 2.5, 4, 20])
def test_matern_is_the_bessel_form(nu):
    h = np.append(np.geomspace(1e-6, 50, 300), 1)
    x = matern_scale(nu) * h
    found = parse_variogram(f"1 matern(1, nu={nu})").covariance_at(np.column_stack([h, 0 * h]))
    assert found == pytest.approx(2 ** (1 - nu) / gamma(nu) * x**nu * kv(nu, x), abs=1e-9)
    assert found[-1] == pytest.approx(np.exp(-3))


def test_azimuth_is_clockwise_from_north_and_a_negative_dip_points_down():
    model = parse_variogram("1 exponential(100, 50, 10, azimuth=90, dip=-30)")
    ends = np.array([[100 * np.sqrt(0.75), 0, -50], [0, 50, 0], [5, 0, 10 * np.sqrt(0.75)]])
    assert model.covariance_at(ends) == pytest.approx(np.exp(-3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 circular(9)", "not a structure"),
        ("0,1 nugget", "decimal points"),
        ("1 spherical(0)", "above 0"),
        ("-1 spherical(9)", "negative"),
        ("1 spherical(9) +", "at its end"),
        ("1 spherical(9, nu=1)", "cannot take"),
        ("1 matern(9, nu=99)", "nu between"),
        ("0 nugget", "sill is 0"),
        ("1e999 spherical(9)", "infinite"),
    ],
)
def test_bad_text_names_its_cause(text, cause):
    with pytest.raises(IsofactError, match=cause):
        parse_variogram(text)


def test_three_angles_agree_with_gstat():
    """From gstat 2.1's variogramLine, for vgm(1, "Exp", 100/3, anis = c(40, 340, 25, 0.5, 0.2)) at a distance of 15."""
    model = parse_variogram("1 exponential(100, 50, 20, azimuth=40, dip=-20, plunge=25)")
    ways = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.6, 0.48, 0.64], [-0.6, 0.48, 0.64]])
    assert model.gamma(15 * ways) == pytest.approx(
        [0.733783488193, 0.506994044598, 0.85848212469, 0.853251822091, 0.62699471333], abs=1e-11
    )
