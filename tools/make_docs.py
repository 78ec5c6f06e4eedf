"""Writes docs/algorithms.md from the algorithms' own declarations, and the manual's pictures."""

from __future__ import annotations

import inspect
import os
import re
import runpy
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd
from harness import start_qgis
from installed import fresh_profile, in_desktop
from isofactorial import model_of
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from synthetic import realizations

import isofact
from isofact.core.data.io.geotiff import Preview
from isofact.core.data.space.grid import Grid
from isofact.core.workflows.catalogue import ALGORITHMS
from isofact.plugin.algorithm import ProcessingAlgorithm
from isofact.ui.colours import scale_for
from isofact.ui.plots.canvas import BLUE, colour_bar, label, panels
from isofact.ui.plots.maps import maps

ROOT = Path(__file__).resolve().parents[1]
HEADER = ["| name | label | default | meaning |", "|---|---|---|---|"]


def row(definition: Any) -> str:
    default, meaning = definition.defaultValue(), definition.help()
    if definition.type() == "enum":
        meaning += " " + "; ".join(f"{index}: {option}" for index, option in enumerate(definition.options())) + "."
    if default is None and not definition.flags() & definition.Flag.FlagOptional:
        default = "required"
    return f"| `{definition.name()}` | {definition.description()} | {'' if default is None else default} | {meaning} |"


def reference() -> str:
    algorithms = [ProcessingAlgorithm(kind).create() for kind in ALGORITHMS.values()]
    uses = Counter(
        row(d) for algorithm in algorithms for d in algorithm.parameterDefinitions() if not d.isDestination()
    )
    shared = {line.split("`")[1]: line for line, count in reversed(uses.most_common()) if count > 1}
    lines = ["# Algorithms", "", "`make docs` writes this page from the code."]
    for algorithm in algorithms:
        definitions = algorithm.parameterDefinitions()
        common = [f"`{d.name()}`" for d in definitions if row(d) in shared.values()]
        lines += ["", f"## isofact:{algorithm.name()}", "", f"**{algorithm.displayName()}.**"]
        lines += [algorithm.shortHelpString().replace("\n", "\n\n"), "", *HEADER]
        lines += [row(d) for d in definitions if row(d) not in shared.values()]
        lines += [
            f"| `{name}` | {title} | | A returned value. |" for name, (_, title) in algorithm.declared.VALUES.items()
        ]
        lines += ["", f"[Shared](#shared-parameters): {', '.join(common)}."] if common else []
    return "\n".join([*lines, "", "## Shared parameters", "", *HEADER, *sorted(shared.values()), ""])


def python_reference() -> str:
    """The signatures and docstrings that `help()` shows. A keyword's usual meaning is listed once, at the end."""
    members = {name: getattr(isofact, name) for name in isofact.__all__}
    for kind in (isofact.FittedModel, isofact.Maps):
        members.update({f"{kind.__name__}.{name}": member for name, member in vars(kind).items() if name[0] != "_"})
    parts = {
        name: (inspect.getdoc(member) or "").partition("\n\nParameters\n----------\n")
        for name, member in members.items()
    }
    rows = {
        name: [
            f"| `{keyword}` | {' '.join(about.split()).replace('<', '&lt;')} |"
            for keyword, about in re.findall(r"^(\w+)\n((?:    .*\n?)+)", keywords, re.MULTILINE)
        ]
        for name, (_, _, keywords) in parts.items()
    }
    uses = Counter(line for own in rows.values() for line in own)
    shared = {line.split("`")[1]: line for line, count in reversed(uses.most_common()) if count > 1}
    header, lines = (
        ["", "| keyword | meaning |", "|---|---|"],
        ["# Python reference", "", "`make docs` writes this page from the code."],
    )
    for name in sorted(members, key=str.lower):
        lines += ["", f"## {name}", ""]
        if inspect.isfunction(member := members[name]):
            plain = [
                p.replace(annotation=p.empty) for p in inspect.signature(member).parameters.values() if p.name != "self"
            ]
            lines += [f"`{name.rpartition('.')[2]}{inspect.Signature(plain)}`", ""]
        own = [line for line in rows[name] if line not in shared.values()]
        lines += [parts[name][0], *(header + own if own else ())]
    return "\n".join([*lines, "", "## Shared keywords", *header, *sorted(shared.values()), ""])


def picture() -> bytes:
    model = isofact.fit(ROOT / "demo/soil.geojson", "lead")
    layers = {"mean": model.map(thresholds=[300])}
    layers.update(probability=layers["mean"], realizations=model.simulate(1))
    west, width, _, north, _, height = layers["mean"].geotransform
    _, rows, columns = layers["mean"]["mean"].shape
    grid = Grid(west, north, width, -height, columns, rows)
    points = isofact.decluster(ROOT / "demo/soil.geojson", "lead").geometry.bounds.to_numpy()
    return maps({name: Preview(source.bands[name], source[name]) for name, source in layers.items()}, grid, points)


def six_laws() -> bytes:
    laws = (
        "gaussian",
        "hermitian(beta=2)",
        "mosaic",
        "bigamma(alpha=0.5)",
        "laguerre(alpha=0.5, beta=0.4)",
        "indicator(classes=10)",
    )
    previews, grid = {}, Grid(0, 150, 1, 1, 150, 150)
    for law in laws:
        previews[law] = Preview([law], realizations(model_of(law, "1 exponential(50)"), None, grid, 1, seed=3))
    return maps(previews, grid, None)


def gold(folder: Path) -> bytes:
    """From the example in docs/3d.md."""
    (folder / "demo").symlink_to(ROOT / "demo")
    (folder / "example.py").write_text((ROOT / "docs/3d.md").read_text().split("```python")[1].split("```")[0])
    os.chdir(folder)
    runpy.run_path("example.py")
    blocks, table = (pd.read_csv(f"out/{name}.csv") for name in ("blocks", "grade-tonnage"))
    blocks[["x", "y"]] -= blocks[["x", "y"]].min() - 5
    ramp, norm = (
        LinearSegmentedColormap.from_list("", scale_for("mean", blocks["mean"].to_numpy()).colours),
        LogNorm(0.1, 4),
    )
    with panels(3, height=2.9, right=0.55) as figure:
        bench, section, curve = figure.axes
        for axes, across, at, up in ((bench, "z", 267.5, "y"), (section, "x", 75, "z")):
            cut = blocks[blocks[across] == at].pivot(index=up, columns="x" if up == "y" else "y", values="mean")
            image = axes.pcolormesh(cut.columns, cut.index, cut.to_numpy(), cmap=ramp, norm=norm, shading="nearest")
            axes.set_aspect("equal")
        colour_bar(section, image)
        label(bench, "Bench at 267.5 m", "east, m", "north, m")
        label(section, "Section, g/t", "north, m", "elevation, m")
        curve.fill_between(table["cutoff"], table["tonnes_q5"] / 1e6, table["tonnes_q95"] / 1e6, alpha=0.3, color=BLUE)
        curve.plot(table["cutoff"], table["tonnes"] / 1e6, color=BLUE)
        label(curve, "Ore, with P5 to P95", "cutoff, g/t", "Mt")
    return figure.png


def screens(folder: Path) -> dict[str, bytes]:
    in_desktop(ROOT / "tests/tutorial.py", folder, fresh_profile(folder))
    return {
        name: (folder / f"{name}.png").read_bytes()
        for name in ("loaded", "decided", "layout", "workbench", "map-tool", "model")
    }


if __name__ == "__main__":
    start_qgis()
    (ROOT / "docs/algorithms.md").write_text(reference(), encoding="utf-8")
    (ROOT / "docs/python-reference.md").write_text(python_reference(), encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        pictures = {"maps": picture(), "laws": six_laws(), **screens(Path(scratch)), "gold": gold(Path(scratch))}
    for name, png in pictures.items():
        (ROOT / "docs/pictures" / f"{name}.png").write_bytes(png)
