"""Heuristics against proven optima and bounds: deviation tables, experiments and reports."""

from .checks import Validation, validate
from .reference import Reference
from .samples import Row

__all__ = ["Reference", "Row", "Validation", "validate"]
