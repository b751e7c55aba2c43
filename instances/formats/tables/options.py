"""From the cells that state the trucks' options to their values, with times in whole minutes."""

from collections import defaultdict
from typing import Any

from ....runtime.errors import InputError, shown
from ...options import TRUCK_OPTIONS
from ..draft import SIDES, Draft, is_number, number
from . import headers
from .cells import sample
from .context import Context
from .doubts import as_role, ignoring
from .entries import Entry, entries_of
from .headers import INSTANTS
from .layout import Column
from .notation import Reading, order_shown_by, read_column
from .records import Part
from .site import docks_in
from .timeline import timeline_of

_MOST_PRIORITY = 10  # a weight above this may be a mass
_RATE_SPREAD = 1.2  # so may weights that are in proportion to the loads, up to this factor
_ROUNDED = {
    "arrival": "arrivals up",
    "handling": "handling times up",
    "due": "due times down",
    "deadline": "deadlines down",
}


def read_options(parts: list[Part], draft: Draft, context: Context) -> None:
    """Give the draft's trucks their options, and the draft a clock if their times have one."""
    by_column: dict[Column, list[Entry]] = defaultdict(list)
    for part in parts:
        with context.doubts.collecting():
            for entry in entries_of(part, draft):
                by_column[entry.column].append(entry)
    entries = [entry for own in by_column.values() for entry in own]
    order = order_shown_by([text for entry in entries for text in (entry.text, entry.day)])

    instants: list[Reading] = []
    for column, own in by_column.items():
        with context.doubts.collecting():
            if column.role in INSTANTS:
                instants += read_column(own, order, context)
            else:
                _read_other_column(own, draft, context)

    with context.doubts.collecting():
        timeline = timeline_of(instants, order, context)
        if timeline.zero:
            draft.stated.setdefault("clock", {"zero": timeline.zero})
            _check_clock(draft.stated["clock"], timeline.zero)
        for entry, seconds in timeline.seconds:
            _give(draft, entry, _minutes(entry, seconds, context))
        context.account.times = _spans(draft, timeline.zero)


def _read_other_column(entries: list[Entry], draft: Draft, context: Context) -> None:
    """Give the trucks an option that is no point in time."""
    option = entries[0].option
    if option == "handling":
        for entry, time, _ in read_column(entries, None, context):
            _give(draft, entry, _minutes(entry, time.seconds or 0, context))
    elif option == "docks":
        for entry in entries:
            _give(draft, entry, docks_in(entry.text, entry.where))
    elif option == "weight" and _may_be_mass(entries, draft):
        header = entries[0].column.header
        is_possible = all(entry.side == "outbound" for entry in entries)
        as_weights = as_role(header, "weight", "they are weights in the objective")
        context.doubts.add(
            f"The column {shown(header)} may hold masses, and not weights in the objective: "
            f"{sample(entry.text for entry in entries)}.",
            ignoring(header),
            *([as_weights] if is_possible else []),
        )
    else:
        for entry in entries:
            _give(draft, entry, number(entry.text, entry.where))


def _may_be_mass(entries: list[Entry], draft: Draft) -> bool:
    """Return whether a column of weights may hold kilograms or tonnes.

    It does not if its header says so. Nor does it if only outbound trucks have a weight, each has
    one small whole number, and those do not follow the loads.
    """
    column = entries[0].column
    if column.is_stated or not headers.joined(column.header).startswith("weight"):
        return False
    weights: dict[str, float] = {}
    for entry in entries:
        weight = float(entry.text) if is_number(entry.text) and _is_plain(entry.text) else -1
        is_priority = entry.side == "outbound" and weight in range(_MOST_PRIORITY + 1)
        if not is_priority or weights.setdefault(entry.truck, weight) != weight:
            return True
    loads = {truck: sum(draft.loads["outbound"][truck].values()) for truck in weights}
    rates = [weights[truck] / load for truck, load in loads.items() if load]
    return len(set(weights.values())) > 1 and bool(rates) and max(rates) < _RATE_SPREAD * min(rates)


def _is_plain(text: str) -> bool:
    """Return whether a number is written with digits and at most one point."""
    return text.isascii() and text.replace(".", "", 1).isdigit()


def _minutes(entry: Entry, seconds: int, context: Context) -> int:
    """Return a time in whole minutes. It is rounded so that a schedule holds for the true time."""
    minutes, rest = divmod(seconds, 60)
    if rest:
        context.account.rounded.append(_ROUNDED[entry.option])
        if entry.option in ("arrival", "handling"):
            minutes += 1
    return minutes


def _give(draft: Draft, entry: Entry, value: Any) -> None:
    """Give a truck an option. It may stand on several of its rows, if they agree."""
    own = draft.stated.setdefault(f"{entry.side}_times", {}).setdefault(entry.truck, {})
    if own.setdefault(entry.option, value) != value:
        raise InputError(
            f"{entry.place}: {entry.side} truck {entry.truck} has a second {entry.option}, "
            f"{entry.text}. If it comes twice, give each visit a name of its own. If the column is "
            f"not the truck's {entry.option}, give {ignoring(entry.column.header).flag}."
        )


def _check_clock(stated: dict[str, Any], zero: str) -> None:
    """Refuse a clock among the settings that is not the clock of the table's own times."""
    if stated.get("zero") != zero or stated.get("minutes", 1) != 1:
        raise InputError(
            "The settings give a clock, by which times are plain numbers, but the table has clock "
            "times. Write all times in one way."
        )


def _spans(draft: Draft, zero: str | None) -> list[str]:
    """Return each option's least and greatest value, and how many trucks have it, in words."""
    trucks = [own for side in SIDES for own in draft.stated.get(f"{side}_times", {}).values()]
    spans = []
    for option in TRUCK_OPTIONS:
        values = [own[option] for own in trucks if option in own]
        if values and option != "docks":
            on_clock = zero is not None and option in INSTANTS
            ends = sorted({min(values), max(values)})
            span = " to ".join(_with_clock(end) if on_clock else str(end) for end in ends)
            spans.append(f"{option} {span} for {len(values):,} truck{'s' if values[1:] else ''}")
    if zero:
        day, is_dated, _ = zero.partition("T")
        spans.append(f"in minutes from the {f'start of {day}' if is_dated else 'first midnight'}")
    return spans


def _with_clock(minutes: int) -> str:
    """Return a number of minutes, and after it the same in hours and minutes."""
    sign = "-" if minutes < 0 else ""
    return f"{minutes} ({sign}{abs(minutes) // 60}:{abs(minutes) % 60:02})"
