"""Each unit costs something for as long as it is in the terminal."""

from typing import Any

from crossdock.extensions.data import cost
from crossdock.models import stays, unit_time


def holding(model: Any, rate: float) -> None:
    """Charge each unit from its inbound truck's start until it leaves, or until the makespan."""
    inbound, outbound = stays(model, "inbound"), stays(model, "outbound")
    units = sum(model.instance.stock.values()) + sum(stay.load for stay in inbound)
    surplus = units - sum(stay.load for stay in outbound)
    held = surplus * model.makespan - sum(stay.load * stay.start for stay in inbound)
    for stay in outbound:
        held += stay.load * stay.end
        missed = stay.load - stay.units  # this is 0, unless a demand is assigned
        held += unit_time(model, missed, stay.end, model.makespan, name="holding")
    model.objective.expr += cost(rate, "holding") * held


def extend(model: Any, data: Any) -> None:
    holding(model, data["holding"])
