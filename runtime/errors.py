"""The kinds of failure, and checks of the values that callers pass."""

import difflib
import functools
import logging
import math
from collections.abc import Collection
from numbers import Integral, Real


class InputError(ValueError):
    """A file, argument or option is unusable. The message names the cause."""


class WriteError(InputError):
    """A file cannot be written under this name, though another name might do."""


class CheckError(RuntimeError):
    """A schedule broke the rules, or lay below a bound. Its figures must not be used."""


@functools.cache
def warn_once(message: str) -> None:
    """Log a warning, unless this process has logged the same one before."""
    logging.getLogger("crossdock").warning("%s", message)


def shown(value: object) -> str:
    """Quote a value for a message, cut short if it is long."""
    if isinstance(value, Integral) and abs(int(value)) > 10**30:
        return "a number of more than 30 digits"
    text = str(value) if isinstance(value, Real) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def whole_number(value: object, what: str, least: int = 0, most: int = 2**62) -> int:
    """Return `value` as an int, if it is a whole number within the range.

    Otherwise raise an `InputError`, in which `what` is the subject of the sentence.
    """
    if type(value) is not int:  # the tests below are slow, and most values are plain integers
        if isinstance(value, Integral) and not isinstance(value, bool):
            value = int(value)
        elif isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
            value = int(float(value))
        else:
            raise InputError(f"{what} must be a whole number, not {shown(value)}.")
    if value < least:
        need = "must not be negative" if least == 0 else f"must be at least {least}"
        raise InputError(f"{what} {need}, but is {shown(value)}.")
    if value > most:
        raise InputError(f"{what} is {shown(value)}, above the limit of {most:,}.")
    return value


def within(value: object, what: str, least: float, most: float = math.inf) -> float:
    """Return `value` as a float, if it is a number within the range."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most:
        return float(value)
    span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
    raise InputError(f"{what} must be a number {span}, not {shown(value)}.")


def one_of(value: object, what: str, choices: Collection[str]) -> str:
    """Return `value`, if it is one of the choices."""
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(str(value)[:100], choices, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(choices)}."
    raise InputError(f"Unknown {what} {shown(value)}. {hint}")
