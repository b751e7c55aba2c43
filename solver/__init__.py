"""`solve`: methods by name, and the default that combines them."""

from ..retiming.timetables.completion import MisfitError, complete
from .api import Bounds, bound, solve
from .certifying import certify
from .errors import Interrupted, NoScheduleError
from .front import Front, front
from .progress_line import ProgressLine

__all__ = [
    "Bounds",
    "Front",
    "Interrupted",
    "MisfitError",
    "NoScheduleError",
    "ProgressLine",
    "bound",
    "certify",
    "complete",
    "front",
    "solve",
]
