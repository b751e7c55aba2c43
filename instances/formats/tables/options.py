"""From the cells that give trucks their options, to minutes on one clock."""

from datetime import date

from ....runtime.errors import InputError, shown
from ...objectives import OBJECTIVES
from ...options import TRUCK_OPTIONS
from ..draft import SIDES, Draft, Stated, number
from .account import Account, flag
from .clock import CLOCK, DATE, DAY, FIRST_OF_1900, PLAIN, Time, is_date, time_in
from .headers import INSTANTS
from .site import docks_in

_NUMBERED_DAY = "numbered day"
_Timed = list[tuple[Stated, Time]]


def add_options(draft: Draft, objective: str, account: Account) -> None:
    """Give the draft's trucks the options that its cells state."""
    entries = _without_doubtful_weights(draft.cells, objective, account)
    for entry in (entry for entry in entries if entry.option == "docks"):
        _give(draft, entry, docks_in(entry.text, f"{entry.place}, docks"))
    timed = [(entry, _time(entry)) for entry in entries if entry.option != "docks"]
    timed = _with_days(_without_1900(timed))
    kind = _one_kind(timed)
    first_day = min((time.day for _, time in timed if time.kind == kind), default=0)
    for entry, time in _by_the_end_of_days(timed, account):
        _give(
            draft, entry, (time.minutes or 0) + (time.day - first_day) * DAY * (time.kind == kind)
        )
    if kind != PLAIN:
        day = f"{date.fromordinal(first_day)}T" if kind == DATE else ""
        draft.stated["clock"] = {"zero": f"{day}00:00"}
    for side in SIDES if kind != PLAIN else ():
        for truck, own in draft.stated.get(f"{side}_times", {}).items():
            arrival = own.get("arrival", 0)
            if any(arrival // DAY * DAY <= own.get(limit, -1) < arrival for limit in INSTANTS[1:]):
                account.warn(
                    f"The {side} truck {truck} should leave before it arrives. If that is on the "
                    "next day, write its date, or hours above 24."
                )
    account.times = _spans(draft, kind, first_day)


def _give(draft: Draft, entry: Stated, value: object) -> None:
    side = _side(draft, entry)
    own = draft.stated.setdefault(f"{side}_times", {}).setdefault(entry.truck, {})
    if own.setdefault(entry.option, value) != value:
        raise InputError(
            f"{entry.place}: {side} truck {entry.truck} has a second {entry.option}, "
            f"{entry.text}. If the column is not the truck's {entry.option}, give "
            "--column NAME=ignore."
        )


def _without_doubtful_weights(
    entries: list[Stated], objective: str, account: Account
) -> list[Stated]:
    """Beside loads, a column named weight may well hold kilograms."""
    counts_weights = objective in OBJECTIVES and OBJECTIVES[objective].is_sum
    if counts_weights or any(entry.option == "due" for entry in entries):
        return entries
    for header in {entry.header for entry in entries if entry.doubtful}:
        account.roles.pop(f"{shown(header)} = weight", None)
        account.omit(f"the column {shown(header)}", "0", header)
        account.warn(
            f"The column weight is not used, as nothing is weighted. To keep it as the trucks' "
            f"weights in the objective, give {flag(header, 'weight')}."
        )
    return [entry for entry in entries if not entry.doubtful]


def _time(entry: Stated) -> Time:
    where = f"{entry.place}, {entry.option}"
    if entry.option == "weight":
        return Time(PLAIN, number(entry.text, where))
    return time_in(entry.text, where, entry.header, signed=entry.option == "due")


def _without_1900(timed: _Timed) -> _Timed:
    """Beside bare clock times in its column, 1900-01-01 is the second day, and else the first."""
    bare = {entry.option for entry, time in timed if time.kind == CLOCK}
    settled = []
    for entry, time in timed:
        days = time.day - FIRST_OF_1900
        if time.kind == DATE and days < 365:
            if entry.option in INSTANTS and entry.option not in bare and bare & set(INSTANTS):
                raise InputError(
                    f"{entry.place}, {entry.option}: {entry.text} may be on the first day or the "
                    "second, as programs differ on 1900. Write true dates, or hours above 24."
                )
            time = Time(CLOCK, (days + (entry.option in bare)) * DAY + (time.minutes or 0))
        if time.kind == DATE and entry.option not in INSTANTS:
            raise InputError(
                f"{entry.place}, {entry.option}: expected a duration, found the date {entry.text}."
            )
        settled.append((entry, time))
    return settled


def _with_days(timed: _Timed) -> _Timed:
    """Join each time to the day that another column gives, unless all are on one day."""
    days = {entry.day.text for entry, _ in timed if entry.day}
    if len(days) < 2 and not any(time.kind == DATE for _, time in timed):
        return timed
    joined = []
    for entry, time in timed:
        if entry.day and time.kind != DATE:
            text, header, sure = entry.day
            where = f"{entry.place}, {header}"
            numbered = text.removesuffix(".0").isdecimal() and len(text) < 8
            if not (numbered or is_date(text)) or not (sure or time.kind == CLOCK):
                raise InputError(
                    f"{where}: is {shown(text)} the day of the {entry.option} {entry.text}? If so, "
                    f"write it as 2026-03-01 or as a day's number, and give {flag(header, 'date')}."
                    f" If not, give {flag(header, 'ignore')}."
                )
            day = number(text, where) if numbered else time_in(text, where, "").day
            time = Time(_NUMBERED_DAY if numbered else DATE, time.minutes, day)
        joined.append((entry, time))
    return joined


def _one_kind(timed: _Timed) -> str:
    # A plain 0 is the start, on any clock.
    kinds = {t.kind: e for e, t in timed if e.option in INSTANTS and t != Time(PLAIN, 0)}
    if len(kinds) > 1:
        (kind, first), (other, second) = list(kinds.items())[:2]
        raise InputError(
            f"{first.place} gives a {kind}, {(first.day or first).text}, but {second.place} a "
            f"{other}, {(second.day or second).text}. Write all times in one way."
        )
    return next(iter(kinds), PLAIN)


def _by_the_end_of_days(timed: _Timed, account: Account) -> _Timed:
    """To be due on a day is to be due by its end.

    Some programs write a bare day as its midnight. That shows where a whole column is at
    midnight, and a truck arrives after its own.
    """
    arrivals = {(e.side, e.truck, t.day) for e, t in timed if e.option == "arrival" and t.minutes}
    ended = set()
    for option in INSTANTS[1:]:
        own = [(e, t) for e, t in timed if e.option == option and t.kind == DATE]
        missed = any((e.side, e.truck, t.day) in arrivals for e, t in own)
        padded = missed and not any(t.minutes for _, t in own)
        if days := [e for e, t in own if padded or t.minutes is None]:
            ended.update(days)
            account.warn(
                f"The column {shown(days[0].header)} gives a day with no time, as in "
                f"{days[0].text}. That is read as the end of the day."
            )
    return [(e, t._replace(minutes=DAY) if e in ended else t) for e, t in timed]


def _side(draft: Draft, entry: Stated) -> str:
    sides = [side for side in SIDES if entry.truck in draft.loads[side]]
    if entry.side in sides or (entry.side is None and len(sides) == 1):
        return entry.side or sides[0]
    if len(sides) == 2:
        raise InputError(
            f"{entry.place}: both sides have a truck {entry.truck}. Add a column direction."
        )
    raise InputError(f"{entry.place}: {entry.side or 'the'} truck {entry.truck} has no load.")


def _spans(draft: Draft, kind: str, first_day: int) -> str:
    """Each option's least and greatest value, and how many trucks have it."""
    stated = [own for side in SIDES for own in draft.stated.get(f"{side}_times", {}).values()]
    spans = []
    for option in (option for option in TRUCK_OPTIONS if option != "docks"):
        if values := [own[option] for own in stated if option in own]:
            ends = sorted({min(values), max(values)})
            if kind != PLAIN and option in INSTANTS:
                texts = [f"{v} ({'-' * (v < 0)}{abs(v) // 60}:{abs(v) % 60:02})" for v in ends]
            else:
                texts = list(map(str, ends))
            trucks = f"{len(values):,} truck{'s' * (len(values) > 1)}"
            spans.append(f"{option} {' to '.join(texts)} for {trucks}")
    if kind == DATE:
        spans.append(f"in minutes from the start of {date.fromordinal(first_day)}")
    elif kind != PLAIN:
        spans.append("in minutes from the first midnight")
    return "; ".join(spans)
