"""The file of ``--settings``. It holds flags just as they are typed on the command line."""

import argparse
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from ..runtime.errors import InputError, shown
from ..runtime.output import PathLike
from .decoding import decode, read_bytes
from .flags import conditions_in, pairs_in
from .options import SINGLE_VALUED, TABLE

_SAMPLE = "--receiving-docks 2 --shipping-docks 3\n  --only 'Status=Confirmed'  # a comment"
# The flags that take one value, with its type, by the names of the arguments of `read`.
_SINGLE = {
    **{name: TABLE[name].type for name in SINGLE_VALUED},
    **dict.fromkeys(("moving_times", "encoding", "day_starts", "hidden", "struck", "side"), str),
    "unit_minutes": float,
}
# The flags that may be repeated, by the same names.
_REPEATED = {"columns": "column", "only": "only", "replace": "replace", "skip_sheets": "skip-sheet"}


class _Parser(argparse.ArgumentParser):
    """A parser that raises our error, and does not end the program."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}.")


def with_settings(arguments: Mapping[str, Any], path: PathLike) -> dict[str, Any]:
    """Return the arguments for `read`: those of a file of settings, overridden by the caller's."""
    try:
        stored = _arguments_in(decode(read_bytes(path)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "moving_times" in stored:
        stored["moving_times"] = Path(path).parent / stored["moving_times"]
    if "moving_time" in arguments or "moving_times" in arguments:
        stored.pop("moving_time", None)
        stored.pop("moving_times", None)

    # What the caller says of one column leaves the file's word on the others standing.
    merged = stored | dict(arguments)
    for name in ("columns", "replace"):
        flag = _REPEATED[name]
        merged[name] = pairs_in(stored.get(name), flag) | pairs_in(arguments.get(name), flag)
    own = conditions_in(arguments.get("only"))
    overridden = {condition.header.casefold() for condition in own}
    kept = [c for c in conditions_in(stored.get("only")) if c.header.casefold() not in overridden]
    merged["only"] = [str(condition) for condition in (*kept, *own)]
    return merged


def _arguments_in(text: str) -> dict[str, Any]:
    """Return the flags in a text, as arguments of `read`."""
    parser = _Parser(add_help=False, allow_abbrev=False, argument_default=argparse.SUPPRESS)
    parser.add_argument("--surplus", action="store_true")
    for name, kind in _SINGLE.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind)
    for name, flag in _REPEATED.items():
        parser.add_argument(f"--{flag}", dest=name, action="append")
    try:
        words = shlex.split(text.replace("\\\n", "\n"), comments=True)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        raise InputError(
            f"{shown(unknown[0])} is no flag for reading an instance. The file holds flags as they "
            f"are typed:\n  {_SAMPLE}"
        )
    return vars(arguments)
