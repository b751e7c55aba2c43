"""Between the values of a model's variables and a schedule, in both directions."""

from bisect import bisect
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

import pyomo.environ as pyo

from ..retiming.lots import Lot, schedule_from_handovers, take
from ..runtime.arrays import Ints, writable
from ..schedules import Schedule
from ..schedules.assembly import STOCK, assemble
from .handover import event_shift
from .options import targets
from .parts import alike_docks, largest_first, own_docks
from .solvers.matrix import Model


def read_stays(model: Model) -> Ints:
    """Of a relaxation's solution, only the docks and the order at each can be trusted."""
    inbound, outbound = _stays(model)
    return writable(inbound + outbound)


def read_schedule(model: Model) -> Schedule:
    """The schedule of an exact model's solution, with its very docks, times and flows."""
    by_unit = model.instance.handover == "unit"
    if by_unit and model.component("handed") is None:
        raise ValueError(
            "A model without the handover parts is a relaxation, and gives no schedule."
        )
    inbound, outbound, products = (
        {name: index for index, name in enumerate(names)}
        for names in (model.inbound, model.outbound, model.products)
    )
    lots: dict[tuple[str, str], deque[Lot]] = defaultdict(deque)
    for i, j, k in model.routes:
        if units := _whole(model.flow[i, j, k]):
            lots[i, j].append(Lot(inbound[i], outbound[j], products[k], units))
    taken = ((j, k, _whole(units)) for (j, k), units in _ours(model, "from_stock"))
    stocked = [Lot(STOCK, outbound[j], products[k], units) for j, k, units in taken if units]
    inbound_stays, outbound_stays = _stays(model)
    if not by_unit:
        timed = (
            (*lot, inbound_stays[lot.inbound][1], outbound_stays[lot.outbound][1])
            for group in (stocked, *lots.values())
            for lot in group
        )
        return assemble(model.instance, inbound_stays, outbound_stays, timed)
    handovers = [
        [lot for i, j in model.pairs for lot in take(lots[i, j], _whole(model.handed[i, j, e]))]
        for e in model.intervals
    ]
    events = [_whole(time) for time in model.event_time.values()]
    return schedule_from_handovers(
        model.instance, inbound_stays + outbound_stays, events, handovers, stocked
    )


def _whole(variable: Any) -> int:
    """Rounding a time or a flow could break a constraint, so only noise is rounded away."""
    value = float(pyo.value(variable))
    if abs(value - round(value)) > 1e-5:
        raise ValueError(f"The solution is no schedule: {variable.name} = {value:g} is not whole.")
    return round(value)


def _stays(m: Model) -> tuple[list[tuple[int, int, int]], list[tuple[int, int, int]]]:
    def dock(chosen: Any, truck: str, docks: Any) -> int:
        return int(max(docks, key=lambda d: _whole(chosen[truck, d]))) - 1

    return (
        [
            (
                dock(m.inbound_dock, i, m.receiving_docks),
                _whole(m.inbound_start[i]),
                _whole(m.inbound_end[i]),
            )
            for i in m.inbound
        ],
        [
            (
                dock(m.outbound_dock, j, m.shipping_docks),
                _whole(m.outbound_start[j]),
                _whole(m.departure[j]),
            )
            for j in m.outbound
        ],
    )


def write_start(model: Model, schedule: Schedule) -> None:
    """Give every variable its value in a schedule. HiGHS may lose a start that is partial."""
    values = values_in(model, schedule)
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(values[id(variable)], skip_validation=True)
    for side in own_docks(model):
        renumber_docks(model, side)


def renumber_docks(m: Model, side: str) -> None:
    """In the variables' values, number a side's own docks as symmetry breaking wants them."""
    at_dock, own = m.component(f"{side}_dock"), range(1, alike_docks(m, side) + 1)
    renumbered: dict[int, int] = {}
    for truck in largest_first(m.component(f"{side}_load")):
        for dock in [dock for dock in own if at_dock[truck, dock].value]:
            at_dock[truck, dock].value = 0
            at_dock[truck, renumbered.setdefault(dock, len(renumbered) + 1)].value = 1


def values_in(m: Model, schedule: Schedule) -> Counter[int]:
    """The value of each variable of ours in a schedule, by its id. The model is only read."""
    values = Counter({id(m.makespan): schedule.makespan})
    for truck, dock, start, _ in schedule.inbound:
        values.update({id(m.inbound_dock[truck, dock]): 1, id(m.inbound_start[truck]): start})
    for truck, dock, start, end in schedule.outbound:
        values.update({id(m.outbound_dock[truck, dock]): 1, id(m.outbound_start[truck]): start})
        values[id(m.departure[truck])] = end
    shipped: Counter[tuple[str, str]] = Counter()
    for i, j, k, units, *_ in schedule.transfers:
        if i is None:
            values[id(m.from_stock[j, k])] += units
            continue
        values[id(m.flow[i, j, k])] += units
        values[id(m.link[i, j])] = 1
        shipped[i, j] += units
    # Ties go by the order of the trucks, as in the index of the variables.
    unloads, leaves = (
        {truck: (values[id(time)], rank) for rank, (truck, time) in enumerate(times.items())}
        for times in (m.inbound_start, m.departure)
    )
    for first, time in ((m.inbound_first, unloads), (m.outbound_first, leaves)):
        values.update({id(first[a, b]): int(time[a] < time[b]) for a, b in first})
    for (i, j, b), variable in _ours(m, "from_later"):
        values[id(variable)] = shipped[b, j] * (unloads[i] < unloads[b])
    for (i, j, a), variable in _ours(m, "to_earlier"):
        values[id(variable)] = shipped[i, a] * (leaves[a] < leaves[j])
    for (i, j), variable in _ours(m, "unloads_first"):
        values[id(variable)] = int(unloads[i][0] < values[id(m.outbound_start[j])])
    due = targets(m.instance)
    for j, variable in _ours(m, "overdue"):
        values[id(variable)] = max(0, leaves[j][0] - due[j])
    for _, variable in _ours(m, "most_overdue"):
        values[id(variable)] = max(values[id(late)] for late in m.overdue.values())
    for name, index, value in _handovers(m, schedule):
        if (variables := m.crossdock_origin.variables.get(name)) is not None:
            values[id(variables[0][index])] += value
    return values


def _ours(m: Model, name: str) -> Iterable[tuple[Any, Any]]:
    variables = m.crossdock_origin.variables
    return variables[name][0].items() if name in variables else ()


def _handovers(m: Model, schedule: Schedule) -> Iterator[tuple[str, Any, int]]:
    """Each unit is handed over as it is unloaded."""
    if "event_time" not in m.crossdock_origin.variables:
        return
    events = sorted(
        [(visit.start, False, visit.truck) for visit in schedule.inbound]
        + [(visit.end - m.moving_time, True, visit.truck) for visit in schedule.outbound]
    )
    times, intervals = [time for time, _, _ in events], range(len(events) - 1)
    for number, (time, departs, truck) in enumerate(events):
        yield "event_time", number, time + event_shift(m)
        for e in intervals[:number] if departs else intervals[number:]:
            yield "present" if departs else "started", (truck, e), 1
    sent: Counter[tuple[str, int]] = Counter()
    taken: Counter[tuple[str, int]] = Counter()
    for i, j, _, units, start, _ in schedule.transfers:
        if i is None:
            continue
        for e in intervals[max(0, bisect(times, start) - 1) : bisect(times, start + units)]:
            overlap = max(0, min(times[e + 1], start + units) - max(times[e], start))
            yield "handed", (i, j, e), overlap
            sent[i, e] += overlap
            taken[j, e] += overlap
    for name, trucks, handled, order in (
        ("sent", m.inbound, sent, intervals),
        ("to_take", m.outbound, taken, intervals[::-1]),
    ):
        for truck in trucks:
            for e, total in zip(order, accumulate(handled[truck, e] for e in order), strict=True):
                yield name, (truck, e), total
