"""Reading a schedule from the values of a model's variables."""

from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..retiming.lots import Lot, schedule_from_handovers, take
from ..runtime.arrays import Ints, writable
from ..schedules import Schedule
from ..schedules.assembly import STOCK, assemble
from .solvers.matrix import Model


def read_stays(model: Model) -> Ints:
    """Return each truck's dock (from 0), start and end in the solution, inbound trucks first.

    Of a relaxation's solution, only the docks and the order at each can be trusted.
    """
    inbound, outbound = _stays(model)
    return writable(inbound + outbound)


def read_schedule(model: Model) -> Schedule:
    """Return the schedule of an exact model's solution, with its very docks, times and flows."""
    by_unit = model.instance.handover == "unit"
    if by_unit and model.component("handed") is None:
        raise ValueError(
            "A model without the handover parts is a relaxation, and gives no schedule."
        )
    lots, from_stock = _lots(model)
    inbound_stays, outbound_stays = _stays(model)

    if not by_unit:  # a lot then takes the times at which its trucks dock
        timed_lots = []
        for lot in chain(from_stock, *lots.values()):
            unload_start = 0 if lot.inbound == STOCK else inbound_stays[lot.inbound].start
            timed_lots.append((*lot, unload_start, outbound_stays[lot.outbound].start))
        return assemble(model.instance, inbound_stays, outbound_stays, timed_lots)

    handovers = []  # the lots of each interval
    for e in model.intervals:
        handed: list[Lot] = []
        for i, j in model.pairs:
            handed += take(lots[i, j], _integer(model.handed[i, j, e]))
        handovers.append(handed)
    events = [_integer(time) for time in model.event_time.values()]
    stays = inbound_stays + outbound_stays
    return schedule_from_handovers(model.instance, stays, events, handovers, from_stock)


def _lots(model: Model) -> tuple[dict[tuple[str, str], deque[Lot]], list[Lot]]:
    """Return the solution's lots between each two trucks, and those from the opening stock."""
    inbound = {truck: index for index, truck in enumerate(model.inbound)}
    outbound = {truck: index for index, truck in enumerate(model.outbound)}
    products = {product: index for index, product in enumerate(model.products)}
    lots: dict[tuple[str, str], deque[Lot]] = defaultdict(deque)
    for i, j, k in model.routes:
        units = _integer(model.flow[i, j, k])
        if units:
            lots[i, j].append(Lot(inbound[i], outbound[j], products[k], units))
    from_stock = []
    for (j, k), variable in our_variables(model, "from_stock"):
        units = _integer(variable)
        if units:
            from_stock.append(Lot(STOCK, outbound[j], products[k], units))
    return lots, from_stock


def _integer(variable: Any) -> int:
    """Return a variable's value. Only noise is rounded away, as more could break a constraint."""
    value = float(pyo.value(variable))
    if abs(value - round(value)) > 1e-5:
        raise ValueError(f"The solution is no schedule: {variable.name} = {value:g} is not whole.")
    return round(value)


class _Stay(NamedTuple):
    dock: int  # from 0
    start: int
    end: int


def _stays(m: Model) -> tuple[list[_Stay], list[_Stay]]:
    """Return the stays of the inbound trucks, and those of the outbound trucks."""

    def dock(chosen: Any, truck: str, docks: Any) -> int:
        return int(max(docks, key=lambda d: _integer(chosen[truck, d]))) - 1

    inbound = []
    for i in m.inbound:
        number = dock(m.inbound_dock, i, m.receiving_docks)
        inbound.append(_Stay(number, _integer(m.inbound_start[i]), _integer(m.inbound_end[i])))
    outbound = []
    for j in m.outbound:
        number = dock(m.outbound_dock, j, m.shipping_docks)
        outbound.append(_Stay(number, _integer(m.outbound_start[j]), _integer(m.departure[j])))
    return inbound, outbound


def our_variables(m: Model, name: str) -> Iterable[tuple[Any, Any]]:
    """Return the indices and variables of one of our families, or none if the model lacks it."""
    variables = m.crossdock_origin.variables
    return variables[name][0].items() if name in variables else ()
