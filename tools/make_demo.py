"""Writes the bundled sample, demo/: a made-up site with lead in its soil, sampled more closely where it is high."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from isofact.core.variogram.text import parse_variogram

FOLDER = Path(__file__).resolve().parents[1] / "demo"
CORNER = np.array([500_000.0, 5_700_000.0])


def write(name: str, features: list[tuple[dict[str, Any], dict[str, Any]]]) -> None:
    lines = ",\n".join(json.dumps({"type": "Feature", "properties": p, "geometry": g}) for p, g in features)
    crs = json.dumps({"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}})
    (FOLDER / f"{name}.geojson").write_text(
        f'{{"type": "FeatureCollection", "crs": {crs}, "features": [\n{lines}\n]}}\n'
    )


def main() -> None:
    random = np.random.default_rng(12)
    first = np.stack(np.meshgrid(np.arange(25, 600, 50), np.arange(20, 400, 40)), -1).reshape(-1, 2)
    first = first + random.uniform(-15, 15, first.shape)
    follow_up = np.clip(np.repeat(first, 3, axis=0) + random.normal(0, 12, (3 * len(first), 2)), 1, [599, 399])
    points = np.vstack([first, follow_up])
    covariance = parse_variogram("0.92 spherical(300, 140, azimuth=60)").covariance(points, points)
    scores = np.linalg.cholesky(covariance + 0.08 * np.eye(len(points))) @ random.normal(size=len(points))
    revisited = scores[: len(first)] > np.quantile(scores[: len(first)], 0.85)
    kept = np.concatenate([np.ones(len(first), dtype=bool), np.repeat(revisited, 3)])
    lead = np.exp(4.8 + 0.8 * scores[kept]).round(1).tolist()
    places = (CORNER + points[kept]).round(1).tolist()
    write("soil", [({"lead": z}, {"type": "Point", "coordinates": xy}) for z, xy in zip(lead, places)])
    parcels = {
        "Old works": [(40, 220), (260, 240), (270, 380), (50, 370)],
        "Playing field": [(290, 210), (560, 200), (570, 370), (290, 380)],
        "Gardens": [(40, 30), (310, 30), (260, 200), (40, 190)],
        "Depot": [(340, 30), (570, 30), (560, 170), (290, 185)],
    }
    rings = {name: (CORNER + np.array([*corners, corners[0]])).tolist() for name, corners in parcels.items()}
    write("parcels", [({"name": name}, {"type": "Polygon", "coordinates": [ring]}) for name, ring in rings.items()])


if __name__ == "__main__":
    main()
