"""What a schedule is worth to an instance, and whether it keeps the deadlines."""

from ..instances import Instance
from ..runtime.errors import InputError
from .checker import require_types
from .schedule import Schedule


def objective_value(instance: Instance, schedule: Schedule) -> int:
    """The schedule's value under the instance's objective."""
    require_types(instance, schedule)
    return value_under(instance.objective, instance, schedule)


def value_under(objective: str, instance: Instance, schedule: Schedule) -> int:
    """Return the schedule's value under an objective. This shares no logic with any solver."""
    trucks = [(v.end, instance.outbound_times.get(v.truck, {})) for v in schedule.outbound]
    if objective == "makespan":
        return schedule.makespan
    if objective == "total-flow-time":
        return sum(own.get("weight", 1) * (end - own.get("arrival", 0)) for end, own in trucks)
    late = [(max(0, end - own.get("due", end)), own.get("weight", 1)) for end, own in trucks]
    if objective == "max-tardiness":
        return max((tardiness for tardiness, _ in late), default=0)
    if objective == "total-tardiness":
        return sum(tardiness * weight for tardiness, weight in late)
    raise InputError(f"The checker does not know the objective {objective}.")


def keeps_deadlines(instance: Instance, schedule: Schedule) -> bool:
    sides = (schedule.inbound, instance.inbound_times), (schedule.outbound, instance.outbound_times)
    return all(
        visit.end <= times.get(visit.truck, {}).get("deadline", visit.end)
        for visits, times in sides
        for visit in (visits if times else ())
    )
