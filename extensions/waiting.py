"""It costs something for a truck to wait in the yard."""

from typing import Any

from crossdock.extensions.data import arrival, cost
from crossdock.models import stays


def waiting(model: Any, weight: float) -> None:
    """Add weight × (start − arrival) to the objective, for each truck of both sides."""
    waited = sum(stay.start - arrival(model, stay) for stay in stays(model))
    model.objective.expr += cost(weight, "waiting") * waited


def extend(model: Any, data: Any) -> None:
    waiting(model, data["waiting"])
