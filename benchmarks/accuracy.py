"""The default model on ten held-out sets, against gstat's automatic ordinary kriging."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from measure import show
from public_data import held_out_sets

import isofact
from isofact.core.posterior.statistics import LEVELS, crps


def rows() -> Iterator[list[object]]:
    ratios, held = [], []
    for data in held_out_sets():
        samples, targets = (pd.DataFrame(xy, columns=["x", "y"]) for xy in (data.points, data.targets))
        predicted = isofact.fit(samples.assign(z=data.values), "z").predict(targets, quantiles=100 * LEVELS)
        quantiles = predicted.iloc[:, -len(LEVELS) :].to_numpy(float).T
        ratios.append(crps(quantiles, data.truth).mean() / data.gstat_crps)
        held.append((data.truth >= quantiles[1]) & (data.truth <= quantiles[-2]))
        yield [data.name, len(data.truth), f"{ratios[-1]:.3f}", f"{held[-1].mean():.1%}"]
    overall = f"**{np.mean([part.mean() for part in held]):.1%}** by set, {np.concatenate(held).mean():.1%} pooled"
    yield ["all", sum(map(len, held)), f"**{np.exp(np.log(ratios).mean()):.3f}** (geometric mean)", overall]


if __name__ == "__main__":
    warnings.simplefilter("ignore", isofact.IsofactWarning)
    show("Held-out accuracy", ["set", "test points", "CRPS / gstat's", "in the 90% interval"], rows())
