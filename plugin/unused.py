"""Parameters that were given, but that a run has no use for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..core.survey.numbers import read_list

if TYPE_CHECKING:
    from .inputs import Inputs


def is_given(inputs: Inputs, name: str) -> bool:
    """Whether a parameter differs from its default. A dialog sends every parameter, touched or not."""
    definition = inputs.algorithm.parameterDefinition(name)
    if definition is None or inputs.parameters.get(name) is None:
        return False
    default = definition.defaultValue()
    if default is None or default == "":
        return bool(inputs.text(name)) or (definition.type() == "source" and inputs.source(name) is not None)
    if definition.type() == "string":
        return bool(inputs.text(name)) and inputs.numbers(name) != read_list(str(default), name)
    kind = {"boolean": "Boolean", "enum": "Enum"}.get(definition.type(), "Double")
    return bool(inputs.read(kind, name) != default)


def warn_if_given(inputs: Inputs, names: Sequence[str], cause: str, cure: str) -> None:
    for name in names:
        if is_given(inputs, name):
            inputs.progress.warn(f"{name} was not used: {cause}. {cure}, or leave {name} out.")


def warn_if_replaced_by_fields(inputs: Inputs) -> None:
    for name in ("THICKNESS", "DENSITY"):
        if is_given(inputs, f"{name}_FIELD"):
            warn_if_given(inputs, [name], f"{name}_FIELD takes its place", "Clear the field")
