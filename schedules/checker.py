"""The rules of the problem, checked on a finished schedule.

This module shares no logic with any solver, so that a solver's mistake cannot hide in it. Each
function below `check` states one rule, or a few related ones, and yields their violations.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

from ..instances import Instance
from ..instances.instance import options_of, require_instance
from ..runtime.arrays import Ints
from ..runtime.errors import CheckError, InputError, shown
from .schedule import Schedule, Visit

# The options that the rules below take into account, or that bear only on a schedule's value.
_KNOWN_OPTIONS = {
    *("mixed_docks", "handover", "arrival", "deadline", "handling", "docks"),
    *("surplus", "stock", "moving_times", "empty trucks"),
    *("objective", "due", "weight"),
}


class Violation(NamedTuple):
    """One broken rule: its name, and a sentence that says which truck breaks it and how."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class _Work(NamedTuple):
    """The unloading or the loading of one lot, which takes one time unit for each unit."""

    truck: str
    product: str
    start: int
    quantity: int


class _Side(NamedTuple):
    """The inbound or the outbound half of an instance and a schedule. Most rules suit both."""

    name: str  # "inbound" or "outbound"
    verb: str  # "unloads" or "loads"
    trucks: tuple[str, ...]
    loads: Ints  # the units that each truck brings or needs, by product
    docks: int  # the number of docks that serve this side alone
    times: Mapping[str, Mapping[str, Any]]  # each truck's options, such as its arrival
    visits: tuple[Visit, ...]
    work: list[_Work]


def check(instance: Instance, schedule: Schedule) -> list[Violation]:
    """Return every rule that the schedule breaks. An empty list means that it is feasible."""
    require_types(instance, schedule)
    for option in options_of(instance):
        if option not in _KNOWN_OPTIONS:
            raise InputError(f"The checker does not know the option {option}.")
    found = list(_whole_numbers(schedule))
    if found:
        return found  # the other rules compute with these numbers

    inbound, outbound = _sides(instance, schedule)
    has_truck_handover = instance.handover == "truck"
    if has_truck_handover:
        found += _truck_handover(schedule, instance)
    else:
        found += _unit_handover(schedule, instance)

    for side in (inbound, outbound):
        found += _docks_once(side)
        found += _valid_docks(side, instance.mixed_docks)
    found += _changeover((inbound, outbound), instance)

    for side in (inbound, outbound):
        may_have_surplus = instance.surplus and side is inbound
        found += _windows(side)
        found += _quantities(side, instance.products, may_have_surplus)
        # A surplus is unloaded too, though no transfer shows it.
        if has_truck_handover or may_have_surplus:
            found += _long_enough(side)
        if not has_truck_handover:
            found += _one_unit_at_a_time(side)

    found += _stock(schedule, instance.stock)
    return found


def require_types(instance: object, schedule: object) -> None:
    """Raise `InputError` unless these are an instance and a schedule."""
    require_instance(instance)
    if not isinstance(schedule, Schedule):
        hint = " Give its .schedule." if hasattr(schedule, "schedule") else ""
        if isinstance(schedule, Mapping):
            hint = " For start times alone, see crossdock.complete."
        raise InputError(f"Expected a Schedule, not {shown(schedule)}.{hint}")


def require_feasible(instance: Instance, schedule: Schedule, author: str) -> None:
    """Raise `CheckError` unless the schedule is feasible."""
    if found := check(instance, schedule):
        raise CheckError(
            f"{author} gave an infeasible schedule for {instance.name}. {summary(found)}"
        )


def summary(found: list[Violation]) -> str:
    """Return the first violation in words, and the number of the others."""
    return str(found[0]) + (f" ({len(found) - 1} more violations)" if found[1:] else "")


def _sides(instance: Instance, schedule: Schedule) -> tuple[_Side, _Side]:
    """Return the inbound and the outbound side."""
    unloading = []
    loading = []
    for lot in schedule.transfers:
        if lot.inbound is not None:
            unloading.append(_Work(lot.inbound, lot.product, lot.unload_start, lot.quantity))
        loading.append(_Work(lot.outbound, lot.product, lot.load_start, lot.quantity))
    inbound = _Side(
        name="inbound",
        verb="unloads",
        trucks=instance.inbound_trucks,
        loads=instance.supply,
        docks=instance.receiving_docks,
        times=instance.inbound_times,
        visits=schedule.inbound,
        work=unloading,
    )
    outbound = _Side(
        name="outbound",
        verb="loads",
        trucks=instance.outbound_trucks,
        loads=instance.demand,
        docks=instance.shipping_docks,
        times=instance.outbound_times,
        visits=schedule.outbound,
        work=loading,
    )
    return inbound, outbound


def _is_integer(value: object) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))


def _whole_numbers(schedule: Schedule) -> Iterator[Violation]:
    """All docks, times and quantities are integers, and no lot is empty."""
    for visit in schedule.inbound + schedule.outbound:
        if not all(map(_is_integer, (visit.dock, visit.start, visit.end))):
            yield Violation(
                "whole-numbers", f"truck {visit.truck} has a dock or time that is not whole."
            )
    for lot in schedule.transfers:
        numbers = (lot.quantity, lot.unload_start, lot.load_start)
        if not all(map(_is_integer, numbers)) or lot.quantity < 1:
            yield Violation(
                "whole-numbers",
                f"the transfer of {lot.product} from {lot.inbound} to {lot.outbound} needs whole "
                "times and a whole quantity of at least 1.",
            )


def _unit_handover(schedule: Schedule, instance: Instance) -> Iterator[Violation]:
    """A unit is loaded no sooner than the moving time after its unloading has begun."""
    moving_time = instance.moving_time
    for lot in schedule.transfers:
        if lot.inbound is not None and lot.load_start < lot.unload_start + moving_time:
            yield Violation(
                "moving-time",
                f"outbound truck {lot.outbound} loads {lot.product} from {lot.inbound} at "
                f"{lot.load_start}, before it arrives at {lot.unload_start + moving_time}.",
            )


def _truck_handover(schedule: Schedule, instance: Instance) -> Iterator[Violation]:
    """An outbound truck docks no sooner than the moving time after its suppliers have left."""
    sources = {visit.truck: visit for visit in schedule.inbound}
    targets = {visit.truck: visit for visit in schedule.outbound}
    moving_times = {}  # by the two docks, if the instance has such a table
    for inbound_dock, row in enumerate(instance.moving_times or (), 1):
        for outbound_dock, time in enumerate(row, 1):
            moving_times[inbound_dock, outbound_dock] = time

    pairs = dict.fromkeys((lot.inbound, lot.outbound) for lot in schedule.transfers)
    for inbound, outbound in pairs:
        if inbound not in sources or outbound not in targets:
            continue  # the goods come from stock, or `_docks_once` reports the truck
        source = sources[inbound]
        target = targets[outbound]
        ready = source.end + moving_times.get((source.dock, target.dock), instance.moving_time)
        if target.start < ready:
            yield Violation(
                "whole-trucks",
                f"outbound truck {outbound} docks at {target.start}, before the goods of "
                f"{inbound} are ready at {ready}.",
            )


def _stock(schedule: Schedule, stock: Mapping[str, int]) -> Iterator[Violation]:
    """No more is taken from the opening stock than it holds."""
    taken: Counter[str] = Counter()
    for lot in schedule.transfers:
        if lot.inbound is None:
            taken[lot.product] += lot.quantity
    for product, units in taken.items():
        if units > stock.get(product, 0):
            yield Violation(
                "stock",
                f"{units} units of {product} are taken from the opening stock, which holds "
                f"{stock.get(product, 0)}.",
            )


def _docks_once(side: _Side) -> Iterator[Violation]:
    """Each truck of the instance docks exactly once, and no other truck is named."""
    visits = Counter(visit.truck for visit in side.visits)
    for truck in side.trucks:
        if visits[truck] != 1:
            yield Violation("docks-once", f"{side.name} truck {truck} docks {visits[truck]} times.")
    named = set(visits).union(work.truck for work in side.work)
    for truck in sorted(named.difference(side.trucks), key=str):
        yield Violation("unknown-truck", f"the instance has no {side.name} truck {truck}.")


def _valid_docks(side: _Side, mixed_docks: int) -> Iterator[Violation]:
    """Each truck uses a dock that exists and is allowed to it, and does so from time 0 on."""
    for truck, dock, start, _ in side.visits:
        allowed = side.times.get(truck, {}).get("docks")
        if not 1 <= dock <= side.docks + mixed_docks:
            yield Violation(
                "unknown-dock",
                f"{side.name} truck {truck} uses dock {dock}, but docks run from 1 to "
                f"{side.docks + mixed_docks}.",
            )
        elif allowed is not None and dock not in allowed:
            yield Violation(
                "allowed-docks",
                f"{side.name} truck {truck} uses dock {dock}, but may use only "
                f"{', '.join(map(str, allowed))}.",
            )
        if start < 0:
            yield Violation("start-time", f"{side.name} truck {truck} docks at {start}, before 0.")


def _changeover(sides: tuple[_Side, _Side], instance: Instance) -> Iterator[Violation]:
    """A truck enters a dock no sooner than the changeover time after the one before has left."""
    # Each side numbers the mixed docks after its own, so one mixed dock has two numbers.
    queues: dict[tuple[str, int], list[tuple[Visit, _Side]]] = defaultdict(list)
    for side in sides:
        for visit in side.visits:
            if instance.mixed_docks and visit.dock > side.docks:
                queues["mixed", visit.dock - side.docks].append((visit, side))
            else:
                queues[side.name, visit.dock].append((visit, side))

    for (kind, number), queue in queues.items():
        dock = f"mixed dock {number}" if kind == "mixed" else f"dock {number}"
        queue.sort(key=lambda entry: (entry[0].start, entry[0].end))
        for (first, _), (second, side) in pairwise(queue):
            free_at = first.end + instance.changeover_time
            if second.start < free_at:
                yield Violation(
                    "changeover",
                    f"{side.name} truck {second.truck} enters {dock} at {second.start}, but "
                    f"after {first.truck} it is free only at {free_at}.",
                )


def _windows(side: _Side) -> Iterator[Violation]:
    """A truck docks no sooner than it arrives, and leaves by its deadline."""
    for truck, _, start, end in side.visits:
        own = side.times.get(truck, {})
        if start < own.get("arrival", start):
            yield Violation(
                "arrival",
                f"{side.name} truck {truck} docks at {start}, before it arrives at "
                f"{own['arrival']}.",
            )
        if end > own.get("deadline", end):
            yield Violation(
                "deadline",
                f"{side.name} truck {truck} leaves at {end}, after its deadline of "
                f"{own['deadline']}.",
            )


def _long_enough(side: _Side) -> Iterator[Violation]:
    """A truck stays for its handling time, which by default is the number of its units."""
    loads = dict(zip(side.trucks, side.loads.sum(axis=1).tolist(), strict=True))
    for truck, _, start, end in side.visits:
        least = side.times.get(truck, {}).get("handling", loads.get(truck, 0))
        if end - start < least:
            yield Violation(
                "handling",
                f"{side.name} truck {truck} stays for {end - start}, but its handling takes "
                f"{least}.",
            )


def _quantities(
    side: _Side, products: tuple[str, ...], may_have_surplus: bool
) -> Iterator[Violation]:
    """A truck's transfers add up to its load. With a surplus, they may add up to less."""
    handled: dict[str, Counter[str]] = defaultdict(Counter)
    for work in side.work:
        handled[work.truck][work.product] += work.quantity
    for truck, row in zip(side.trucks, side.loads, strict=True):
        load = {products[index]: int(row[index]) for index in row.nonzero()[0]}
        for product in {**load, **handled[truck]}:
            actual = handled[truck][product]
            expected = load.get(product, 0)
            if actual > expected or (actual < expected and not may_have_surplus):
                yield Violation(
                    "quantities",
                    f"{side.name} truck {truck} {side.verb} {actual} units of {product}, not "
                    f"{expected}.",
                )


def _one_unit_at_a_time(side: _Side) -> Iterator[Violation]:
    """A truck handles units only while it is docked, and only one at a time."""
    spans = defaultdict(list)
    for truck, _, start, quantity in side.work:
        spans[truck].append((start, start + quantity))
    for truck, _, docked, left in side.visits:
        busy_until = None
        for start, end in sorted(spans[truck]):
            if start < docked or end > left:
                yield Violation(
                    "at-dock",
                    f"{side.name} truck {truck} {side.verb} from {start} to {end}, but is docked "
                    f"from {docked} to {left}.",
                )
            if busy_until is not None and start < busy_until:
                yield Violation(
                    "one-at-a-time",
                    f"{side.name} truck {truck} {side.verb} two units at once at {start}.",
                )
            busy_until = end if busy_until is None else max(busy_until, end)
