"""Turning a schedule into values of a model's variables, as for a solver to start from."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from ..schedules import Schedule
from .handover import event_shift
from .parts import alike_docks, largest_first, own_docks
from .skeleton import targets
from .solutions import our_variables
from .solvers.matrix import Model


def write_start(model: Model, schedule: Schedule) -> None:
    """Give every variable its value in a schedule. HiGHS may lose a start that is partial."""
    values = values_in(model, schedule)
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(values[id(variable)], skip_validation=True)
    for side in own_docks(model):
        renumber_docks(model, side)


def renumber_docks(m: Model, side: str) -> None:
    """Renumber a side's docks in the variables' values, so that they obey `dock_symmetry`."""
    at_dock = m.component(f"{side}_dock")
    new_numbers: dict[int, int] = {}
    for truck in largest_first(m.component(f"{side}_load")):
        for dock in range(1, alike_docks(m, side) + 1):
            if at_dock[truck, dock].value:
                new_number = new_numbers.setdefault(dock, len(new_numbers) + 1)
                at_dock[truck, dock].value = 0
                at_dock[truck, new_number].value = 1
                break


def values_in(m: Model, schedule: Schedule) -> Counter[int]:
    """Return the value that a schedule gives each of our variables, by the variable's id.

    One that is left out is 0. The model is only read, so any thread may call this.
    """
    values: Counter[int] = Counter()
    families = (_stay_values, _flow_values, _order_values, _objective_values, _handover_values)
    for family in families:
        for variable, value in family(m, schedule):
            values[id(variable)] += value
    return values


# Each function below yields variables with values. Several values for one variable are added up.
Values = Iterator[tuple[Any, int]]


def _stay_values(m: Model, schedule: Schedule) -> Values:
    """Yield the docks and the times."""
    for visit in schedule.inbound:
        yield m.inbound_dock[visit.truck, visit.dock], 1
        yield m.inbound_start[visit.truck], visit.start
    for visit in schedule.outbound:
        yield m.outbound_dock[visit.truck, visit.dock], 1
        yield m.outbound_start[visit.truck], visit.start
        yield m.departure[visit.truck], visit.end


def _flow_values(m: Model, schedule: Schedule) -> Values:
    """Yield the flows and the links."""
    for lot in schedule.transfers:
        if lot.inbound is None:
            yield m.from_stock[lot.outbound, lot.product], lot.quantity
        else:
            yield m.flow[lot.inbound, lot.outbound, lot.product], lot.quantity
    for i, j in _shipped(schedule):
        yield m.link[i, j], 1


def _shipped(schedule: Schedule) -> Counter[tuple[str, str]]:
    """Return the units that pass between each two trucks."""
    shipped: Counter[tuple[str, str]] = Counter()
    for lot in schedule.transfers:
        if lot.inbound is not None:
            shipped[lot.inbound, lot.outbound] += lot.quantity
    return shipped


def _order_values(m: Model, schedule: Schedule) -> Values:
    """Yield the variables that follow from the order of the trucks."""
    # In a counter, a truck that a variant leaves unserved has the time 0.
    inbound_starts = Counter({visit.truck: visit.start for visit in schedule.inbound})
    outbound_starts = Counter({visit.truck: visit.start for visit in schedule.outbound})
    departures = Counter({visit.truck: visit.end for visit in schedule.outbound})
    # Inbound trucks go by their starts and outbound ones by their departures, with ties by rank.
    unloads = {i: (inbound_starts[i], rank) for rank, i in enumerate(m.inbound)}
    leaves = {j: (departures[j], rank) for rank, j in enumerate(m.outbound)}

    for (a, b), variable in m.inbound_first.items():
        yield variable, int(unloads[a] < unloads[b])
    for (a, b), variable in m.outbound_first.items():
        yield variable, int(leaves[a] < leaves[b])
    for (i, j), variable in our_variables(m, "unloads_first"):
        yield variable, int(inbound_starts[i] < outbound_starts[j])

    shipped = _shipped(schedule)
    for (i, j, b), variable in our_variables(m, "from_later"):
        yield variable, shipped[b, j] if unloads[i] < unloads[b] else 0
    for (i, j, a), variable in our_variables(m, "to_earlier"):
        yield variable, shipped[i, a] if leaves[a] < leaves[j] else 0


def _objective_values(m: Model, schedule: Schedule) -> Values:
    """Yield the makespan, and the variables of any other objective."""
    yield m.makespan, schedule.makespan
    departures = Counter({visit.truck: visit.end for visit in schedule.outbound})
    target = targets(m.instance)
    most_overdue = 0
    for j, variable in our_variables(m, "overdue"):
        overdue = max(0, departures[j] - target[j])
        most_overdue = max(most_overdue, overdue)
        yield variable, overdue
    for _, variable in our_variables(m, "most_overdue"):
        yield variable, most_overdue


def _handover_values(m: Model, schedule: Schedule) -> Values:
    """Yield the variables of the handover parts, as far as the model has them."""
    families = m.crossdock_origin.variables
    if "event_time" in families:
        for name, index, value in _handovers(m, schedule):
            if name in families:
                yield families[name][0][index], value


def _handovers(m: Model, schedule: Schedule) -> Iterator[tuple[str, Any, int]]:
    """Yield the name, index and value of the handover variables.

    Each unit is handed over as it is unloaded.
    """
    events = [(visit.start, False, visit.truck) for visit in schedule.inbound]
    events += [(visit.end - m.moving_time, True, visit.truck) for visit in schedule.outbound]
    events.sort()
    times = [time for time, _, _ in events]
    intervals = range(len(events) - 1)
    for number, (time, is_departure, truck) in enumerate(events):
        yield "event_time", number, time + event_shift(m)
        if is_departure:
            for e in intervals[:number]:
                yield "present", (truck, e), 1
        else:
            for e in intervals[number:]:
                yield "started", (truck, e), 1

    sent: Counter[tuple[str, int]] = Counter()
    taken: Counter[tuple[str, int]] = Counter()
    for lot in schedule.transfers:
        if lot.inbound is None:
            continue
        start = lot.unload_start
        end = start + lot.quantity
        for e in intervals[max(0, bisect(times, start) - 1) : bisect(times, end)]:
            overlap = max(0, min(times[e + 1], end) - max(times[e], start))
            yield "handed", (lot.inbound, lot.outbound, e), overlap
            sent[lot.inbound, e] += overlap
            taken[lot.outbound, e] += overlap

    for i in m.inbound:
        so_far = 0
        for e in intervals:
            so_far += sent[i, e]
            yield "sent", (i, e), so_far
    for j in m.outbound:
        to_come = 0
        for e in reversed(intervals):
            to_come += taken[j, e]
            yield "to_take", (j, e), to_come
