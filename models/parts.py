"""The families of constraints, one function each. docs/model.md gives their equations.

A part takes a model that has the sets and variables of `skeleton`, and adds constraints.
`build` puts each part's components on the model under the names given here.

As in the equations, i is an inbound truck, j an outbound truck, k a product and d a dock. The
letters a and b are two trucks of one side, and m is the model within a rule. In a big-M
constraint, `unmet` counts the conditions that do not hold, so the constraint binds only at 0.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo

from ..instances.instance import docks_differ
from ..instances.queries import stock_of
from .skeleton import changeover_after, everything_crosses, least_stay, longest_changeover
from .solvers.matrix import Model

Part = Callable[[Model], None]


def by_unit(part: Part) -> Part:
    """Mark a part that follows single units, so that it adds nothing under truck handover."""

    @functools.wraps(part)
    def add(model: Model) -> None:
        if model.instance.handover == "unit":
            part(model)

    return add


# Yu's model


def supply_balance(model: Model) -> None:
    """Every inbound truck sends all that it brings, or at most that if goods may be left over."""

    def rule(m: Model, i: str, k: str) -> Any:
        sent = sum(m.flow[i, j, k] for j in m.takers[k])
        if not m.instance.surplus and "demand_to_meet" not in m.crossdock_assigned:
            return sent == m.supply[i, k]
        return sent <= m.supply[i, k] if m.takers[k] else pyo.Constraint.Skip

    model.supply_balance = pyo.Constraint(list(model.supply), rule=rule)


def demand_balance(model: Model) -> None:
    """Every outbound truck gets all that it needs, from inbound trucks or the opening stock."""

    def rule(m: Model, j: str, k: str) -> Any:
        stocked = [m.from_stock[j, k]] if k in m.instance.stock else []
        return sum([m.flow[i, j, k] for i in m.holders[k]] + stocked) == m.demand_to_meet[j, k]

    model.demand_balance = pyo.Constraint(list(model.demand), rule=rule)


def flow_needs_link(model: Model) -> None:
    """Two trucks are linked exactly when goods pass between them."""

    def rule(m: Model, i: str, j: str, limit: str) -> Any:
        if limit == "most":
            return m.shipped[i, j] <= m.most_shipped[i, j] * m.link[i, j]
        return m.shipped[i, j] >= m.link[i, j]

    model.flow_needs_link = pyo.Constraint(model.pairs, ["most", "least"], rule=rule)


def inbound_assignment(model: Model) -> None:
    """Each inbound truck has one dock."""
    model.inbound_assignment = pyo.Constraint(
        model.inbound, rule=lambda m, i: sum(m.inbound_dock[i, d] for d in m.receiving_docks) == 1
    )


def outbound_assignment(model: Model) -> None:
    """Each outbound truck has one dock."""
    model.outbound_assignment = pyo.Constraint(
        model.outbound, rule=lambda m, j: sum(m.outbound_dock[j, d] for d in m.shipping_docks) == 1
    )


def inbound_changeover(model: Model) -> None:
    """Inbound trucks on one dock follow each other, with the changeover time between."""

    def rule(m: Model, a: str, b: str, d: int) -> Any:
        unmet = 3 - m.inbound_before[a, b] - m.inbound_dock[a, d] - m.inbound_dock[b, d]
        free = m.inbound_end[a] + m.inbound_changeover_time[a, b]
        return m.inbound_start[b] >= free - m.big_m * unmet

    model.inbound_changeover = pyo.Constraint(model.inbound_pairs, model.receiving_docks, rule=rule)


def outbound_changeover(model: Model) -> None:
    """Outbound trucks on one dock follow each other, with the changeover time between."""

    def rule(m: Model, a: str, b: str, d: int) -> Any:
        unmet = 3 - m.outbound_before[a, b] - m.outbound_dock[a, d] - m.outbound_dock[b, d]
        free = m.departure[a] + m.outbound_changeover_time[a, b]
        return m.outbound_start[b] >= free - m.big_m * unmet

    model.outbound_changeover = pyo.Constraint(
        model.outbound_pairs, model.shipping_docks, rule=rule
    )


def loading_time(model: Model) -> None:
    """An outbound truck stays at least as long as it takes to load."""
    model.loading_time = pyo.Constraint(
        model.outbound,
        rule=lambda m, j: m.departure[j] >= m.outbound_start[j] + m.outbound_handling_time[j],
    )


@by_unit
def transfer_time(model: Model) -> None:
    """From Yu: an outbound truck cannot leave before what one inbound truck sends is in."""
    model.transfer_time = pyo.Constraint(
        model.pairs, rule=lambda m, i, j: _leaves_after(m, i, j, m.shipped[i, j])
    )


def last_departure(model: Model) -> None:
    """The makespan is the last departure."""
    model.last_departure = pyo.Constraint(
        model.outbound, rule=lambda m, j: m.makespan >= m.departure[j]
    )


def _leaves_after(m: Model, i: str, j: str, units: Any) -> Any:
    """If j is linked to i, it leaves no sooner than i's start + the moving time + `units`."""
    unlinked = m.big_m * (1 - m.link[i, j])
    return m.departure[j] >= m.inbound_start[i] + m.moving_time + units - unlinked


# Cuts that every schedule satisfies


def earliest_departure(model: Model) -> None:
    """Nothing but the opening stock can be loaded before the moving time has passed."""
    instance = model.instance
    lacking = (instance.demand - stock_of(instance)).clip(0).sum(axis=1).tolist()
    to_load = {j: units for j, units in zip(model.outbound, lacking, strict=True) if units}

    def rule(m: Model, j: str) -> Any:
        if m.crossdock_assigned & {"demand_to_meet", "pair_moving_time"}:
            return m.departure[j] >= 0  # the cut may be wrong then, and so steps aside
        work = to_load[j] if m.instance.handover == "unit" else m.outbound_handling_time[j]
        return m.departure[j] >= m.moving_time + work

    model.earliest_departure = pyo.Constraint(list(to_load), rule=rule)


def last_unit(model: Model) -> None:
    """An inbound truck's last unit has still to cross, if all goods do."""
    model.last_unit = pyo.Constraint(
        model.inbound, rule=lambda m, i: m.makespan >= m.inbound_end[i] + _crossing(m)
    )


def _crossing(m: Model) -> int:
    """Return the time that must pass between the last unloading and the makespan."""
    return int(m.moving_time) if everything_crosses(m) else 0


@by_unit
def later_feeders(model: Model) -> None:
    """After inbound i starts, j has still to load all from i and from later inbound trucks."""
    model.inbound_order = pyo.Constraint(
        model.inbound_pairs,
        rule=lambda m, a, b: (
            m.inbound_start[b] >= m.inbound_start[a] - m.big_m * (1 - m.inbound_before[a, b])
        ),
    )
    index = [(i, j, b) for i, j in model.pairs for b in model.feeders[j] if b != i]
    model.from_later = pyo.Var(index, within=pyo.NonNegativeReals)
    model.from_later_counts = pyo.Constraint(
        index,
        rule=lambda m, i, j, b: (
            m.from_later[i, j, b]
            >= m.shipped[b, j] - m.most_shipped[b, j] * (1 - m.inbound_before[i, b])
        ),
    )

    def rule(m: Model, i: str, j: str) -> Any:
        later = sum(m.from_later[i, j, b] for b in m.feeders[j] if b != i)
        return _leaves_after(m, i, j, m.shipped[i, j] + later)

    model.later_feeders = pyo.Constraint(model.pairs, rule=rule)


@by_unit
def earlier_receivers(model: Model) -> None:
    """Before outbound j leaves, i must unload all for j and for earlier outbound trucks."""
    model.outbound_order = pyo.Constraint(
        model.outbound_pairs,
        rule=lambda m, a, b: (
            m.departure[b] >= m.departure[a] - m.big_m * (1 - m.outbound_before[a, b])
        ),
    )
    index = [(i, j, a) for i, j in model.pairs for a in model.receivers[i] if a != j]
    model.to_earlier = pyo.Var(index, within=pyo.NonNegativeReals)
    model.to_earlier_counts = pyo.Constraint(
        index,
        rule=lambda m, i, j, a: (
            m.to_earlier[i, j, a]
            >= m.shipped[i, a] - m.most_shipped[i, a] * (1 - m.outbound_before[a, j])
        ),
    )

    def rule(m: Model, i: str, j: str) -> Any:
        earlier = sum(m.to_earlier[i, j, a] for a in m.receivers[i] if a != j)
        return _leaves_after(m, i, j, m.shipped[i, j] + earlier)

    model.earlier_receivers = pyo.Constraint(model.pairs, rule=rule)


# Cuts that a change to the model can make wrong


def dock_workload(model: Model) -> None:
    """The makespan covers the work and the changeovers of every dock."""
    rows = workload_rows(model)
    model.dock_workload = pyo.Constraint(list(rows), rule=rows)


def workload_rows(m: Model) -> dict[tuple[str, int], Any]:
    """Return the rows of `dock_workload`, by the dock's kind and number.

    A dock's last truck needs no changeover. The goods of one side's work must also cross, either
    after it or before it.
    """
    rows = {}
    for side, docks in (("inbound", m.receiving_docks), ("outbound", m.shipping_docks)):
        for d in docks:
            rows[side, d] = m.makespan >= _crossing(m) - longest_changeover(m) + _work(m, side, d)
    for d in range(1, m.instance.mixed_docks + 1):
        work = sum(_work(m, side, own + d) for side, own in own_docks(m).items())
        rows["mixed", d] = m.makespan >= work - longest_changeover(m)
    return rows


def shipping_workload(model: Model) -> None:
    """The part of `dock_workload` that Yu's model implies, so that it leaves its optimum alone."""
    model.shipping_workload = pyo.Constraint(
        model.shipping_docks,
        rule=lambda m, d: m.makespan >= _work(m, "outbound", d) - longest_changeover(m),
    )


def dock_symmetry(model: Model) -> None:
    """Where a side's own docks are alike, the t-th largest truck may use only the first t."""
    model.dock_symmetry = pyo.ConstraintList()
    for side in own_docks(model):
        for row in symmetry_rows(model, side):
            model.dock_symmetry.add(row)


def symmetry_rows(m: Model, side: str) -> Iterator[Any]:
    """Yield the rows of `dock_symmetry` for one side."""
    docks = alike_docks(m, side)
    for rank, truck in enumerate(largest_first(m.component(f"{side}_load")), 1):
        later = range(rank + 1, docks + 1)
        if later:
            yield sum(m.component(f"{side}_dock")[truck, d] for d in later) <= 0


def largest_first(loads: Any) -> list[str]:
    """Return one side's trucks by falling load."""
    return sorted(loads, key=lambda truck: -loads[truck])


def alike_docks(m: Model, side: str) -> int:
    """Return how many of a side's docks, from the first on, are interchangeable."""
    return 0 if docks_differ(m.instance) else own_docks(m)[side]


def own_docks(m: Model) -> dict[str, int]:
    """Return the number of docks that serve one side alone, by the side's name."""
    return {"inbound": m.instance.receiving_docks, "outbound": m.instance.shipping_docks}


def _work(m: Model, side: str, dock: int) -> Any:
    """Return the stays and changeovers of one side's trucks at a dock, as an expression."""
    at_dock = m.component(f"{side}_dock")
    return sum(
        (least_stay(m, side, truck) + changeover_after(m, side, truck)) * at_dock[truck, dock]
        for truck in m.component(side)
    )
