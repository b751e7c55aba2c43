"""The words of a line of progress, on the command line and in a notebook alike."""

from . import compilation
from .clock import limit_time

QUIET_SECONDS = 5.0  # between lines of progress, where one cannot be updated in place


def in_words(step: str, best: tuple[float, float, float] | None) -> str:
    """Describe a step. `best` holds the seconds, the best value and the bound, if known."""
    if best is None:
        return step
    _, value, bound = best
    gap = f", gap {100 * (value - bound) / bound:.2f}%" if bound else ""
    return f"{step}: best {value}, bound {bound}{gap}"


def compiling() -> str | None:
    """Return the line to show while a kernel is being compiled, and otherwise None."""
    return None if limit_time.running.is_set() else f"compiling, once: {compilation.progress()}"


def stamped(seconds: float, text: str, share: float | None) -> str:
    """Put the time before a line, and after it the share of the work that is done."""
    return f"[{seconds:.0f} s] {text}" + ("" if share is None else f" ({share:.0%})")
