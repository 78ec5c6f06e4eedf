"""Synthetic sites whose whole truth is known. It owes nothing to Isofact's code. The benchmarks use these too."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from shapely.geometry import box
from synthetic import covariance, samples_of

from isofact.core.model.model import Member, Model
from isofact.core.transform.anamorphosis import Piecewise, Tail
from isofact.core.variogram.text import parse_variogram

SIDE, FINE = 40, 5  # The truth has FINE x FINE points to a unit square.
SCORES = np.linspace(-7, 7, 561)
HISTOGRAMS = {
    "lognormal": np.exp,
    "gamma": lambda y: stats.gamma.isf(stats.norm.sf(y), 0.8),
    "two modes": lambda y: np.exp(0.3 * y + 1.6 * stats.norm.cdf((y - 0.4) / 0.15)),
}


def gaussian_site(random, length, nugget=0.15):
    """A spherical variogram with a nugget, by FFT. Rows run from the north."""
    size = 2 * SIDE * FINE
    steps = np.minimum(np.arange(size), size - np.arange(size)) / FINE
    h = np.minimum(np.hypot(steps[:, None], steps) / length, 1)
    spectrum = np.maximum(np.fft.rfft2((1 - nugget) * (1 - 1.5 * h + 0.5 * h**3)).real, 0)
    smooth = np.fft.irfft2(np.sqrt(spectrum) * np.fft.rfft2(random.normal(size=(size, size))))[: size // 2, : size // 2]
    return smooth + np.sqrt(nugget) * random.normal(size=smooth.shape)


def surveyed(random, count, is_clustered=False):
    """The rows, columns and places of samples. Clustered, half of them lie around four random spots."""
    chances, cells = np.ones((SIDE * FINE,) * 2), np.indices((SIDE * FINE,) * 2)
    for spot in random.uniform(0, SIDE * FINE, (4 * is_clustered, 2, 1, 1)):
        bump = np.exp(-((cells - spot) ** 2).sum(axis=0) / (2 * (2 * FINE) ** 2))
        chances += bump * chances.size / 4 / bump.sum()
    row, column = np.divmod(
        random.choice(chances.size, count, replace=False, p=chances.ravel() / chances.sum()), len(chances)
    )
    return row, column, np.column_stack([column + 0.5, len(chances) - row - 0.5]) / FINE


def known_site(seed, count, histogram="lognormal", is_clustered=False):
    """Samples, the whole truth, and the true model. The range is 8 or 20."""
    random, length = np.random.default_rng([seed, count, is_clustered, len(histogram)]), (8, 20)[seed % 2]
    values = HISTOGRAMS[histogram](SCORES)
    phi = Piecewise(SCORES, values, Tail(values[0]), Tail(values[-1]))
    truth = np.interp(gaussian_site(random, length), SCORES, values)
    row, column, points = surveyed(random, count, is_clustered)
    true = Model((Member(phi, parse_variogram(f"0.15 nugget + 0.85 spherical({length})")),))
    return samples_of(points, truth[row, column]), truth, true


def water_table(seed):
    """40 wells in a square kilometre, on a slope of 2% with noise of 0.1 m, and places 100 to 200 m down the slope."""
    random = np.random.default_rng(seed)
    wells, beyond = random.uniform(0, 1000, (40, 2)), random.uniform([-200, 0], [-100, 1000], (30, 2))
    return (
        wells,
        105 + 0.02 * wells[:, 0] + random.normal(0, 0.1, 40),
        beyond,
        105 + 0.02 * beyond[:, 0] + random.normal(0, 0.1, 30),
    )


def plume(seed, width=35.0):
    """200 samples of a background near 10, of which two or three touch a plume ten times as high; and places beside
    them.
    """
    random = np.random.default_rng(seed)

    def values(points):
        return np.exp(random.normal(np.log(10), 0.25, len(points))) * (
            1 + 14 * np.exp(-((points - 500) ** 2).sum(axis=1) / (2 * width**2))
        )

    while True:
        points = random.uniform(0, 1000, (200, 2))
        if (touching := np.hypot(*(points - 500).T) < 1.15 * width).sum() in (2, 3):
            break
    beside = np.repeat(points[touching], 30, axis=0)
    beside += random.normal(0, 12, beside.shape)
    far = random.uniform(0, 1000, (400, 2))
    far = far[np.hypot(*(far - 500).T) > 200]
    return points, values(points), beside, values(beside), far, values(far)


class Case(NamedTuple):
    """Tables of what is known, and a table of the truth on a lattice of unit squares' points."""

    samples: pd.DataFrame
    truth: pd.DataFrame
    readings: pd.DataFrame = None


def _lattice():
    row, column = np.indices((SIDE * FINE,) * 2).reshape(2, -1)
    return pd.DataFrame({"x": (column + 0.5) / FINE, "y": SIDE - (row + 0.5) / FINE})


def field_readings(seed, count=40, cheap=300):
    """Laboratory values, and readings that are 0.7 times the truth with 40% noise. Each laboratory place has both."""
    random = np.random.default_rng([seed, 1])
    truth = _lattice().assign(z=100 * np.exp(gaussian_site(random, 12).ravel()))
    readings = truth.sample(cheap, random_state=seed)
    readings = readings.assign(reading=0.7 * readings.z * np.exp(0.4 * random.normal(size=cheap)))
    return Case(readings[:count][["x", "y", "z"]], truth, readings[["x", "y", "reading"]])


def true_readings_model(case, targets):
    """The mean and deviation of log z at the targets, by cokriging with the true model."""
    own, cheap = case.samples, case.readings[len(case.samples) :]
    points = np.vstack([own[["x", "y"]], cheap[["x", "y"]]])
    logs = np.log(np.append(own.z, cheap.reading / 0.7) / 100)
    text, noise = "0.15 nugget + 0.85 spherical(12)", np.repeat([0, 0.4**2], [len(own), len(cheap)])
    right = covariance(text, points, targets[["x", "y"]].to_numpy())
    weights = np.linalg.solve(covariance(text, points) + np.diag(noise), right)
    return np.log(100) + logs @ weights, np.sqrt(np.maximum(1 - (weights * right).sum(axis=0), 0))


FILL, CLEAN = box(0, 0, 17.4, SIDE), box(17.4, 0, SIDE, SIDE)


def fill_beside_clean(seed, count=100):
    """Fill with a median of 400 and a log deviation of 0.9, beside clean ground with 40 and 0.35."""
    random, truth = np.random.default_rng([seed, 2]), _lattice()
    fill, clean = (gaussian_site(random, length).ravel() for length in (6, 20))
    truth["ground"] = np.where(truth.x < 17.4, "fill", "clean")
    truth["z"] = np.where(truth.x < 17.4, 400 * np.exp(0.9 * fill), 40 * np.exp(0.35 * clean))
    return Case(truth.sample(count, random_state=seed), truth)


def stepped(seed, count=100):
    """One field whose logarithm steps by 1 at the border, and carries across it."""
    random, truth = np.random.default_rng([seed, 3]), _lattice()
    truth["ground"] = np.where(truth.x < 17.4, "fill", "clean")
    truth["z"] = 100 * np.exp(0.7 * gaussian_site(random, 15).ravel() + (truth.x < 17.4))
    return Case(truth.sample(count, random_state=seed), truth)


def noisy(seed, count=120, share=0.0, deviation=0.0):
    """Values near 100, measured with an error that is a share of each, or has one deviation."""
    random = np.random.default_rng([seed, 4])
    truth = _lattice().assign(z=100 * np.exp(0.8 * gaussian_site(random, 15, nugget=0.03).ravel()))
    own, noise = truth.sample(count, random_state=seed), random.normal(size=(2, count))
    z = np.maximum(own.z * np.exp(share * noise[0] - share**2 / 2) + deviation * noise[1], 1.0)
    return Case(own.assign(z=z, error=(share * z) ** 2 + deviation**2), truth)


DIPPING, LEVEL = "0.85 spherical(90, 45, 15, azimuth=40, dip=-35, plunge=20)", "0.85 spherical(70, 70, 15)"


def deposit(seed, text=DIPPING, holes=6):
    """Vertical holes of 2 m composites, and the true grades on 2 m cells, [x, y, z], in a box of 120 x 120 x 60."""
    random, shape = np.random.default_rng([seed, 5]), (60, 60, 30)
    steps = np.stack(np.meshgrid(*(2 * np.fft.fftfreq(n + 48, 1 / (n + 48)) for n in shape), indexing="ij"), axis=-1)
    spectrum = np.maximum(np.fft.rfftn(parse_variogram(text).covariance_at(steps)).real, 0)
    smooth = np.fft.irfftn(np.sqrt(spectrum) * np.fft.rfftn(random.normal(size=steps.shape[:3])))[:60, :60, :30]
    truth = np.exp(0.7 * (smooth + np.sqrt(0.15) * random.normal(size=shape)))
    collars = (
        (np.mgrid[:holes, :holes].reshape(2, -1).T + random.uniform(0.2, 0.8, (holes**2, 2))) * 60 / holes
    ).astype(int)
    cells = np.column_stack([collars.repeat(30, axis=0), np.tile(np.arange(30), holes**2)])
    samples = pd.DataFrame(2.0 * cells + 1, columns=["x", "y", "z"])
    return samples.assign(hole=np.arange(len(cells)) // 30, grade=truth[tuple(cells.T)]), truth


def true_blocks(truth, blocks):
    """The true grade of each row of a model of 10 m cubes."""
    return truth.reshape(12, 5, 12, 5, 6, 5).mean(axis=(1, 3, 5))[
        tuple((blocks[["x", "y", "z"]].to_numpy() // 10).astype(int).T)
    ]
