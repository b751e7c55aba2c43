"""The flags that settle how a table is read, checked and in the form that the reader uses."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import time
from typing import Any, NamedTuple

from ..runtime.errors import InputError, one_of, shown

_FORMS = {
    "column": "NAME=ROLE, as in --column Menge=quantity",
    "replace": "OLD=NEW, as in --replace Pickup=outbound",
}


class Condition(NamedTuple):
    """One use of ``--only``: a row is kept if its cell is this value, or if it is not."""

    header: str
    value: str
    is_negated: bool

    def __str__(self) -> str:
        return f"{self.header}{'!=' if self.is_negated else '='}{self.value}"


@dataclass(frozen=True)
class TableFlags:
    """The arguments of `read` that are about tables. Texts to be compared are in folded case."""

    columns: Mapping[str, str] = field(default_factory=dict)
    only: tuple[Condition, ...] = ()
    replace: Mapping[str, str] = field(default_factory=dict)
    skip_sheets: frozenset[str] = frozenset()
    day_starts: int | None = None  # in seconds after midnight
    hidden: str | None = None
    struck: str | None = None
    side: str | None = None

    def chooses_by(self, header: str) -> bool:
        """Return whether ``--only`` names this column."""
        return any(each.header.casefold() == header.casefold() for each in self.only)

    def conditions_on(self, header: list[str]) -> dict[int, Callable[[str], bool]]:
        """Return a test of the cells for each column that ``--only`` names, by its position."""
        return {i: self._test_of(name) for i, name in enumerate(header) if self.chooses_by(name)}

    def _test_of(self, header: str) -> Callable[[str], bool]:
        """Return the test that a cell is one of the wanted values, and none of the unwanted."""
        own = [each for each in self.only if each.header.casefold() == header.casefold()]
        wanted = {each.value.casefold() for each in own if not each.is_negated}
        unwanted = {each.value.casefold() for each in own if each.is_negated}

        def passes(cell: str) -> bool:
            is_wanted = not wanted or cell.casefold() in wanted
            return is_wanted and cell.casefold() not in unwanted

        return passes


def table_flags(
    *,
    columns: Any = None,
    only: Any = None,
    replace: Any = None,
    skip_sheets: Any = None,
    day_starts: Any = None,
    hidden: Any = None,
    struck: Any = None,
    side: Any = None,
) -> TableFlags:
    """Check the arguments of `read` that are about tables."""
    return TableFlags(
        columns=pairs_in(columns, "column"),
        only=conditions_in(only),
        replace={old.casefold(): str(new) for old, new in pairs_in(replace, "replace").items()},
        skip_sheets=frozenset(name.casefold() for name in _texts(skip_sheets, "skip_sheets")),
        day_starts=None if day_starts is None else _seconds_after_midnight(day_starts),
        hidden=_choice(hidden, "--hidden", ("keep", "skip")),
        struck=_choice(struck, "--struck", ("keep", "skip")),
        side=_choice(side, "--side", ("inbound", "outbound")),
    )


def pairs_in(given: Any, flag: str) -> dict[str, Any]:
    """Return the argument of --column or --replace. It is a mapping, or texts such as "A=B"."""
    if isinstance(given, Mapping):
        return {str(key): value for key, value in given.items()}
    pairs = {}
    for text in _texts(given, flag):
        key, equals, value = text.rpartition("=")
        if not equals:
            raise InputError(f"--{flag} takes {_FORMS[flag]}.")
        pairs[key] = value
    return pairs


def conditions_in(given: Any) -> tuple[Condition, ...]:
    """Return the conditions of texts such as "Status=Confirmed", or of values by header."""
    if isinstance(given, Mapping):
        return tuple(
            Condition(str(header), str(value), is_negated=False)
            for header, values in given.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        )
    conditions = []
    for text in _texts(given, "only"):
        found = re.fullmatch(r"(.+?)(!?=)(.*)", text, re.DOTALL)
        if found is None:
            raise InputError("--only takes NAME=VALUE or NAME!=VALUE, as in Status=Confirmed.")
        conditions.append(Condition(found[1].strip(), found[3].strip(), found[2] == "!="))
    return tuple(conditions)


def _texts(given: Any, name: str) -> list[str]:
    """Return an argument that is one text, or several, as a list."""
    if given is None:
        return []
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{name} must be text, or a list of texts, not {shown(given)}.")
    return texts


def _choice(given: Any, flag: str, choices: tuple[str, ...]) -> str | None:
    """Return a flag's value, which must be one of the choices if it is given."""
    return None if given is None else one_of(given, f"value of {flag}", choices)


def _seconds_after_midnight(given: Any) -> int:
    """Return a time of day, such as "18:00", in seconds."""
    try:
        moment = given if isinstance(given, time) else time.fromisoformat(str(given).zfill(5))
    except ValueError:
        raise InputError(f"--day-starts takes a time such as 18:00, not {shown(given)}.") from None
    return 3600 * moment.hour + 60 * moment.minute + moment.second
