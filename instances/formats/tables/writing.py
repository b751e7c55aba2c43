"""An instance as the rows of a long or a wide table."""

import logging
from collections.abc import Mapping
from typing import Any

from ....runtime.errors import InputError, shown
from ...clock import Clock, clock_of
from ...instance import Instance, loads, options_of
from ...options import TRUCK_OPTIONS
from ..draft import SIDES
from . import headers
from .clock import DAY
from .headers import Vocabulary

log = logging.getLogger("crossdock")

LAYOUTS = ("long", "wide")


def holds_clock(instance: Instance) -> bool:
    """Whether its times, written as clock times, are read back with the same clock."""
    sides = instance.inbound_times, instance.outbound_times
    times = [
        own[o] for side in sides for own in side.values() for o in own if o in headers.INSTANTS
    ]
    clock = clock_of(instance.clock)
    if not (clock and times) or (clock.minutes, clock.seconds(0)) != (1, 0):
        return False
    return 0 <= min(times) < DAY and clock.zero.year > 1900 if clock.is_dated else True


def _cell(option: str, value: Any, clock: Clock | None) -> object:
    if value is not None and option == "docks":
        return " ".join(map(str, value))
    return (
        clock.cell(value) if clock and value is not None and option in headers.INSTANTS else value
    )


def render(instance: Instance, layout: str) -> list[list[object]]:
    words, options = Vocabulary(), [o for o in options_of(instance) if o in TRUCK_OPTIONS]
    for name in (*instance.inbound_trucks, *instance.outbound_trucks, *instance.products):
        plain = (meaning := words.meaning(name)) and meaning.sureness == headers.PLAIN
        taken = plain or words.option(name) in options
        reserved = layout == "wide" and taken and name in instance.products
        if name != name.strip() or headers.is_total(name) or reserved:
            raise InputError(f"A {layout} table cannot hold the name {shown(name)}. Use JSON.")
    clock = clock_of(instance.clock) if holds_clock(instance) else None
    entries: list[tuple[list[object], Mapping[str, int]]] = [
        ([side, truck, *(_cell(o, times.get(truck, {}).get(o), clock) for o in options)], load)
        for side, trucks, times in zip(
            SIDES, loads(instance), (instance.inbound_times, instance.outbound_times), strict=True
        )
        for truck, load in trucks.items()
    ]
    entries += [(["stock", None, *[None] * len(options)], instance.stock)] * bool(instance.stock)
    # With no due time beside it, a column named weight would be taken for kilograms.
    names = ["objective weight" if o == "weight" and "due" not in options else o for o in options]
    if layout == "long":
        rows: list[list[object]] = [["direction", "truck", *names, "product", "quantity"]]
        return rows + [[*t, *lot] for t, load in entries for lot in load.items() or [(None, None)]]
    measures = headers.measures(instance.products)
    for name in instance.products:
        if name in measures or headers.is_no_product(name) or headers.is_packaging(name):
            log.warning("To read the product %s back, give --column NAME=product.", shown(name))
    rows = [["direction", "truck", *names, *instance.products]]
    return rows + [
        [*truck, *(load.get(k, 0) for k in instance.products)] for truck, load in entries
    ]
