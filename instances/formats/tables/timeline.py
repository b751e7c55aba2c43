"""Putting all points in time on one clock, which counts seconds from the first midnight."""

import statistics
from collections import Counter, defaultdict
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ...clock import DAY
from ..draft import is_number, number
from .cells import sample
from .context import Context
from .doubts import Answer, as_role, flag, ignoring, replacing
from .entries import Entry
from .layout import Column
from .names import as_written
from .notation import Reading, order_of
from .times import Time, is_day, time_in, weekday_in

_FAR_DAYS = 7  # a date with more days than this to the others may be a slip or a placeholder
_SHORTEST_NIGHT = 3 * 3600  # with less of a pause around midnight, the work may run through it
_SMALL_HOURS = 5 * 3600
_DAY_OF_BARE_TIMES = date(1900, 1, 1).toordinal()  # pandas puts them here, and others just before


class Timeline(NamedTuple):
    """The entries' times in seconds, and the `zero` of the instance's clock if they have one."""

    seconds: list[tuple[Entry, int]]
    zero: str | None


def timeline_of(readings: list[Reading], order: str | None, context: Context) -> Timeline:
    """Place the arrivals, due times and deadlines. Record a doubt where that is not certain."""
    # A plain 0 is the start, on any clock.
    at_start = [(each.entry, 0) for each in readings if each.is_plain and not each.time.seconds]
    readings = [each for each in readings if not each.is_plain or each.time.seconds]
    readings = _without_dummy_dates(readings)
    readings = _past_midnight(readings, context)
    readings, has_true_dates = _with_days(readings, order, context)
    if not _are_of_one_kind(readings, context):
        return Timeline([], None)

    readings = _by_the_end_of_days(_in_one_zone(readings), context)
    days = [each.time.day for each in readings if each.time.day is not None]
    if has_true_dates:
        _doubt_far_dates(readings, context)
    first_day = min(days, default=0)
    seconds = at_start
    for entry, time, _ in readings:
        seconds.append((entry, (time.seconds or 0) + DAY * ((time.day or first_day) - first_day)))

    if all(each.is_plain and each.time.day is None for each in readings):
        return Timeline(seconds, None)
    if days and has_true_dates:
        return Timeline(seconds, f"{date.fromordinal(first_day)}T00:00")
    return Timeline(seconds, "00:00")


def _without_dummy_dates(readings: list[Reading]) -> list[Reading]:
    """Take the date off times that a program has dated only because it had to."""
    days = {each.time.day or date.max.toordinal() for each in readings}
    if len(days) == 1 and days.pop() <= _DAY_OF_BARE_TIMES:
        return [each._replace(time=Time(each.time.seconds or 0)) for each in readings]
    return readings


def _past_midnight(readings: list[Reading], context: Context) -> list[Reading]:
    """Move the times of day that come before `--day-starts` to the next day, or ask for it."""

    bare = list(filter(_is_time_of_day, readings))
    if not bare or not all(0 <= (each.time.seconds or 0) <= DAY for each in bare):
        return readings  # a time such as 25:30 shows that all count from the first midnight
    days = {each.entry.day for each in bare}
    day_starts = context.flags.day_starts
    if day_starts is None:
        _doubt_midnight(bare, len(days) > 1, context)
    if not day_starts:
        return readings

    moved = []
    for reading in readings:
        seconds = reading.time.seconds or 0
        if _is_time_of_day(reading) and seconds < day_starts:
            if len(days) > 1:
                raise InputError(
                    f"{reading.entry.where}: {reading.entry.text} comes before --day-starts. Its "
                    "row's date may be its own, or that of the evening before. Write each time "
                    "with its own date."
                )
            reading = reading._replace(time=Time(seconds + DAY))
        moved.append(reading)
    return moved


def _is_time_of_day(reading: Reading) -> bool:
    """Return whether a reading is a time on the clock, of which nothing gives the very day."""
    entry, time, is_plain = reading
    if is_plain or time.day is not None or entry.column.is_literal:
        return False
    has_own_day = entry.day and entry.day_column and entry.day_column.role != "date"
    return not has_own_day


def _doubt_midnight(readings: list[Reading], has_several_days: bool, context: Context) -> None:
    """Record a doubt if some of these times of day may lie after midnight."""
    texts = {each.time.seconds or 0: each.entry.text for each in readings}
    times = sorted(texts)
    night = times[0] + DAY - times[-1]
    pause, after_pause = max(((b - a, b) for a, b in pairwise(times)), default=(0, times[0]))
    examples = [texts[times[-1]], texts[times[0]]]
    # A few times in the small hours, long before all others, may also be afternoons without "pm".
    has_small_hours = times[0] < _SMALL_HOURS and pause >= _SMALL_HOURS
    may_wrap = pause > night or night < _SHORTEST_NIGHT or has_small_hours
    may_wrap = may_wrap and not has_several_days

    arrivals = {(r.entry.side, r.entry.truck): r for r in readings if r.entry.option == "arrival"}
    for entry, time, _ in readings:
        arrival = arrivals.get((entry.side, entry.truck))
        if arrival and (time.seconds or 0) < (arrival.time.seconds or 0):
            if not may_wrap:
                after_pause = arrival.time.seconds or 0
            examples = [arrival.entry.text, entry.text]
            may_wrap = True
            break
    if not may_wrap:
        return

    start = f"{after_pause // 3600:02}:{after_pause // 60 % 60:02}"
    answers = [Answer(flag("day-starts", "00:00"), "no time is on the next day")]
    if not has_several_days:
        answers.insert(
            0, Answer(flag("day-starts", start), f"times before {start} are a day later")
        )
    context.doubts.add(
        f"The times may run past midnight: {sample(examples)}. Write them with their dates, or say "
        "when the day starts.",
        *answers,
    )


def _with_days(
    readings: list[Reading], order: str | None, context: Context
) -> tuple[list[Reading], bool]:
    """Join each time to the day that another column gives. Say too if the days are true dates."""
    undated = [each for each in readings if each.entry.day and each.time.day is None]
    texts_by_column: dict[Column, list[str]] = defaultdict(list)
    for entry, _, _ in undated:
        assert entry.day_column
        texts_by_column[entry.day_column].append(entry.day)
    texts = {text for own in texts_by_column.values() for text in own}
    are_dates = all(is_day(text) and weekday_in(text) is None for text in texts)
    if len(texts) == 1 and all(each.time.day is None for each in readings):
        return readings, False  # all is on one day, whichever that is
    if not are_dates and any(each.time.day is not None for each in readings):
        return readings, False  # these are times of two kinds

    days: dict[str, int] = {}
    for column, own in texts_by_column.items():
        own_order = order_of(column, own, order, context)
        own_order = "day-first" if own_order == "either" else own_order  # the doubt is recorded
        days.update({text: _day_in(text, column, own_order, texts) for text in set(own)})
    for entry in (each.entry for each in undated if each.is_plain and not each.entry.column.unit):
        assert entry.day_column
        context.doubts.add(
            f"The column {shown(entry.day_column.header)} gives several days, and "
            f"{shown(entry.column.header)} plain numbers: {sample(days)}.",
            as_role(
                entry.column.header, f"{entry.option}:minutes", "they count from each midnight"
            ),
            ignoring(entry.day_column.header),
        )

    joined = []
    for reading in readings:
        if reading.entry.day and reading.time.day is None:
            time = Time(reading.time.seconds, days[reading.entry.day])
            reading = Reading(reading.entry, time)
        joined.append(reading)
    return joined, are_dates


def _day_in(text: str, column: Column, order: str | None, all_days: set[str]) -> int:
    """Return a positive number for a day. All must be dates, or numbers, or days of one week."""
    where = f"The column {shown(column.header)}"
    weekdays = {weekday_in(day) for day in all_days}
    if None not in weekdays:
        known = sorted(day for day in weekdays if day is not None)
        longest_gap = max((b - a for a, b in pairwise(known)), default=0)
        if longest_gap > known[0] + 7 - known[-1]:
            raise InputError(f"{where} may run past a Sunday: {sample(all_days)}. Write dates.")
        return 1 + (weekday_in(text) or 0)
    if all(is_number(day) and len(day) < 8 for day in all_days):
        return 1 + number(text, where)
    if not is_day(text) or weekday_in(text) is not None:
        raise InputError(
            f"{where}: is {shown(str(text))} the day of its row's times? If so, write it as "
            f"2026-03-01 or as a day's number. If not, give {ignoring(column.header).flag}."
        )
    return time_in(text, order).day or 0


def _are_of_one_kind(readings: list[Reading], context: Context) -> bool:
    """Return whether all times are written in one way. If not, record a doubt."""
    by_kind: dict[str, list[Entry]] = defaultdict(list)
    for entry, time, is_plain in readings:
        if time.offset is not None:
            kind = "date with a time zone"
        elif time.day is not None:
            kind = "date" if time.seconds is not None else ""  # a day alone goes with any date
        else:
            # Where the user has said that numbers are minutes, they count from the first midnight.
            is_unclear = is_plain and not (
                entry.column.is_stated and entry.column.unit == "minutes"
            )
            kind = "plain number" if is_unclear else "clock time"
        by_kind[kind].append(entry)
    days_alone = by_kind.pop("", [])
    if days_alone and not any(kind.startswith("date") for kind in by_kind):
        by_kind["date"] = days_alone
    if len(by_kind) < 2:
        return True

    (rare, odd), *_, (common, usual) = sorted(by_kind.items(), key=lambda item: len(item[1]))
    answers = []
    is_joined = any(entry.day for entry in (*odd, *usual))
    if len({entry.text for entry in odd}) == 1 and rare != "clock time" and not is_joined:
        answers.append(replacing(odd[0].text, "", "that stands for no time"))
    if {rare, common} == {"plain number", "clock time"}:
        plain = by_kind["plain number"][0]
        meaning = "its numbers are minutes from midnight"
        answers.append(as_role(plain.column.header, f"{plain.option}:minutes", meaning))
    context.doubts.add(
        f"{usual[0].place} gives a {common}, {_with_day(usual[0])}, but {odd[0].place} a {rare}, "
        f"{_with_day(odd[0])}. Write all times in one way.",
        *answers,
    )
    return False


def _with_day(entry: Entry) -> str:
    """Return an entry's text, after that of its day if another column gives one."""
    return f"{entry.day} {entry.text}".strip()


def _in_one_zone(readings: list[Reading]) -> list[Reading]:
    """Return the readings in their commonest time zone, if they name any."""
    zoned = [each.time for each in readings if each.time.offset is not None]
    if not zoned:
        return readings

    def in_utc(time: Time) -> int:
        return DAY * (time.day or 0) + (time.seconds or 0) - (time.offset or 0)

    offset = statistics.mode(time.offset or 0 for time in sorted(zoned, key=in_utc))
    moved = []
    for reading in readings:
        if reading.time.offset is not None:
            day, seconds = divmod(in_utc(reading.time) + offset, DAY)
            reading = reading._replace(time=Time(seconds, day))
        moved.append(reading)
    return moved


def _by_the_end_of_days(readings: list[Reading], context: Context) -> list[Reading]:
    """Return the readings with a due day or a deadline's day taken for the end of that day.

    Some programs write a bare day as its midnight, so a column of nothing but midnights is a doubt.
    """
    times_by_column: dict[Column, list[Reading]] = defaultdict(list)
    ended = []
    for reading in readings:
        entry, time, _ = reading
        if entry.option != "arrival" and time.day is not None:
            if time.seconds is None or entry.column.unit == "date":
                reading = reading._replace(time=time._replace(seconds=DAY))
            elif not entry.column.is_literal:
                times_by_column[entry.column].append(reading)
        ended.append(reading)

    for column, own in times_by_column.items():
        if not any(each.time.seconds for each in own):
            context.doubts.add(
                f"The column {shown(column.header)} has only midnights, which may stand for whole "
                f"days: {sample(each.entry.text for each in own)}.",
                as_role(column.header, f"{column.role}:date", "they mean the end of those days"),
                as_written(column, "they mean the start of those days"),
            )
    return ended


def _doubt_far_dates(readings: list[Reading], context: Context) -> None:
    """Record a doubt for the dates that lie far from most of the others."""
    counts = Counter(each.time.day for each in readings if each.time.day is not None)
    groups: list[list[int]] = []
    for day in sorted(counts):
        if not groups or day - groups[-1][-1] > _FAR_DAYS:
            groups.append([])
        groups[-1].append(day)
    usual = max(reversed(groups), key=lambda days: sum(counts[day] for day in days), default=[])

    far: dict[Column, list[str]] = defaultdict(list)
    for entry, time, _ in readings:
        column = entry.day_column if entry.day and entry.day_column else entry.column
        if time.day is not None and time.day not in usual and not column.is_literal:
            far[column].append(entry.day or entry.text)
    for column, texts in far.items():
        blanks = " ".join(flag("replace", f"{text}=") for text in list(dict.fromkeys(texts))[:4])
        context.doubts.add(
            f"The column {shown(column.header)} has a date far from the others, which are around "
            f"{date.fromordinal(usual[0])}: {sample(texts)}.",
            Answer(blanks, "that stands for no date"),
            as_written(column, "it is meant"),
        )
