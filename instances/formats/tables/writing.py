"""An instance as the rows of a long or a wide table."""

import logging

from ....runtime.errors import InputError, shown
from ...instance import Instance, loads, options_of
from ..draft import SIDES
from . import headers
from .headers import Vocabulary

log = logging.getLogger("crossdock")

LAYOUTS = ("long", "wide")


def render(instance: Instance, layout: str) -> list[list[object]]:
    words, options = Vocabulary(), [o for o in options_of(instance) if o in headers.OPTIONS]
    for name in (*instance.inbound_trucks, *instance.outbound_trucks, *instance.products):
        plain = (meaning := words.meaning(name)) and meaning.sureness == headers.PLAIN
        taken = plain or words.option(name) in options
        reserved = layout == "wide" and taken and name in instance.products
        if name != name.strip() or headers.is_total(name) or reserved:
            raise InputError(f"A {layout} table cannot hold the name {shown(name)}. Use JSON.")
    entries = [
        ([side, truck, *(times.get(truck, {}).get(option) for option in options)], load)
        for side, trucks, times in zip(
            SIDES, loads(instance), (instance.inbound_times, instance.outbound_times), strict=True
        )
        for truck, load in trucks.items()
    ]
    # With no due time beside it, a column named weight would be taken for kilograms.
    names = ["objective weight" if o == "weight" and "due" not in options else o for o in options]
    if layout == "long":
        rows: list[list[object]] = [["direction", "truck", *names, "product", "quantity"]]
        return rows + [[*truck, k, units] for truck, load in entries for k, units in load.items()]
    measures = headers.measures(instance.products)
    for name in instance.products:
        if name in measures or headers.is_no_product(name) or headers.is_packaging(name):
            log.warning("To read the product %s back, give --column NAME=product.", shown(name))
    rows = [["direction", "truck", *names, *instance.products]]
    return rows + [
        [*truck, *(load.get(k, 0) for k in instance.products)] for truck, load in entries
    ]
