"""Some products must not stay in the terminal for long."""

from typing import Any

import pyomo.environ as pyo

from crossdock.extensions.data import times_by_product
from crossdock.models import if_then, require


def shelf_life(model: Any, lives: dict[str, int]) -> None:
    """Make each unit of these products leave within that long of its inbound truck's start."""
    life = times_by_product(model, lives, "shelf_life")
    model.is_sent = pyo.Var([r for r in model.routes if r[2] in life], within=pyo.Binary)
    for (i, j, k), is_sent in model.is_sent.items():
        most = min(model.supply[i, k], model.demand[j, k])
        require(model, model.flow[i, j, k] <= most * is_sent, name="shelf_life")
        is_fresh = model.departure[j] <= model.inbound_start[i] + life[k]
        if_then(model, is_sent, is_fresh, name="shelf_life")


def extend(model: Any, data: Any) -> None:
    shelf_life(model, data["shelf_life"])
