"""Block models: on made-up deposits, on Walker Lake, and of all of Babbitt."""

from __future__ import annotations

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import sites
from measure import show
from public_data import SHARED, table
from shapely.geometry import box

import isofact

warnings.simplefilter("ignore", isofact.IsofactWarning)


def errors(seed: int) -> list[float]:
    """Return the blocks' rms error under the default, the true and a level variogram; the nugget; and the coverage."""
    (samples, truth), found = sites.deposit(seed), []
    for variogram in (f"0.15 nugget + {sites.DIPPING}", "? nugget + ? spherical(?, ?, ?, azimuth=?)", None):
        model = isofact.fit(samples, "grade", elevation="z", variogram=variogram)
        blocks = model.block_model(10, mask=box(0, 0, 120, 120), bottom=0, top=60, panel=60)
        true = sites.true_blocks(truth, blocks)
        found.append(np.sqrt(np.mean((blocks["mean"] - true) ** 2)))
    return [*found, float(model.variogram.split()[0]), np.mean((blocks.q5 < true) & (true < blocks.q95))]


def dipping() -> Iterator[list[object]]:
    with ProcessPoolExecutor() as pool:
        true, level, default, nugget, held = np.mean(list(pool.map(errors, range(8))), axis=0)
    yield [true, f"{default / true:.3f}", f"{level / true:.3f}", nugget, f"{held:.1%}"]


def walker() -> Iterator[list[object]]:
    """Each volume's estimate is the mean of its blocks of 10 x 10, as a reader of the model would take it."""
    model, cells = isofact.fit(table("walker_sample.csv"), "V"), table("walker_truth.csv.gz")
    truth = cells.groupby([(cells.X - 1) // 10, (cells.Y - 1) // 10]).V.mean()
    for side in (20, 30, 40, 60):
        blocks = model.block_model(10, origin=[0.5, 0.5], mask=box(0.5, 0.5, 260.5, 300.5), panel=side)
        column, row = (blocks.x // 10).astype(int), (blocks.y // 10).astype(int)
        blocks["true"], found = truth[list(zip(column, row))].to_numpy(), []
        for name, size in (("high", side // 10), ("medium", side // 5)):
            volumes = blocks.assign(claimed=blocks["class"] == name).groupby([column // size, (29 - row) // size])
            own = volumes[["mean", "true", "claimed"]].mean().query("claimed > 0")
            found.append(f"{np.sum(np.abs(own.true / own['mean'] - 1) <= 0.15)} of {len(own)}")
        yield [side, *found]


def babbitt_job(side: float) -> list[object]:
    """From the three tables to a CSV file and a report, through Processing, in a process of its own."""
    from harness import run

    folder, start = SHARED / "data/babbitt", time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        pd.read_csv(folder / "assay.csv.gz").to_csv(f"{scratch}/assay.csv", index=False)
        holes = {"COLLARS": folder / "collar.csv", "SURVEYS": folder / "survey.csv", "ASSAYS": f"{scratch}/assay.csv"}
        given = {
            "INPUT": run("composite", **holes, LENGTH=10)["OUTPUT"],
            "FIELD": "CU",
            "USE_Z": True,
            "HOLE_FIELD": "hole",
        }
        saved, fitted = run("fit", **given)["OUTPUT_MODEL"], time.perf_counter()
        outputs = {"OUTPUT": f"{scratch}/blocks.csv", "REPORT": f"{scratch}/report.html"}
        run("blockmodel", **given, MODEL=saved, BLOCK=[side, side, side / 2], THRESHOLDS=0.3, REACH=400, **outputs)
        taken = time.perf_counter() - fitted
        with Path(outputs["OUTPUT"]).open() as lines:
            count = sum(1 for _ in lines) - 1
    return [f"{count:,}", fitted - start, taken, f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}"]


def babbitt() -> Iterator[list[object]]:
    for side in (125.0, 58.0):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            yield pool.submit(babbitt_job, side).result()


if __name__ == "__main__":
    parts = {
        "dipping": (
            "Eight dipping deposits: the blocks' rms error",
            ["true variogram", "default, over that", "with no dip", "nugget, of 0.15", "in 90% intervals"],
            dipping(),
        ),
        "walker": ("Walker Lake: volumes whose claim of 15% was true", ["side", "high", "medium"], walker()),
        "babbitt": ("All of Babbitt", ["blocks", "composite and fit, s", "block model, s", "MiB"], babbitt()),
    }
    for part in sys.argv[1:] or parts:
        show(*parts[part])
