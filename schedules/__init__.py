"""Schedules and results, the checker, and their files."""

from ..runtime.errors import CheckError
from .checker import Violation, check
from .files import read_result, write_result
from .result import Progress, Result
from .schedule import Schedule, Transfer, Visit

__all__ = [
    "CheckError",
    "Progress",
    "Result",
    "Schedule",
    "Transfer",
    "Violation",
    "Visit",
    "check",
    "read_result",
    "write_result",
]
