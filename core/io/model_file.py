"""The model file: JSON with a format version. docs/model-file.md describes it."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import IsofactError
from ..kriging.drift import Covariate, Drift
from ..laws import parse_law
from ..model import Member, Model
from ..transform.anamorphosis import Anamorphosis, Curve, Exponential, Lognormal, Piecewise, Tail
from ..variogram.text import parse_variogram
from ..version import VERSION
from .staging import PathLike

FORMAT = "isofact-model"
FORMAT_VERSION = 1


def model_text(model: Model) -> str:
    """One line for each setting and each member."""
    head = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"Isofact {VERSION}",
        "field": model.name,
        "law": str(model.law),
        "dimension": model.dimension,
        "metres_per_unit": model.metres_per_unit,
        "value_range": [_finite(end) for end in model.value_range],
        "spatial_structure": model.is_structured,
        "seed": model.seed,
        "drift": [covariate._asdict() for covariate in model.drift.rasters],
    }
    members = [
        {
            "variogram": str(member.variogram),
            "mean": list(member.mean),
            "scale": member.scale,
            "anamorphosis": _anamorphosis_entry(member.anamorphosis),
        }
        for member in model.members
    ]
    lines = [f' "{key}": {json.dumps(value, allow_nan=False)},' for key, value in head.items()]
    rows = ",\n".join(f"  {json.dumps(member, allow_nan=False)}" for member in members)
    return "\n".join(["{", *lines, ' "members": [', rows, " ]", "}", ""])


def read_model(path: PathLike) -> Model:
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise IsofactError(f"Cannot open the model file {path}: {error.strerror}. Check its name.") from error
    except (ValueError, RecursionError) as error:
        raise IsofactError(
            f"The model file {path} is not whole JSON ({error}). It may be cut short; fit the model again."
        ) from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise IsofactError(f"{path} is not an Isofact model file. Choose one written by 'fit' or 'map'.")
    try:
        if content["format_version"] > FORMAT_VERSION:
            problem = f"has format version {content['format_version']}, newer than this Isofact reads. Update Isofact."
        else:
            return _model(content)
    except KeyError as error:
        problem = f"is damaged: it lacks {error}. Restore it, or fit the model again."
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        problem = f"is damaged: {str(error).rstrip('.')}. Restore it, or fit the model again."
    raise IsofactError(f"The model file {path} {problem}")


def _model(content: dict[str, Any]) -> Model:
    if content["dimension"] not in (2, 3):
        raise ValueError("the dimension must be 2 or 3")
    low, high = content["value_range"]
    unit = content["metres_per_unit"]
    drift = [Covariate(str(c["name"]), _number(c["centre"]), _number(c["spread"])) for c in content["drift"]]
    if any(c.spread <= 0 for c in drift) or (unit is not None and _number(unit) <= 0) or content["seed"] < 0:
        raise ValueError("a spread, the unit or the seed is out of range")
    model = Model(
        members=tuple(
            Member(
                _anamorphosis(entry["anamorphosis"]),
                parse_variogram(entry["variogram"]),
                tuple(map(_number, entry["mean"])),
                _number(entry["scale"]),
            )
            for entry in content["members"]
        ),
        name=str(content["field"]),
        value_range=(-_or_infinite(None if low is None else -low), _or_infinite(high)),
        drift=Drift(tuple(drift)),
        dimension=int(content["dimension"]),
        metres_per_unit=None if unit is None else _number(unit),
        is_structured=bool(content["spatial_structure"]),
        seed=int(content["seed"]),
        law=parse_law(content["law"]),
    )
    model.law.require_possible(model.variogram)
    return model


def _anamorphosis_entry(phi: Anamorphosis) -> dict[str, Any]:
    entry: dict[str, Any]
    if isinstance(phi, Lognormal):
        entry = {"kind": "lognormal", "log_mean": phi.log_mean, "log_sd": phi.log_sd}
    elif isinstance(phi, Exponential):
        entry = {"kind": "exponential", "mean": phi.mean}
    elif isinstance(phi, Piecewise):
        entry = {
            "kind": "piecewise",
            "lower": phi.lower._asdict(),
            "upper": {"bound": _finite(phi.upper.bound), "rate": phi.upper.rate},
            "curves": [curve._asdict() for curve in phi.curves],
            "y": phi.y.tolist(),
            "z": phi.z.tolist(),
        }
    else:
        raise TypeError(f"{type(phi).__name__} has no form in the model file")
    return {**entry, "cap": _finite(phi.cap)}


def _anamorphosis(entry: dict[str, Any]) -> Anamorphosis:
    kind, cap = entry["kind"], _or_infinite(entry["cap"])
    if kind == "lognormal":
        return Lognormal(_number(entry["log_mean"]), _number(entry["log_sd"]), cap)
    if kind == "exponential":
        return Exponential(_number(entry["mean"]), cap)
    if kind != "piecewise":
        raise ValueError(f"'{kind}' is no kind of anamorphosis")
    lower, upper = (Tail(_or_infinite(entry[end]["bound"]), _number(entry[end]["rate"])) for end in ("lower", "upper"))
    curves = tuple(Curve(int(c["knot"]), str(c["kind"]), _number(c["parameter"])) for c in entry["curves"])
    return Piecewise(np.array(entry["y"], dtype=float), np.array(entry["z"], dtype=float), lower, upper, curves, cap)


def _number(value: Any) -> float:
    if not isinstance(value, (int, float)) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a number")
    return float(value)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _or_infinite(value: Any) -> float:
    return math.inf if value is None else _number(value)
