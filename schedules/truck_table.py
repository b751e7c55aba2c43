"""Reading a timetable from a table with a row for each truck, such as the one that we write."""

from typing import Any

from ..instances.formats.draft import number
from ..instances.formats.tables.cells import is_blank
from ..instances.formats.tables.fixed_columns import Record, records_in
from ..instances.formats.tables.headers import direction
from ..runtime.errors import InputError, shown
from .entries import LARGEST_NUMBER
from .timetable import Appointment, Timetable

_NEEDED = {"direction", "truck", "start"}
_OF_THE_RUN = ("instance", "method")
# The columns that may hold numbers. One without a header numbers the rows, as pandas writes it.
_KNOWN = {*_NEEDED, *_OF_THE_RUN, "dock", "end", "start clock", "end clock", ""}


def read_truck_table(data: bytes) -> tuple[dict[str, Any], Timetable]:
    """Return the instance and the method that a table names, if any, and its timetable."""
    records = records_in(data, _NEEDED.issubset, "direction, truck and start")
    sides: dict[str, list[Appointment]] = {"inbound": [], "outbound": []}
    for record in records:
        _refuse_unknown_numbers(record)
        sides[side_of(record)].append(_appointment(record))

    stated = {}
    for column in _OF_THE_RUN:
        names = {record.cells[column] for record in records if record.cells.get(column)}
        if len(names) > 1:
            raise InputError(f"The column {column} has several names. Give each run its own file.")
        if names:
            stated[column] = names.pop()
    return stated, Timetable(tuple(sides["inbound"]), tuple(sides["outbound"]), None)


def side_of(record: Record) -> str:
    """Return "inbound" or "outbound", as a record's column `direction` says."""
    side = direction(record.cells["direction"])
    if side is None:
        cell = shown(record.cells["direction"])
        raise InputError(f"{record.row.place}: the direction {cell} is not inbound or outbound.")
    return side


def _refuse_unknown_numbers(record: Record) -> None:
    """Refuse a digit in a column that we do not know, as that may be the dock or the end."""
    for column, cell in record.cells.items():
        if column not in _KNOWN and any(map(str.isdigit, cell)):
            raise InputError(
                f"{record.row.place}: the column {shown(column)} holds {shown(cell)}, but has no "
                "meaning here. Call it dock or end if it is one of those, and otherwise remove it."
            )


def _appointment(record: Record) -> Appointment:
    """Return a record's appointment. Its dock and its end may be blank."""

    def number_in(column: str) -> int:
        place = f"{record.row.place}, {column}"
        value = number(record.cells[column], place, signed=True)
        if abs(value) > LARGEST_NUMBER:
            raise InputError(f"{place}: {shown(record.cells[column])} is too large.")
        return value

    def optional(column: str) -> int | None:
        return None if is_blank(record.cells.get(column, "")) else number_in(column)

    truck = str(record.cells["truck"])
    return Appointment(truck, optional("dock"), number_in("start"), optional("end"))
