"""The goods for which each outbound truck of a schedule has waited."""

from collections.abc import Iterator
from typing import NamedTuple

from ..instances import Instance
from ..instances.queries import moving_time_between
from .schedule import Schedule, Transfer, Visit, dock_rows


class Wait(NamedTuple):
    """Goods that an outbound truck took the moment that they had crossed, after being idle."""

    source: str
    target: str
    leaves_at: int  # when the goods left the inbound truck
    arrives_at: int
    units: dict[str, int]  # by product


def waits(instance: Instance, schedule: Schedule) -> list[Wait]:
    """Return each time that a truck had a dock and nothing to load, until some goods arrived.

    A truck that starts later than its goods allow has not waited for them, and is not listed.
    """
    sources = {visit.truck: visit for visit in schedule.inbound}
    lots: dict[str, list[Transfer]] = {visit.truck: [] for visit in schedule.outbound}
    for lot in sorted(schedule.transfers, key=lambda lot: lot.load_start):
        lots[lot.outbound].append(lot)

    found: list[Wait] = []
    for queue in dock_rows(instance, schedule).values():
        free_at = 0
        for is_inbound, visit in queue:
            if not is_inbound:
                arrival = instance.outbound_times.get(visit.truck, {}).get("arrival", 0)
                ready = max(free_at, arrival)
                if instance.handover == "unit":
                    found += _waits_for_units(instance, lots[visit.truck], ready)
                elif ready < visit.start:
                    found += _waits_for_trucks(instance, visit, lots[visit.truck], sources)
            free_at = visit.end + instance.changeover_time
    return found


def _waits_for_units(instance: Instance, lots: list[Transfer], ready: int) -> Iterator[Wait]:
    """Yield the lots of one truck that end a pause, and are loaded as soon as they have crossed."""
    idle_since = ready
    for lot in lots:
        is_just_in_time = lot.load_start == lot.unload_start + instance.moving_time
        if lot.inbound is not None and is_just_in_time and idle_since < lot.load_start:
            units = {lot.product: lot.quantity}
            yield Wait(lot.inbound, lot.outbound, lot.unload_start, lot.load_start, units)
        idle_since = lot.load_start + lot.quantity


def _waits_for_trucks(
    instance: Instance, visit: Visit, lots: list[Transfer], sources: dict[str, Visit]
) -> Iterator[Wait]:
    """Yield the feeders of one truck whose goods arrive just as it docks."""
    by_feeder: dict[str, dict[str, int]] = {}
    for lot in lots:
        if lot.inbound is not None:
            units = by_feeder.setdefault(lot.inbound, {})
            units[lot.product] = units.get(lot.product, 0) + lot.quantity
    for feeder, units in by_feeder.items():
        source = sources[feeder]
        moving_time = moving_time_between(instance, source.dock - 1, visit.dock - 1)
        if source.end + moving_time == visit.start:
            yield Wait(feeder, visit.truck, source.end, visit.start, units)
