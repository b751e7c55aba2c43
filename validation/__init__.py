"""Heuristics against proven optima and bounds: deviation tables, experiments and reports."""

from .deviations.api import validate
from .deviations.outcome import Validation
from .deviations.reference import Reference
from .deviations.samples import Row
from .deviations.trial import Trial

__all__ = ["Reference", "Row", "Trial", "Validation", "validate"]
