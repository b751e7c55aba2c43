"""The rules of the problem, checked on a finished schedule.

This module shares no logic with any solver, so that a solver's mistake cannot hide in it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

from ..instances import Instance
from ..runtime.arrays import Ints
from ..runtime.errors import CheckError, InputError, shown
from .schedule import Schedule, Visit


class Violation(NamedTuple):
    """One broken rule: its name, and a sentence that says which truck breaks it and how."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class _Side(NamedTuple):
    name: str
    verb: str
    trucks: tuple[str, ...]
    loads: Ints
    docks: int  # its own
    times: Mapping[str, Mapping[str, Any]]
    visits: tuple[Visit, ...]
    handling: list[tuple[str, str, int, int]]  # truck, product, start, quantity


def check(instance: Instance, schedule: Schedule) -> list[Violation]:
    """Every rule that the schedule breaks. An empty list means that it is feasible."""
    require_types(instance, schedule)
    if malformed := list(_whole_numbers(schedule)):
        return malformed
    inbound = _Side(
        "inbound",
        "unloads",
        instance.inbound_trucks,
        instance.supply,
        instance.receiving_docks,
        instance.inbound_times,
        schedule.inbound,
        [(i, k, start, units) for i, _, k, units, start, _ in schedule.transfers if i is not None],
    )
    outbound = _Side(
        "outbound",
        "loads",
        instance.outbound_trucks,
        instance.demand,
        instance.shipping_docks,
        instance.outbound_times,
        schedule.outbound,
        [(t.outbound, t.product, t.load_start, t.quantity) for t in schedule.transfers],
    )
    by_truck = instance.handover == "truck"
    found = list((_whole_trucks if by_truck else _moving_time)(schedule, instance))
    for side in (inbound, outbound):
        found += _docks_once(side, instance.mixed_docks)
    found += _changeover((inbound, outbound), instance)
    for side in (inbound, outbound):
        found += _windows(side)
        may_keep = instance.surplus and side is inbound
        found += _quantities(side, instance.products, may_keep)
        found += _stays(side) if by_truck or may_keep else ()
        found += () if by_truck else _handling(side)
    return found + list(_stock(schedule, instance.stock))


def require_types(instance: object, schedule: object) -> None:
    """Raise `InputError` unless these are an instance and a schedule."""
    if not isinstance(instance, Instance):
        raise InputError(f"Expected an Instance, not {shown(instance)}: see crossdock.read.")
    if not isinstance(schedule, Schedule):
        hint = " Give its .schedule." if hasattr(schedule, "schedule") else ""
        raise InputError(f"Expected a Schedule, not {shown(schedule)}.{hint}")


def require_feasible(instance: Instance, schedule: Schedule, author: str) -> None:
    """Raise `CheckError` unless the schedule is feasible."""
    if found := check(instance, schedule):
        raise CheckError(
            f"{author} gave an infeasible schedule for {instance.name}. {summary(found)}"
        )


def summary(found: list[Violation]) -> str:
    return str(found[0]) + (f" ({len(found) - 1} more violations)" if found[1:] else "")


def _is_whole(value: object) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))


def _whole_numbers(schedule: Schedule) -> Iterator[Violation]:
    for visit in schedule.inbound + schedule.outbound:
        if not all(map(_is_whole, visit[1:])):
            yield Violation(
                "whole-numbers", f"truck {visit.truck} has a dock or time that is not whole."
            )
    for lot in schedule.transfers:
        if not all(map(_is_whole, lot[3:])) or lot.quantity < 1:
            yield Violation(
                "whole-numbers",
                f"the transfer of {lot.product} from {lot.inbound} to {lot.outbound} needs whole "
                "times and a whole quantity of at least 1.",
            )


def _moving_time(schedule: Schedule, instance: Instance) -> Iterator[Violation]:
    moving_time = instance.moving_time
    for lot in schedule.transfers:
        if lot.inbound is not None and lot.load_start < lot.unload_start + moving_time:
            yield Violation(
                "moving-time",
                f"outbound truck {lot.outbound} loads {lot.product} from {lot.inbound} at "
                f"{lot.load_start}, before it arrives at {lot.unload_start + moving_time}.",
            )


def _whole_trucks(schedule: Schedule, instance: Instance) -> Iterator[Violation]:
    sources = {visit.truck: visit for visit in schedule.inbound}
    targets = {visit.truck: visit for visit in schedule.outbound}
    table = enumerate(instance.moving_times or (), 1)
    ways = {(a, b): time for a, row in table for b, time in enumerate(row, 1)}
    for i, j in dict.fromkeys(lot[:2] for lot in schedule.transfers):
        if i in sources and j in targets:
            source, target = sources[i], targets[j]
            ready = source.end + ways.get((source.dock, target.dock), instance.moving_time)
            if target.start < ready:
                yield Violation(
                    "whole-trucks",
                    f"outbound truck {j} docks at {target.start}, before the goods of {i} are "
                    f"ready at {ready}.",
                )


def _stock(schedule: Schedule, stock: Mapping[str, int]) -> Iterator[Violation]:
    taken: Counter[str] = Counter()
    for lot in schedule.transfers:
        taken[lot.product] += lot.quantity * (lot.inbound is None)
    for product, units in taken.items():
        if units > stock.get(product, 0):
            yield Violation(
                "stock",
                f"{units} units of {product} are taken from the opening stock, which holds "
                f"{stock.get(product, 0)}.",
            )


def _docks_once(side: _Side, mixed_docks: int) -> Iterator[Violation]:
    visits = Counter(visit.truck for visit in side.visits)
    for truck in side.trucks:
        if visits[truck] != 1:
            yield Violation("docks-once", f"{side.name} truck {truck} docks {visits[truck]} times.")
    named = set(visits).union(truck for truck, *_ in side.handling)
    for truck in sorted(named.difference(side.trucks), key=str):
        yield Violation("unknown-truck", f"the instance has no {side.name} truck {truck}.")
    for truck, dock, start, _ in side.visits:
        if not 1 <= dock <= side.docks + mixed_docks:
            yield Violation(
                "unknown-dock",
                f"{side.name} truck {truck} uses dock {dock}, but docks run from 1 to "
                f"{side.docks + mixed_docks}.",
            )
        elif dock not in (allowed := side.times.get(truck, {}).get("docks", (dock,))):
            yield Violation(
                "allowed-docks",
                f"{side.name} truck {truck} uses dock {dock}, but may use only "
                f"{', '.join(map(str, allowed))}.",
            )
        if start < 0:
            yield Violation("start-time", f"{side.name} truck {truck} docks at {start}, before 0.")


def _changeover(sides: tuple[_Side, _Side], instance: Instance) -> Iterator[Violation]:
    queues = defaultdict(list)
    for side in sides:
        for truck, dock, start, end in side.visits:
            mixed = instance.mixed_docks and dock > side.docks
            key = ("mixed", dock - side.docks) if mixed else (side.name, dock)
            queues[key].append((start, end, side.name, truck))
    for (kind, dock), queue in queues.items():
        for (_, left, _, first), (start, _, name, second) in pairwise(sorted(queue, key=_by_time)):
            if start < left + instance.changeover_time:
                yield Violation(
                    "changeover",
                    f"{name} truck {second} enters {'mixed ' * (kind == 'mixed')}dock {dock} at "
                    f"{start}, but after {first} it is free only at "
                    f"{left + instance.changeover_time}.",
                )


def _by_time(stay: tuple[int, int, str, str]) -> tuple[int, int]:
    return stay[:2]


def _windows(side: _Side) -> Iterator[Violation]:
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


def _stays(side: _Side) -> Iterator[Violation]:
    loads = dict(zip(side.trucks, side.loads.sum(axis=1).tolist(), strict=True))
    for truck, _, start, end in side.visits:
        least = side.times.get(truck, {}).get("handling", loads.get(truck, 0))
        if end - start < least:
            yield Violation(
                "handling",
                f"{side.name} truck {truck} stays for {end - start}, but its handling takes "
                f"{least}.",
            )


def _quantities(side: _Side, products: tuple[str, ...], may_keep: bool) -> Iterator[Violation]:
    handled: dict[str, Counter[str]] = defaultdict(Counter)
    for truck, product, _, quantity in side.handling:
        handled[truck][product] += quantity
    for truck, row in zip(side.trucks, side.loads, strict=True):
        due = {products[k]: int(row[k]) for k in row.nonzero()[0]}
        for product in {**due, **handled[truck]}:
            excess = handled[truck][product] - due.get(product, 0)
            if excess > 0 or (excess and not may_keep):
                yield Violation(
                    "quantities",
                    f"{side.name} truck {truck} {side.verb} {handled[truck][product]} units of "
                    f"{product}, not {due.get(product, 0)}.",
                )


def _handling(side: _Side) -> Iterator[Violation]:
    spans = defaultdict(list)
    for truck, _, start, quantity in side.handling:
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
