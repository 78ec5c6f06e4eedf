"""Isofactorial laws: how the values at two places depend on each other, beyond their correlation."""

from .law import GAUSSIAN, Law
from .text import parse_law

__all__ = ["GAUSSIAN", "Law", "parse_law"]
