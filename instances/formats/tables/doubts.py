"""The doubts about a table. They are collected, and then stop the read in one message."""

import contextlib
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from ....runtime.errors import InputError

_MOST_SHOWN = 40


class Answer(NamedTuple):
    """A flag that settles a doubt, and what the user says by giving it."""

    flag: str
    meaning: str


def flag(name: str, value: str) -> str:
    """Return a flag with its value, ready to paste into a shell."""
    return f"--{name} {shlex.quote(value)}"


def as_role(header: str, role: str, meaning: str) -> Answer:
    """Return the answer that gives a column a role."""
    return Answer(flag("column", f"{header}={role}"), meaning)


def ignoring(header: str) -> Answer:
    """Return the answer that leaves a column out."""
    return as_role(header, "ignore", "leaves the column out")


def without(header: str, cell: str) -> Answer:
    """Return the answer that leaves out the rows that have this cell."""
    return Answer(flag("only", f"{header}!={cell}"), "leaves those rows out")


def replacing(old: str, new: str, meaning: str) -> Answer:
    """Return the answer that reads one cell as another."""
    return Answer(flag("replace", f"{old}={new}"), meaning)


class Doubts:
    """All that is wrong or not certain in one file."""

    def __init__(self) -> None:
        self._answers: dict[str, tuple[Answer, ...]] = {}  # by the doubt's words

    def __bool__(self) -> bool:
        return bool(self._answers)

    def add(self, doubt: str, *answers: Answer) -> None:
        """Record a doubt, with the flags of which each would settle it."""
        self._answers.setdefault(doubt, tuple(dict.fromkeys(answers)))

    @contextlib.contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an `InputError` that ends the block, so that the other steps still have a say."""
        try:
            yield
        except InputError as error:
            self.add(str(error))

    def raise_if_any(self) -> None:
        """Raise an `InputError` that lists every doubt."""
        paragraphs = [_paragraph(doubt, answers) for doubt, answers in self._answers.items()]
        if len(paragraphs) == 1:
            raise InputError(paragraphs[0])
        if paragraphs:
            lines = [f"{len(paragraphs)} things must be settled before this table can be read."]
            lines += [f"{number}. {text}" for number, text in enumerate(paragraphs, 1)]
            if len(paragraphs) > _MOST_SHOWN:
                lines[1 + _MOST_SHOWN :] = [f"There are {len(paragraphs) - _MOST_SHOWN:,} more."]
            raise InputError("\n\n".join(lines))


def _paragraph(doubt: str, answers: tuple[Answer, ...]) -> str:
    """Return a doubt, with a line for each answer. Its meaning is a comment to a shell."""
    width = max((len(answer.flag) for answer in answers), default=0)
    return "\n".join([doubt, *(f"    {a.flag:<{width}}  # {a.meaning}" for a in answers)])
