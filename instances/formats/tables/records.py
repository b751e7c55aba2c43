"""From a table's rows to records, each with its side and its truck, as far as the flags keep it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ..draft import SIDES
from . import headers
from .cells import Fault, Row, some
from .context import Context
from .doubts import Answer, flag, replacing, without
from .layout import Column, Layout

STOCK = "stock"  # in the place of a side


class Record(NamedTuple):
    """A row that is read. It has a cell for every column."""

    place: str
    side: str | None  # None in a table of options that leaves the side to the table of loads
    truck: str
    cells: list[str]


@dataclass
class Part:
    """One table's layout and records, and the sides and trucks of the rows that were left out."""

    layout: Layout
    records: list[Record] = field(default_factory=list)
    left_out: set[tuple[str | None, str]] = field(default_factory=set)

    def cells(self, column: Column) -> list[str]:
        """Return the cells of a column, in the rows of trucks."""
        return [record.cells[column.position] for record in self.records if record.side != STOCK]


def part_of(layout: Layout, context: Context) -> Part:
    """Read a table's rows. A row that names no side or truck is a doubt."""
    part = Part(layout)
    conditions = context.flags.conditions_on(headers.named(layout.table.header))
    faults: dict[tuple[str, tuple[Answer, ...]], list[str]] = {}  # the places of each
    for row in _completed_rows(layout, list(conditions), context):
        side = _side_of(row, layout, context)
        truck = row.cells[layout.truck.position]
        is_chosen = all(allows(row.cells[position]) for position, allows in conditions.items())
        if not (is_chosen or side == STOCK):
            context.account.leave_out_row(row.place)
            part.left_out.add((side, truck))
        elif not context.keeps_row(row):
            part.left_out.add((side, truck))
        elif fault := _fault_in(row, side, layout):
            faults.setdefault(fault, []).append(row.place)
        else:
            part.records.append(Record(row.place, side, truck, row.cells))
    for (text, answers), places in faults.items():
        context.doubts.add(f"{some(places)}{text}", *answers)
    return part


def _completed_rows(layout: Layout, chosen_by: list[int], context: Context) -> Iterator[Row]:
    """Yield the rows at full width. Empty labels repeat those above, as under a merged cell.

    That holds for a direction, and in a long table for a truck, and with it for the columns in
    `chosen_by`, on which ``--only`` has conditions. But if other rows repeat their labels, an empty
    one may be unknown, and is left empty.
    """
    width = len(layout.table.header)
    truck = layout.truck.position
    direction = layout.direction.position if layout.direction else None
    may_omit_truck = layout.product is not None and not _repeats_names(layout)
    # Where there are loads, a truck on the wrong side would upset their balance.
    may_omit_direction = layout.has_loads or _names_each_side_once(layout)
    replacements = context.flags.replace
    above = [""] * width
    for row in layout.table.rows:
        if len(row.cells) > width:
            raise InputError(
                f"{row.place}: the cell {shown(str(row.cells[-1]))} has no column. "
                "If a name or number holds the separator, put it in quotation marks."
            )
        cells = row.cells + [""] * (width - len(row.cells))
        if replacements:
            cells = [replacements.get(cell.casefold(), cell) for cell in cells]
        if direction is not None and (may_omit_direction or cells[truck] in ("", above[truck])):
            cells[direction] = cells[direction] or above[direction]
        is_same_side = direction is None or cells[direction] == above[direction]
        if may_omit_truck and is_same_side and not cells[truck]:
            for position in (truck, *chosen_by):
                cells[position] = cells[position] or above[position]
        above = cells
        yield row._replace(cells=cells)


def _names_each_side_once(layout: Layout) -> bool:
    """Return whether no direction is written twice in its column."""
    if layout.direction is None:
        return True
    position = layout.direction.position
    cells = [row.cells[position] for row in layout.table.rows if position < len(row.cells)]
    words = list(filter(None, cells))
    return len(words) == len(set(words))


def _repeats_names(layout: Layout) -> bool:
    """Return whether some truck's name stands in two rows of one side, one below the other."""
    labels = [column.position for column in (layout.direction, layout.truck) if column]
    above: list[str] = []
    for row in layout.table.rows:
        own = [row.cells[position] for position in labels if position < len(row.cells)]
        if own == above and own and own[-1]:
            return True
        above = own
    return False


def _side_of(row: Row, layout: Layout, context: Context) -> str | None:
    """Return a row's side, or None if nothing gives one, or its cell names none."""
    cell = row.cells[layout.direction.position] if layout.direction else ""
    if not cell:
        return None if layout.direction else layout.side or context.flags.side
    return STOCK if headers.is_stock(cell) else headers.direction(cell)


def _fault_in(row: Row, side: str | None, layout: Layout) -> tuple[str, tuple[Answer, ...]] | None:
    """Return what is wrong with a row's labels, in words that follow its place, and the answers."""
    for column in (layout.direction, layout.truck, layout.product):
        if column and isinstance(row.cells[column.position], Fault):
            return f": {row.cells[column.position]} is a spreadsheet's error, and no name.", ()
    if side is None and layout.direction:
        cell = row.cells[layout.direction.position]
        text = f": the direction must be inbound, outbound or stock, not {shown(str(cell))}."
        answers = [replacing(cell, side, f"it means {side}") for side in SIDES if cell]
        return text, (*answers, without(layout.direction.header, cell))
    if side != STOCK and not row.cells[layout.truck.position]:
        return " has no truck. Give it a name.", (without(layout.truck.header, ""),)
    return None


def leave_out_everywhere(parts: list[Part], context: Context) -> None:
    """Leave a truck out of all tables, if one table has left out all its rows."""
    gone: set[tuple[str | None, str]] = set()
    for part in parts:
        gone |= part.left_out - {(record.side, record.truck) for record in part.records}
    gone = {(side, truck) for side, truck in gone if side != STOCK}
    names = {truck for _, truck in gone}

    def is_gone(record: Record) -> bool:
        if record.side is None:
            return record.truck in names
        return (record.side, record.truck) in gone or (None, record.truck) in gone

    for part in parts if gone else ():
        for record in filter(is_gone, part.records):
            context.account.leave_out_row(record.place)
        part.records = [record for record in part.records if not is_gone(record)]


def ask_for_side(place: str, context: Context) -> None:
    """Record the doubt that nothing says on which side a table's trucks are."""
    context.doubts.add(
        f"{place}: the table has no direction, and no heading or sheet's name gives one.",
        Answer(flag("side", "inbound"), "all its trucks unload"),
        Answer(flag("side", "outbound"), "all its trucks load"),
    )
