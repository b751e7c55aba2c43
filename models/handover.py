"""The parts that make a formulation exact under unit handover: an event-based formulation.

Take the moving time off all outbound times, and give each unit a handover instant. By time t
an inbound truck has handed over at most t − start units, and after t an outbound truck takes
at most departure − t. It is enough to say so at the *events*, which are the inbound trucks' starts
and the outbound trucks' departures. Interval e lies between the events e and e + 1.

The indices are those of `parts`.
"""

from typing import Any

import pyomo.environ as pyo

from .parts import by_unit
from .skeleton import everything_crosses
from .solvers.matrix import Model


def event_shift(model: Model) -> int:
    """Return what is added to all events' times, so that none of them is negative.

    A truck that loads only stock, or nothing, may leave before the moving time has passed. Without
    the shift, its event's time would be negative.
    """
    may_leave_early = model.instance.stock or "demand_to_meet" in model.crossdock_assigned
    return int(model.moving_time) if may_leave_early else 0


def _event_big_m(m: Model) -> Any:
    """Return a number that is more than any two events lie apart."""
    return m.horizon if everything_crosses(m) else m.big_m


@by_unit
def handover_events(model: Model) -> None:
    """Sorted event times bound the intervals, with one start or departure between neighbours."""
    events = len(model.inbound) + len(model.outbound)
    model.intervals = pyo.RangeSet(0, events - 2)
    model.event_time = pyo.Var(range(events), within=pyo.NonNegativeIntegers)
    model.started = pyo.Var(model.inbound, model.intervals, within=pyo.Binary)
    model.present = pyo.Var(model.outbound, model.intervals, within=pyo.Binary)
    later = list(model.intervals)[1:]
    model.events_sorted = pyo.Constraint(
        model.intervals, rule=lambda m, e: m.event_time[e] <= m.event_time[e + 1]
    )
    model.events_in_horizon = pyo.Constraint(
        rule=lambda m: m.event_time[events - 1] <= m.horizon + event_shift(m)
    )
    model.stays_started = pyo.Constraint(
        model.inbound, later, rule=lambda m, i, e: m.started[i, e] >= m.started[i, e - 1]
    )
    model.stays_gone = pyo.Constraint(
        model.outbound, later, rule=lambda m, j, e: m.present[j, e] <= m.present[j, e - 1]
    )

    def rule(m: Model, e: int) -> Any:
        gone = sum(1 - m.present[j, e] for j in m.outbound)
        return sum(m.started[i, e] for i in m.inbound) + gone == e + 1

    model.handover_events = pyo.Constraint(model.intervals, rule=rule)


@by_unit
def handover_split(model: Model) -> None:
    """What passes between two trucks is split over the intervals."""
    model.handed = pyo.Var(model.pairs, model.intervals, within=pyo.NonNegativeIntegers)
    model.handover_split = pyo.Constraint(
        model.pairs,
        rule=lambda m, i, j: sum(m.handed[i, j, e] for e in m.intervals) == m.shipped[i, j],
    )


@by_unit
def unloading_pace(model: Model) -> None:
    """An inbound truck hands over nothing before it starts, and then one unit a time unit."""
    index = model.inbound, model.intervals
    model.sent = pyo.Var(*index, within=pyo.NonNegativeReals)

    def total(m: Model, i: str, e: int) -> Any:
        before = m.sent[i, e - 1] if e > 0 else 0
        return m.sent[i, e] == before + sum(m.handed[i, j, e] for j in m.receivers[i])

    def since_start(m: Model, i: str, e: int, event: int) -> Any:
        start = m.inbound_start[i] + event_shift(m)
        return m.event_time[event] - start + _event_big_m(m) * (1 - m.started[i, e])

    model.sent_so_far = pyo.Constraint(*index, rule=total)
    model.sent_once_started = pyo.Constraint(
        *index, rule=lambda m, i, e: m.sent[i, e] <= m.inbound_load[i] * m.started[i, e]
    )
    model.started_in_time = pyo.Constraint(
        *index, rule=lambda m, i, e: since_start(m, i, e, e) >= 0
    )
    model.unloading_pace = pyo.Constraint(
        *index, rule=lambda m, i, e: m.sent[i, e] <= since_start(m, i, e, e + 1)
    )


@by_unit
def loading_pace(model: Model) -> None:
    """An outbound truck takes nothing once it has left, and until then one unit a time unit."""
    index = model.outbound, model.intervals
    model.to_take = pyo.Var(*index, within=pyo.NonNegativeReals)

    def total(m: Model, j: str, e: int) -> Any:
        after = m.to_take[j, e + 1] if e < m.intervals.last() else 0
        return m.to_take[j, e] == after + sum(m.handed[i, j, e] for i in m.feeders[j])

    def until_departure(m: Model, j: str, e: int, event: int) -> Any:
        end = m.departure[j] - m.moving_time + event_shift(m)
        return end - m.event_time[event] + _event_big_m(m) * (1 - m.present[j, e])

    model.still_to_take = pyo.Constraint(*index, rule=total)
    model.taken_while_present = pyo.Constraint(
        *index, rule=lambda m, j, e: m.to_take[j, e] <= m.outbound_load[j] * m.present[j, e]
    )
    model.present_until = pyo.Constraint(
        *index, rule=lambda m, j, e: until_departure(m, j, e, e + 1) >= 0
    )
    model.loading_pace = pyo.Constraint(
        *index, rule=lambda m, j, e: m.to_take[j, e] <= until_departure(m, j, e, e)
    )
