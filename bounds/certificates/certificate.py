"""A certificate that the referee has accepted, and how one is read and written."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ...instances import Instance
from ...instances.decoding import read_bytes
from ...instances.formats import native
from ...rules.engines import require
from ...runtime.errors import CheckError, InputError
from ...runtime.output import PathLike, write_text
from .. import referee

# Steps and rows are kept as the JSON lists that stand in the file.
Step = list[Any]  # such as ["split", 3, "start", 40]
Row = list[Any]  # such as ["docks", "inbound", 0, 16]. In a step, its multiplier comes first


@dataclass(frozen=True)
class Certificate:
    """A proof that the referee has checked.

    Attributes
    ----------
    bound
        No schedule has a lower value. None if there is no schedule at all.
    text
        The file's content.
    """

    bound: int | None
    text: str = field(repr=False)

    @property
    def infeasible(self) -> bool:
        """Whether it proves that there is no schedule."""
        return self.bound is None

    def write(self, path: PathLike) -> None:
        """Save it as a file for the referee."""
        write_text(path, self.text)


def read_certificate(instance: Instance, path: PathLike) -> Certificate:
    """Have the referee check a certificate's file against an instance.

    Raises
    ------
    CheckError
        If it is malformed, is for another instance, or does not prove what it claims.
    InputError
        If the file cannot be read, or the referee does not know the instance's options.
    """
    try:
        text = read_bytes(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return checked(instance, text, str(path))


def checked(instance: Instance, text: bytes, name: str) -> Certificate:
    """Have the referee check a certificate's text, and return the certificate.

    If the referee refuses it, this raises a `CheckError` that calls the text by `name`.
    """
    problem = problem_of(instance)
    try:
        bound = referee.bound_of(problem, text)
        return Certificate(bound, text.decode(json.detect_encoding(text)))
    except referee.FAULTS as fault:
        # The referee's own checks raise a plain ValueError, whose message is meant for the user.
        cause = fault if type(fault) is ValueError else f"it is malformed ({fault!r:.100})"
        raise CheckError(f"The referee refuses {name}: {cause}.") from None


def problem_of(instance: Instance) -> referee.Problem:
    """Return the instance as the referee would read it from its JSON file."""
    require("certificates", instance, "The referee")
    return referee.Problem(json.loads(native.render(instance)))


def certificate_of(
    problem: referee.Problem, bound: int | None, steps: Iterable[Step]
) -> Certificate:
    """Write steps that prove a bound as a certificate, one to a line, and have it checked.

    A bound of None claims infeasibility. A refusal means a bug in the code that found the steps,
    and raises `CheckError`.
    """
    steps = list(steps)
    has_union = any(kind == "union" for kind, *_ in steps)
    header = {
        "format": "crossdock-certificate",
        "version": 2 if has_union else 1,  # version 2 only adds that step
        "instance": problem.digest,
        "bound": "infeasible" if bound is None else bound,
    }
    unclosed_header = json.dumps(header).removesuffix("}")
    lines = ",\n".join(json.dumps(step, separators=(",", ":")) for step in steps)
    text = f'{unclosed_header}, "steps": [\n{lines}\n]}}\n'
    try:
        return Certificate(referee.bound_of(problem, text.encode()), text)
    except ValueError as fault:
        raise CheckError(f"The referee refuses our own certificate: {fault}.") from None


def refuse_certificate_of_extension(certificate: object, extension: object) -> None:
    """Refuse a request for a certificate of an extended model, before any work.

    The arguments are whatever the user gave for the two, and None where nothing was given.
    """
    if certificate and extension:
        raise InputError("The referee knows no extension, so --extend cannot have a certificate.")
