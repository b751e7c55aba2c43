"""A schedule's value under an instance's objective, and whether it keeps the deadlines."""

from ..instances import Instance
from ..runtime.errors import InputError
from .checker import require_types
from .schedule import Schedule


def objective_value(instance: Instance, schedule: Schedule) -> int:
    """Return the schedule's value under the instance's objective."""
    require_types(instance, schedule)
    return value_under(instance.objective, instance, schedule)


def value_under(objective: str, instance: Instance, schedule: Schedule) -> int:
    """Return the schedule's value under an objective. This shares no logic with any solver."""
    if objective == "makespan":
        return schedule.makespan

    total_flow_time = 0
    total_tardiness = 0
    max_tardiness = 0
    for visit in schedule.outbound:
        options = instance.outbound_times.get(visit.truck, {})
        weight = options.get("weight", 1)
        tardiness = max(0, visit.end - options.get("due", visit.end))
        total_flow_time += weight * (visit.end - options.get("arrival", 0))
        total_tardiness += weight * tardiness
        max_tardiness = max(max_tardiness, tardiness)

    if objective == "total-flow-time":
        return total_flow_time
    if objective == "total-tardiness":
        return total_tardiness
    if objective == "max-tardiness":
        return max_tardiness
    raise InputError(f"The checker does not know the objective {objective}.")


def keeps_deadlines(instance: Instance, schedule: Schedule) -> bool:
    """Return whether every truck leaves by its deadline."""
    sides = (schedule.inbound, instance.inbound_times), (schedule.outbound, instance.outbound_times)
    for visits, times in sides:
        for visit in visits:
            if visit.truck in times and visit.end > times[visit.truck].get("deadline", visit.end):
                return False
    return True
