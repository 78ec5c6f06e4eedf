"""Writes docs/algorithms.md from the algorithms' own declarations, and the README's picture."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import isofact
from isofact.core.io.geotiff import Preview
from isofact.core.space.grid import Grid
from isofact.plugin.algorithms import ALGORITHMS
from isofact.ui.plots.maps import maps

ROOT = Path(__file__).resolve().parents[1]
HEADER = ["| name | label | default | meaning |", "|---|---|---|---|"]


def row(definition: Any) -> str:
    default, meaning = definition.defaultValue(), definition.help()
    if definition.type() == "enum":
        meaning += " " + "; ".join(f"{index}: {option}" for index, option in enumerate(definition.options())) + "."
    if default is None and not definition.flags() & definition.Flag.FlagOptional:
        default = "required"
    meaning = meaning.replace("<", "&lt;")
    return f"| `{definition.name()}` | {definition.description()} | {'' if default is None else default} | {meaning} |"


def reference() -> str:
    algorithms = [kind().create() for kind in ALGORITHMS]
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
        lines += [f"| `{name}` | {label} | | A returned value. |" for name, (_, label) in algorithm.VALUES.items()]
        lines += ["", f"[Shared](#shared-parameters): {', '.join(common)}."] if common else []
    return "\n".join([*lines, "", "## Shared parameters", "", *HEADER, *sorted(shared.values()), ""])


def picture() -> bytes:
    model = isofact.fit(ROOT / "demo/soil.geojson", "lead")
    layers = {"mean": model.map(thresholds=[300])}
    layers.update(probability=layers["mean"], realizations=model.simulate(1))
    west, width, _, north, _, height = layers["mean"].geotransform
    _, rows, columns = layers["mean"]["mean"].shape
    grid = Grid(west, north, width, -height, columns, rows)
    points = isofact.decluster(ROOT / "demo/soil.geojson", "lead").geometry.bounds.to_numpy()
    return maps({name: Preview(source.bands[name], source[name]) for name, source in layers.items()}, grid, points)


if __name__ == "__main__":
    (ROOT / "docs/algorithms.md").write_text(reference(), encoding="utf-8")
    (ROOT / "docs/maps.png").write_bytes(picture())
