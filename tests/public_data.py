"""The Meuse, Jura and Walker Lake data and gstat's answers on them, kept outside the repository in ../shared."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
needs_data = pytest.mark.skipif(not (SHARED / "data").is_dir(), reason="the public data are not in ../shared")


def table(name):
    return pd.read_csv(SHARED / "data" / name)


class HeldOut(NamedTuple):
    name: str
    points: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truth: np.ndarray
    gstat_crps: float  # of its automatic ordinary kriging


def held_out_sets():
    def split(name, train, test, xy, field, baseline):
        parts = (frame[columns].to_numpy(float) for frame in (train, test) for columns in (xy, field))
        return HeldOut(f"{name} {field}", *parts, baseline)

    jura = {"Cd": 0.4247, "Co": 1.3802, "Cr": 5.3350, "Cu": 11.9909, "Ni": 3.6490, "Pb": 18.0174, "Zn": 16.7791}
    for field, baseline in jura.items():
        yield split("Jura", table("jura_train.csv"), table("jura_test.csv"), ["Xloc", "Yloc"], field, baseline)
    meuse = table("meuse.csv")
    third = np.arange(len(meuse)) % 3 == 2
    for field, baseline in (("cadmium", 1.0851), ("zinc", 110.0105)):
        yield split("Meuse", meuse[~third], meuse[third], ["x", "y"], field, baseline)
    sample, truth = table("walker_sample.csv"), table("walker_truth.csv.gz")
    unsampled = ~truth.set_index(["X", "Y"]).index.isin(sample.set_index(["X", "Y"]).index)
    yield split("Walker", sample, truth[unsampled & (truth.X % 5 == 2) & (truth.Y % 5 == 2)], ["X", "Y"], "V", 89.1372)
