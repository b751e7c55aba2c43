"""Reading the trucks and transfers of a schedule from JSON, or from the same data in Python."""

import math
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

from ..runtime.errors import InputError, shown
from .schedule import Schedule, Transfer
from .timetable import Appointment, Timetable, schedule_or_timetable

TRANSFER_KEYS = ("from", "to", *Transfer._fields[2:])
_NAME_KEYS = {"truck", "from", "to", "product"}
_OPTIONAL_KEYS = {"dock", "end"}
LARGEST_NUMBER = 10**15  # sums of such numbers still fit into 64 bits


def schedule_in(document: Mapping[str, Any]) -> Schedule | Timetable:
    """Return the schedule under a document's key "schedule", or that which the document is."""
    body = document.get("schedule", document)
    if not isinstance(body, Mapping) or not ("inbound" in body or "outbound" in body):
        raise InputError('There is no "schedule" with "inbound" and "outbound".')
    transfers = None
    if body.get("transfers") is not None:
        transfers = list(map(Transfer._make, _rows(body, "transfers", TRANSFER_KEYS)))
    return schedule_or_timetable(
        _appointments(body, "inbound"), _appointments(body, "outbound"), transfers
    )


def _appointments(body: Mapping[str, Any], side: str) -> Iterator[Appointment]:
    """Return one side's appointments, from a list of entries or a start time for each name."""
    starts = body.get(side)
    if isinstance(starts, Mapping):
        body = {side: [{"truck": truck, "start": start} for truck, start in starts.items()]}
    return map(Appointment._make, _rows(body, side, Appointment._fields))


def _rows(body: Mapping[str, Any], part: str, keys: tuple[str, ...]) -> Iterator[list[Any]]:
    """Yield the values of these keys for each entry in one of the schedule's three lists."""
    if not isinstance(body.get(part), list | tuple):
        raise InputError(f'The schedule has no list "{part}".')
    for number, entry in enumerate(body[part], 1):
        place = f'Entry {number} of "{part}"'
        yield [_cell(entry, key, place) for key in keys]


def _cell(entry: object, key: str, place: str) -> str | float | None:
    """Return one name or number of an entry. `place` names the entry in an error."""
    if not isinstance(entry, Mapping) or not (key in entry or key in _OPTIONAL_KEYS):
        raise InputError(f'{place} has no "{key}".')
    value = entry.get(key)
    if value is None and (key in _OPTIONAL_KEYS or key == "from"):  # from None is the stock
        return None
    if key in _NAME_KEYS:
        # Other languages write numbered trucks without quotes.
        if isinstance(value, str | Integral) and not isinstance(value, bool):
            return str(value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        number: Any = value
        if LARGEST_NUMBER < abs(number) < math.inf:
            raise InputError(f'{place}: "{key}" is {shown(value)}, which is too large.')
        # Other languages write 120.0 for 120. The checker reports a number that is not whole.
        return int(number) if float(number).is_integer() else float(number)
    raise InputError(f'{place}: "{key}" cannot be {shown(value)}.')
