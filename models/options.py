"""The parts for an instance's options. Each adds nothing while its option is off.

The indices are those of `parts`. In a big-M constraint, `unmet` counts the conditions that do not
hold, so the constraint binds only when it is 0.
"""

from typing import Any

import pyomo.environ as pyo

from ..instances import Instance
from ..instances.instance import options_of
from ..instances.objectives import OBJECTIVES
from .skeleton import changeover_after, everything_crosses, targets
from .solvers.matrix import Model


def arrivals(model: Model) -> None:
    """A truck docks no sooner than it arrives."""
    times = _stated(model.instance, "arrival")
    if times:
        starts = {"inbound": model.inbound_start, "outbound": model.outbound_start}
        model.arrivals = pyo.Constraint(
            list(times), rule=lambda _, side, truck: starts[side][truck] >= times[side, truck]
        )


def deadlines(model: Model) -> None:
    """A truck leaves no later than its deadline."""
    times = _stated(model.instance, "deadline")
    if times:
        ends = {"inbound": model.inbound_end, "outbound": model.departure}
        model.deadlines = pyo.Constraint(
            list(times), rule=lambda _, side, truck: ends[side][truck] <= times[side, truck]
        )


def whole_trucks(model: Model) -> None:
    """An outbound truck docks only a moving time after each truck that feeds it has left."""

    def rule(m: Model, i: str, j: str) -> Any:
        unlinked = m.big_m * (1 - m.link[i, j])
        return m.outbound_start[j] >= m.inbound_end[i] + m.pair_moving_time[i, j] - unlinked

    if model.instance.handover == "truck":
        model.whole_trucks = pyo.Constraint(model.pairs, rule=rule)


def mixed_changeover(model: Model) -> None:
    """Trucks of both sides on one mixed dock follow each other, with the changeover between."""
    instance = model.instance

    def rule(m: Model, i: str, j: str, dock: int, first: str) -> Any:
        there = m.inbound_dock[i, instance.receiving_docks + dock]
        there += m.outbound_dock[j, instance.shipping_docks + dock]
        if first == "inbound":
            unmet = 3 - there - m.unloads_first[i, j]
            free = m.inbound_end[i] + changeover_after(m, "inbound", i)
            return m.outbound_start[j] >= free - m.big_m * unmet
        unmet = 2 - there + m.unloads_first[i, j]
        free = m.departure[j] + changeover_after(m, "outbound", j)
        return m.inbound_start[i] >= free - m.big_m * unmet

    if instance.mixed_docks:
        model.unloads_first = pyo.Var(model.inbound, model.outbound, within=pyo.Binary)
        index = model.inbound, model.outbound, range(1, instance.mixed_docks + 1)
        model.mixed_changeover = pyo.Constraint(*index, ["inbound", "outbound"], rule=rule)


def departure_cost(model: Model) -> None:
    """An objective other than the makespan counts the time from each due time, or arrival."""
    if model.instance.objective == "makespan":
        return
    target = targets(model.instance)
    model.departure_cost = pyo.Constraint(
        model.overdue.index_set(),
        rule=lambda m, j: m.overdue[j] >= m.departure[j] - target[j],
    )
    if not OBJECTIVES[model.instance.objective].is_sum:
        model.most_overdue_counts = pyo.Constraint(
            model.overdue.index_set(), rule=lambda m, j: m.most_overdue >= m.overdue[j]
        )


def opening_stock(model: Model) -> None:
    """No more is taken from the opening stock than it holds."""
    stock = {k: units for k, units in model.instance.stock.items() if model.takers[k]}
    if stock:
        model.opening_stock = pyo.Constraint(
            list(stock), rule=lambda m, k: sum(m.from_stock[j, k] for j in m.takers[k]) <= stock[k]
        )


def last_unloading(model: Model) -> None:
    """Unless all goods cross, as with a surplus, an inbound truck may be the last to leave."""
    if not everything_crosses(model):
        model.last_unloading = pyo.Constraint(
            model.inbound, rule=lambda m, i: m.makespan >= m.inbound_end[i]
        )


def allowed_docks(model: Model) -> None:
    """A truck takes one of the docks that it may use."""

    def rule(m: Model, side: str, truck: str) -> Any:
        return sum(m.component(f"{side}_dock")[truck, d] for d in docks[side, truck]) == 1

    docks = _stated(model.instance, "docks")
    if docks:
        model.allowed_docks = pyo.Constraint(list(docks), rule=rule)


def moving_times(model: Model) -> None:
    """Goods take as long as the table says for the docks of their two trucks."""

    def rule(m: Model, i: str, j: str, dock: int) -> Any:
        moving_time = sum(time * m.outbound_dock[j, d] for d, time in enumerate(table[dock - 1], 1))
        unmet = 2 - m.link[i, j] - m.inbound_dock[i, dock]
        return m.outbound_start[j] >= m.inbound_end[i] + moving_time - m.big_m * unmet

    table = model.instance.moving_times
    if table:
        model.moving_times = pyo.Constraint(model.pairs, model.receiving_docks, rule=rule)


# For each part, the options of an instance that need it.
_NEEDED_BY = {
    arrivals: ["arrival"],
    deadlines: ["deadline"],
    whole_trucks: ["handover"],
    mixed_changeover: ["mixed_docks"],
    departure_cost: ["objective"],
    opening_stock: ["stock"],
    last_unloading: ["surplus", "empty trucks"],
    allowed_docks: ["docks"],
    moving_times: ["moving_times"],
}
PARTS = tuple(_NEEDED_BY)


def left_out(instance: Instance, chosen: tuple[object, ...]) -> list[str]:
    """Return the names of the parts that this instance needs, and that are not among the chosen."""
    used = set(options_of(instance))
    return [
        part.__name__
        for part, options in _NEEDED_BY.items()
        if used.intersection(options) and part not in chosen
    ]


def _stated(instance: Instance, option: str) -> dict[tuple[str, str], Any]:
    """Return an option's value for each truck that states it, by side and truck."""
    sides = {"inbound": instance.inbound_times, "outbound": instance.outbound_times}
    return {
        (side, truck): own[option]
        for side, times in sides.items()
        for truck, own in times.items()
        if option in own
    }
