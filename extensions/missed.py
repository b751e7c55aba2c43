"""An outbound truck may leave without some of its units, at a price."""

from typing import Any

import pyomo.environ as pyo

from crossdock.extensions.data import cost


def missed(model: Any, price: float) -> None:
    """Let each unit be left behind, and add its price to the objective."""
    limits = {order: (0, units) for order, units in model.demand.items()}
    model.missed = pyo.Var(list(limits), within=pyo.NonNegativeIntegers, bounds=limits)
    for order in limits:
        model.demand_to_meet[order].expr -= model.missed[order]
    model.objective.expr += cost(price, "missed") * sum(model.missed.values())


def extend(model: Any, data: Any) -> None:
    missed(model, data["missed"])
