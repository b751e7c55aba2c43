"""`solve`: methods by name, and the default that combines them."""

from .api import Bounds, bound, solve
from .certifying import certify
from .front import Front, front
from .progress_line import ProgressLine
from .run import Interrupted, NoScheduleError

__all__ = [
    "Bounds",
    "Front",
    "Interrupted",
    "NoScheduleError",
    "ProgressLine",
    "bound",
    "certify",
    "front",
    "solve",
]
