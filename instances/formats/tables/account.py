"""An account of how a table was read. No list of headers is complete, so the user is told."""

import logging
import shlex
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ....runtime.errors import shown
from ..draft import SIDES, Draft

log = logging.getLogger("crossdock")


class Omission(NamedTuple):
    what: str  # such as "the column 'kg'"
    has_digits: bool  # so that it might have held loads
    header: str = ""  # of a column


class Account:
    """Collects what the reader decides. A quiet one is for a trial, and says nothing."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self.roles: dict[str, None] = {}  # in order, and each once
        self.omissions: dict[Omission, None] = {}
        self.bare_headers: list[tuple[str, str | None]] = []  # with no rows: the place and side
        self.times = ""

    def warn(self, message: str) -> None:
        if not self._quiet:
            log.warning("%s", message)

    def omit(self, what: str, cells: Iterable[str], header: str = "") -> None:
        has_digits = any(any(map(str.isdigit, cell)) for cell in cells)
        self.omissions[Omission(what, has_digits, header)] = None

    def omit_row(self, place: str, cells: Iterable[str]) -> None:
        self.omit(place[0].lower() + place[1:], cells)

    def tell(self, draft: Draft, label: str) -> None:
        trucks = (_counted(list(draft.loads[side]), side) for side in SIDES)
        loads = draft.loads["inbound"].values()
        products = list({k: None for load in loads for k, units in load.items() if units})
        units = sum(sum(load.values()) for load in loads)
        stock = sum(draft.stated.get("stock", {}).values())
        held = f", and {stock:,} in stock" * (stock > 0)
        lines = {
            "Trucks": ", ".join(trucks),
            "Products": f"{_counted(products, '')}, with {units:,} units in all" + held,
            "Columns": "; ".join(self.roles),
            "Left out": some([omission.what for omission in self.omissions], 12) or "nothing",
            "Times": self.times or "none",
        }
        told = "".join(f"\n  {title + ':':<10}{line}" for title, line in lines.items())
        self.warn(f"How {label} is read:{told}")


def some(texts: Sequence[str], most: int = 8) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def listed(cells: Sequence[str]) -> str:
    return some([shown(str(cell)) for cell in cells])


def flag(header: str, role: str) -> str:
    return f"--column {shlex.quote(f'{header}={role}')}"


def _counted(names: list[str], what: str) -> str:
    return f"{len(names):,} {what}".rstrip() + f" ({some([name[:30] for name in names], 6)})"
