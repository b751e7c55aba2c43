"""The helpers' levels in terms of trucks, for the guided search and for the bounds.

Only a level whose amounts are whole, and whose times are fixed or follow a single truck's, can be
put so. Where an amount is a decision, the search takes what is safe, and a bound what is easiest.
"""

import math
from typing import Any, NamedTuple

from ...rules.levels import Level, Use
from ..solvers.matrix import Form, Model
from .changes import Changes
from .expressions import form_of_expression
from .meanings import Demand, LevelMeaning, standing_levels

_NO_USE = Use(0, 0, 0, 0)


class _UnreadableError(Exception):
    """The level is not of a kind that can be put in terms of trucks."""


class _Instant(NamedTuple):
    """A delay after a truck's start, or a fixed time if there is no truck."""

    truck: int | None
    delay: int
    is_at_end: bool = False


def levels_in(model: Model, changes: Changes, for_bounds: bool = False) -> list[Level]:
    """Return each level that stands unedited, and that can be put in terms of trucks."""
    reader = _Reader(model, changes, for_bounds)
    levels = []
    for meaning in standing_levels(model):
        try:
            levels.append(reader.level(meaning))
        except _UnreadableError:
            continue
    return levels


class _Reader:
    """Turns the meanings of one model into levels."""

    def __init__(self, model: Model, changes: Changes, for_bounds: bool) -> None:
        self._assignments = changes.assignments
        self._stays = changes.assignments.least_stays
        self._for_bounds = for_bounds
        self._has_handling_times = model.instance.handover == "truck"
        self._inbound_ends = list(model.inbound_end.values())
        starts = [*model.inbound_start.values(), *model.outbound_start.values()]
        self._starts = {id(start): truck for truck, start in enumerate(starts)}
        departures = enumerate(model.departure.values(), len(model.inbound))
        self._departures = {id(departure): truck for truck, departure in departures}

    def level(self, meaning: LevelMeaning) -> Level:
        """Return one level. Raise `_UnreadableError` if it cannot be put in terms of trucks."""
        uses: dict[int, Use] = {}
        fixed = []
        amounts_by_mode = {}
        least_work = 0
        for demand in meaning.demands:
            amount = self._amount(demand)
            rise = None if demand.start is None else self._instant(demand.start)
            fall = None if demand.end is None else self._instant(demand.end)
            for instant, change in ((rise, amount), (fall, -amount)):
                if instant is None:
                    continue
                if instant.truck is None:
                    fixed.append((instant.delay, change))
                else:
                    use = uses.get(instant.truck, _NO_USE)
                    uses[instant.truck] = _with_change(use, instant, change)
            if rise and fall and rise.truck is not None and rise.truck == fall.truck:
                by_mode = self._amounts_by_mode(demand, rise.truck)
                if by_mode:
                    amounts_by_mode[rise.truck] = by_mode
                if amount:  # otherwise the truck has no use, from which to tell when it may work
                    least_work += self._least_work(rise, fall, by_mode or [amount])
        if any(use.rise and use.fall and use.off <= use.on for use in uses.values()):
            raise _UnreadableError
        bounds = not fixed and all(self._survives_cutting(*entry) for entry in uses.items())
        most = math.floor(meaning.most + 1e-6)
        return Level(uses, fixed, most, bounds, amounts_by_mode, least_work)

    def _amount(self, demand: Demand) -> int:
        """Return the end of an amount's range that is easiest for a bound, or safe to search."""
        least, most = self._assignments.choices.range_of(_form(demand.amount))
        is_supply = demand.start is None
        easiest = most if is_supply else least
        safest = least if is_supply else most
        amount = easiest if self._for_bounds else safest
        if amount % 1:
            raise _UnreadableError
        return int(amount)

    def _amounts_by_mode(self, demand: Demand, truck: int) -> list[int]:
        """Return an amount under each of the truck's modes, if those alone decide it."""
        options = self._assignments.modes(truck)
        values = self._assignments.choices.values_by_option(_form(demand.amount), options)
        return list(map(round, values))

    def _least_work(self, rise: _Instant, fall: _Instant, amounts: list[int]) -> int:
        """Return the least product of a truck's amount and its duration, over its modes."""
        assert rise.truck is not None
        durations = [fall.delay - rise.delay] * len(amounts)
        if self._has_handling_times and len(amounts) > 1 and fall.is_at_end and not rise.is_at_end:
            shortest = self._stays[rise.truck]
            handling = self._assignments.handling_by_mode(rise.truck)
            durations = [fall.delay - rise.delay + time - shortest for time in handling]
        return min(amount * time for amount, time in zip(amounts, durations, strict=True))

    def _instant(self, time: Any) -> _Instant:
        """Return a time as a delay after a truck's start, given the truck's least stay."""
        form = _form(time)
        if not form.variables:
            return _Instant(None, int(form.constant))
        if form.coefficients == [1] and id(form.variables[0]) in self._starts:
            return _Instant(self._starts[id(form.variables[0])], int(form.constant))
        if form.coefficients == [1] and id(form.variables[0]) in self._departures:
            truck = self._departures[id(form.variables[0])]
            return _Instant(truck, self._stays[truck] + int(form.constant), is_at_end=True)
        # What is left is the end of an inbound truck whose handling time is a decision.
        for variable in form.variables:
            truck = self._starts.get(id(variable), len(self._inbound_ends))
            if truck < len(self._inbound_ends):
                rest = _form(time - self._inbound_ends[truck])
                if not rest.variables:
                    return _Instant(truck, self._stays[truck] + int(rest.constant), is_at_end=True)
        raise _UnreadableError

    def _survives_cutting(self, truck: int, use: Use) -> bool:
        """Return whether a use is no harder to fit once the truck's stay is cut to its least.

        An inbound stay is cut at its end, and an outbound stay at its beginning.
        """
        if truck < len(self._inbound_ends):
            return not (use.rise and use.rises_at_end)
        return not use.fall or use.falls_at_end


def _with_change(use: Use, instant: _Instant, change: int) -> Use:
    """Return a truck's use with one more change. It can have only one rise and one fall."""
    if change > 0 and not use.rise:
        return use._replace(rise=change, on=instant.delay, rises_at_end=instant.is_at_end)
    if change < 0 and not use.fall:
        return use._replace(fall=-change, off=instant.delay, falls_at_end=instant.is_at_end)
    if change == 0:
        return use
    raise _UnreadableError


def _form(expression: Any) -> Form:
    """Return an expression as a linear function."""
    form = form_of_expression(expression)
    if form is None:
        raise _UnreadableError
    return form
