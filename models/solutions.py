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

_NO_DOCK = 0  # in a schedule, where docks count from 1


def read_stays(model: Model) -> Ints:
    """Return each truck's dock (from 0), start and end in the solution, inbound trucks first.

    Of a relaxation's solution, only the docks and the order at each can be trusted.
    """
    inbound, outbound = _stays(model)
    return writable(inbound + outbound)


def read_schedule(model: Model) -> Schedule:
    """Return the schedule of a model's solution, with its very docks, times and flows.

    A truck to which a changed model gives no dock is left out. Raises `ValueError` if the solution
    is no schedule under any rules.
    """
    schedule = _with_all_trucks(model)
    inbound = [visit for visit in schedule.inbound if visit.dock != _NO_DOCK]
    outbound = [visit for visit in schedule.outbound if visit.dock != _NO_DOCK]
    return Schedule(inbound, outbound, schedule.transfers)


def _with_all_trucks(model: Model) -> Schedule:
    """Return the solution's schedule, in which a truck that is not served has `_NO_DOCK`."""
    by_unit = model.instance.handover == "unit"
    if by_unit and "event_time" not in model.crossdock_origin.variables:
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

    handovers: list[list[Lot]] = [[] for _ in model.intervals]  # the lots of each interval
    for (i, j, e), handed in sorted(our_variables(model, "handed"), key=lambda item: item[0][2]):
        handovers[e] += take(lots[i, j], _integer(handed))
    # Anything is left only if the user has dropped the rule that splits the flows.
    handovers[-1] += chain(*lots.values())
    events = sorted(_integer(time) for time in model.event_time.values())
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
        if units < 0:
            raise ValueError(f"The solution is no schedule: flow[{i},{j},{k}] is negative.")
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
        taken = [d for d in docks if _integer(chosen[truck, d])]
        if len(taken) > 1:
            raise ValueError(f"The solution is no schedule: {truck} has several docks.")
        return int(taken[0] if taken else _NO_DOCK) - 1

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
