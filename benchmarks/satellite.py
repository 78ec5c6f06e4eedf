"""The satellite temperatures of Heaton et al. (2019), scored as they were there, beside GPBoost."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator

import numpy as np
from covariates import by_peer
from measure import show
from public_data import table
from scipy.stats import norm

import isofact


def rows(names: list[str]) -> Iterator[list[object]]:
    data = table("satellite.csv.gz")
    field = next(name for name in data if name not in ("x", "y", "train"))
    train, test = data[data.train == 1], data[data.train == 0]
    for name in names:
        start = sum(os.times()[:4])
        if name == "Isofact":
            found = isofact.fit(train, field).predict(test[["x", "y"]], quantiles=[2.5, 97.5])
            mean, low, high = found[["mean", "q2_5", "q97_5"]].to_numpy().T
        else:
            low, mean, high = by_peer("vecchia", train, test, field, ())[::19]
        taken, truth, deviation = sum(os.times()[:4]) - start, test[field].to_numpy(), (high - low) / 3.92
        u = (truth - mean) / deviation
        crps = deviation * (u * (2 * norm.cdf(u) - 1) + 2 * norm.pdf(u) - 1 / np.sqrt(np.pi))
        held = f"{np.mean((low <= truth) & (truth <= high)):.1%}"
        yield [name, np.abs(truth - mean).mean(), np.sqrt(np.mean((truth - mean) ** 2)), crps.mean(), held, taken]


if __name__ == "__main__":
    warnings.simplefilter("ignore", isofact.IsofactWarning)
    header = ["", "MAE", "RMSE", "CRPS", "in the 95% interval", "CPU seconds"]
    show("Satellite temperatures", header, rows(sys.argv[1:] or ["Isofact", "GPBoost"]))
