"""The cuts that provably leave a changed model an optimum. They are added for one solve only."""

import contextlib
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from ...instances.queries import stock_of
from ...rules.engines import runs
from .. import parts
from ..solvers.matrix import Model
from ..starts import renumber_docks
from .changes import Changes
from .temporary import added_block


def safe_cuts(model: Model, changes: Changes) -> Iterator[Any]:
    """Yield every cut that is safe for this model, each as ``a <= b``."""
    if not runs("safe cuts", model.instance):
        return
    if changes.only_adds:
        yield from parts.workload_rows(model).values()
    yield from holding_cuts(model, changes)
    for side in symmetric_sides(model, changes):
        yield from parts.symmetry_rows(model, side)


def holding_cuts(model: Model, changes: Changes) -> Iterator[Any]:
    """Yield the least total time that the goods spend in the terminal, if the objective is new.

    No big-M row says that goods leave after they arrive unless a link is fixed. So without this
    cut, an objective that rewards a late inbound truck has no useful bound. Each unit is held while
    it is unloaded, crosses and is loaded. A unit that is left over is held until the makespan.
    """
    instance = model.instance
    assignments = changes.assignments
    if changes.keeps_objective or not changes.keeps_rules or assignments.demands:
        return
    lacking = instance.demand.sum(axis=0) - stock_of(instance)
    moving_times = [quantity.least for quantity in assignments.moving_times.values()]
    least = int(lacking.clip(0).sum()) * min([instance.moving_time, *moving_times])
    held = left_over(model) * model.makespan
    for i, load in model.inbound_load.items():
        if instance.handover == "truck":
            held -= load * model.inbound_end[i]
        else:  # its units are unloaded one after another, from its start on
            held -= load * model.inbound_start[i]
            least += load * (load - 1) // 2
    for j, load in model.outbound_load.items():
        if instance.handover == "truck":
            held += load * model.outbound_start[j]
        else:
            held += load * model.departure[j]
            least += load * (load + 1) // 2
    yield least <= held


def left_over(model: Model) -> int:
    """Return the units that no outbound truck orders, of the inbound loads and the stock."""
    instance = model.instance
    return int(instance.supply.sum() + stock_of(instance).sum() - instance.demand.sum())


def symmetric_sides(model: Model, changes: Changes) -> list[str]:
    """Return the sides whose own docks are still alike."""
    if not changes.keeps_rules:
        return []
    sides = [side for side in ("inbound", "outbound") if len(model.component(side))]
    return [side for side in sides if f"{side}_dock" not in changes.touched]


@contextlib.contextmanager
def strengthened(model: Model, changes: Changes, floor: int, warm: bool) -> Iterator[None]:
    """Give the model the safe cuts within the block.

    `floor` is a proven bound on the instance's own objective, or 0. With `warm`, the variables hold
    a solution, whose docks are renumbered to meet the cuts.
    """
    with added_block(model, "cuts") as cuts:
        cuts.rows = pyo.ConstraintList()
        for row in safe_cuts(model, changes):
            cuts.rows.add(row)
        if floor:
            cuts.rows.add(model.crossdock_origin.objective >= floor)
        if warm:
            for side in symmetric_sides(model, changes):
                renumber_docks(model, side)
        yield
