"""Synthetic sites whose whole truth is known. It owes nothing to Isofact's code. The benchmarks use these too."""

import numpy as np
from scipy import stats
from synthetic import samples_of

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
