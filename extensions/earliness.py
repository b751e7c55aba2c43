"""It costs something to leave before the due time, too."""

from typing import Any

import pyomo.environ as pyo

from crossdock.extensions.data import cost, due_times
from crossdock.models import require


def earliness(model: Any, weight: float) -> None:
    """Add weight × max(0, due − departure) to the objective, for each truck with a due time."""
    due = due_times(model)
    model.time_early = pyo.Var(list(due), within=pyo.NonNegativeIntegers)
    for j in due:
        require(model, model.time_early[j] >= due[j] - model.departure[j], name="earliness")
    model.objective.expr += cost(weight, "earliness") * sum(model.time_early.values())


def extend(model: Any, data: Any) -> None:
    earliness(model, data["earliness"])
