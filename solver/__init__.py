"""`solve`: methods by name, and the default that combines them."""

from .api import bound, solve
from .run import Interrupted, NoScheduleError

__all__ = ["Interrupted", "NoScheduleError", "bound", "solve"]
