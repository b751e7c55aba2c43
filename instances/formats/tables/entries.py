"""The cells that give trucks their options, each with the truck that it is about."""

from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ...options import TABLE
from ..draft import SIDES, Draft
from . import headers
from .cells import is_blank
from .layout import Column, Layout
from .records import STOCK, Part, Record


class Entry(NamedTuple):
    """One cell that gives a truck an option."""

    place: str
    side: str
    truck: str
    column: Column  # whose role is the option
    text: str
    day_column: Column | None = None
    day: str = ""  # the cell that gives the day of a time

    @property
    def option(self) -> str:
        """The option's name."""
        return self.column.role

    @property
    def where(self) -> str:
        """The cell's row and option, for a message."""
        return f"{self.place}, {self.option}"


def entries_of(part: Part, draft: Draft) -> list[Entry]:
    """Return the options that a table's rows state. The draft must hold all trucks."""
    layout = part.layout
    entries = []
    for column, day_column in layout.options.items():
        option = column.role
        for record in part.records:
            text = record.cells[column.position]
            day = record.cells[day_column.position] if day_column else ""
            day = "" if is_blank(day) else day
            if _has_no_value(option, text):
                # A cell under "due date" counts by itself, where that under "due time" is empty.
                if not (day and day_column and day_column.role == option):
                    continue
                text = day
                day = ""
            if record.side == STOCK:
                raise InputError(f"{record.place}: the opening stock cannot have a {option}.")
            side, truck = _owner(record, column, layout, draft)
            entries.append(Entry(record.place, side, truck, column, text, day_column, day))
    return entries


def _has_no_value(option: str, text: str) -> bool:
    """Return whether a cell leaves an option at its default."""
    is_never = headers.joined(text) in ("inf", "infinity") and "-" not in text
    return is_blank(text) or (is_never and option in ("due", "deadline"))


def _owner(record: Record, column: Column, layout: Layout, draft: Draft) -> tuple[str, str]:
    """Return the side and the name of the truck that a cell is about."""
    is_flow = layout.is_addressed and layout.direction is None
    if layout.is_addressed and layout.product and record.side == "inbound":
        # The row names two trucks. An arrival is the sender's, and a due time the receiver's.
        receiver = record.cells[layout.product.position]
        if TABLE[column.role].outbound_only and receiver in draft.loads["outbound"]:
            return "outbound", receiver
        if is_flow and column.role != "arrival":
            raise InputError(
                f"{layout.table.place}: the column {shown(column.header)} could be either truck's. "
                "Give it in a table of its own, beside the columns direction and truck."
            )
    if record.side:
        return record.side, record.truck

    sides = [side for side in SIDES if record.truck in draft.loads[side]]
    if not sides:
        raise InputError(f"{record.place}: the truck {record.truck} has no load.")
    if len(sides) > 1:
        raise InputError(
            f"{record.place}: both sides have a truck {record.truck}. Add a column direction."
        )
    return sides[0], record.truck
