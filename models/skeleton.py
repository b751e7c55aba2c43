"""The sets, data, variables and objective that every formulation shares."""

from itertools import combinations, permutations
from typing import Any

import pyomo.environ as pyo

from ..instances import Instance
from ..instances.instance import costs_of, loads, longest_move, serial_horizon
from ..instances.objectives import OBJECTIVES
from ..instances.options import UNSET
from ..instances.queries import all_crosses, changeovers_of, times_of
from .extension.horizon.frozen import horizon_parameter
from .extension.origin import Origin
from .solvers.matrix import Model


def skeleton(instance: Instance) -> Model:
    """Return a model with the instance's data, the variables and the objective, but no parts."""
    model = pyo.ConcreteModel(name="crossdock")
    model.instance = instance
    model.crossdock_assigned = frozenset()  # see `extension.following`
    _data(model, instance)
    _goods(model)
    _assignable(model)
    _trucks(model)
    model.objective = pyo.Objective(expr=_objective(model, instance))
    model.crossdock_origin = Origin(model)
    return model


def least_stay(model: Model, side: str, truck: str) -> int:
    """Return a truck's handling time in the instance, which by default is its load."""
    own = getattr(model.instance, f"{side}_times").get(truck, {})
    return int(own.get("handling", model.component(f"{side}_load")[truck]))


def changeover_after(model: Model, side: str, truck: str) -> int:
    """Return the instance's time from a truck's departure to the next start at its dock."""
    trucks_before = 0 if side == "inbound" else len(model.inbound)
    index = trucks_before + model.component(side).ord(truck) - 1
    return int(changeovers_of(model.instance)[index])


def longest_changeover(model: Model) -> int:
    """Return the longest changeover after any truck."""
    return int(changeovers_of(model.instance).max())


def targets(instance: Instance) -> dict[str, int]:
    """Return the time from which each outbound truck costs anything, if it ever does."""
    times = costs_of(instance).target.tolist()
    trucks = zip(instance.outbound_trucks, times, strict=True)
    return {truck: time for truck, time in trucks if time != UNSET}


def everything_crosses(model: Model) -> bool:
    """Return whether each inbound truck is followed by a departure, at least V after its end.

    Several cuts and big-Ms rest on that. It may fail once the user has assigned another demand or
    moving time, or a longer stay to a truck that hands its goods over by the unit.
    """
    doubts = {"demand_to_meet", "pair_moving_time"}
    if model.instance.handover == "unit":
        doubts.add("inbound_handling_time")
    return all_crosses(model.instance) and not doubts & model.crossdock_assigned


def before_horizon(model: Model, i: str) -> Any:
    """Return how long before the horizon an inbound truck must start."""
    return model.moving_time if everything_crosses(model) else model.inbound_handling_time[i]


def _objective(model: Model, instance: Instance) -> Any:
    """Return the objective's expression, and add the variables that it needs."""
    if instance.objective == "makespan":
        return model.makespan
    model.overdue = pyo.Var(list(targets(instance)), within=pyo.NonNegativeIntegers)
    if not OBJECTIVES[instance.objective].is_sum:
        model.most_overdue = pyo.Var(within=pyo.NonNegativeIntegers)
        return model.most_overdue
    times = instance.outbound_times
    return sum(times.get(j, {}).get("weight", 1) * model.overdue[j] for j in model.overdue)


def _data(model: Model, instance: Instance) -> None:
    """Add the sets and parameters, among them the horizon and the big-M."""
    model.inbound = pyo.Set(initialize=instance.inbound_trucks)
    model.outbound = pyo.Set(initialize=instance.outbound_trucks)
    model.products = pyo.Set(initialize=instance.products)
    model.receiving_docks = pyo.RangeSet(instance.receiving_docks + instance.mixed_docks)
    model.shipping_docks = pyo.RangeSet(instance.shipping_docks + instance.mixed_docks)
    supply, demand = loads(instance)
    model.supply = _table({(i, k): units for i in supply for k, units in supply[i].items()})
    model.demand = _table({(j, k): units for j in demand for k, units in demand[j].items()})
    model.inbound_load = _table({i: sum(load.values()) for i, load in supply.items()})
    model.outbound_load = _table({j: sum(load.values()) for j, load in demand.items()})
    model.changeover_time = instance.changeover_time
    model.moving_time = instance.moving_time
    model.holders = _sets(model.products, [(k, i) for i, k in model.supply])
    model.takers = _sets(model.products, [(k, j) for j, k in model.demand])
    # Every big-M follows this parameter, so that `solve_model` can move the horizon.
    model.horizon = horizon_parameter(serial_horizon(instance))
    # The big-M exceeds the horizon by the most that one row can add to a time.
    headroom = int(times_of(instance).handling.max()) + longest_changeover(model)
    if instance.moving_times or not all_crosses(instance):
        # An inbound truck may then end at the horizon, or its goods take longer than usual.
        headroom += 2 * longest_move(instance)
    model.crossdock_headroom = pyo.Param(initialize=headroom, mutable=True)
    model.big_m = pyo.Expression(expr=model.horizon + model.crossdock_headroom)


def _goods(model: Model) -> None:
    """Add the pairs of trucks that have a product in common, and the flows between them."""
    # For each such pair, the most of each product that could pass between them.
    common: dict[tuple[str, str], dict[str, int]] = {}
    for i, k in model.supply:
        for j in model.takers[k]:
            common.setdefault((i, j), {})[k] = min(model.supply[i, k], model.demand[j, k])
    model.pairs = pyo.Set(dimen=2, initialize=list(common))
    model.routes = pyo.Set(dimen=3, initialize=[(i, j, k) for i, j in common for k in common[i, j]])
    model.receivers = _sets(model.inbound, list(common))
    model.feeders = _sets(model.outbound, [(j, i) for i, j in common])
    model.most_shipped = _table({pair: sum(units.values()) for pair, units in common.items()})
    model.flow = pyo.Var(model.routes, within=pyo.NonNegativeIntegers)
    stock = model.instance.stock
    if stock:
        stocked = [(j, k) for j, k in model.demand if k in stock]
        model.from_stock = pyo.Var(stocked, within=pyo.NonNegativeIntegers)
    model.link = pyo.Var(model.pairs, within=pyo.Binary)
    model.shipped = pyo.Expression(
        model.pairs, rule=lambda m, i, j: sum(m.flow[i, j, k] for k in common[i, j])
    )


def _assignable(model: Model) -> None:
    """Add the numbers that a user may assign, as named expressions that our rows are written in."""

    def loading_time(m: Model, j: str) -> Any:
        if m.instance.handover == "truck":
            return least_stay(m, "outbound", j)
        return sum(m.demand_to_meet[j, k] for k in m.products if (j, k) in m.demand)

    def add_changeovers(side: str) -> None:
        pairs = pyo.Set(dimen=2, initialize=list(permutations(model.component(side), 2)))
        model.add_component(f"{side}_pairs", pairs)
        after = {truck: changeover_after(model, side, truck) for truck in model.component(side)}
        times = pyo.Expression(pairs, initialize={(a, b): after[a] for a, b in pairs})
        model.add_component(f"{side}_changeover_time", times)

    model.demand_to_meet = pyo.Expression(list(model.demand), rule=lambda m, j, k: m.demand[j, k])
    model.inbound_handling_time = pyo.Expression(
        model.inbound, rule=lambda m, i: least_stay(m, "inbound", i)
    )
    model.outbound_handling_time = pyo.Expression(model.outbound, rule=loading_time)
    add_changeovers("inbound")
    add_changeovers("outbound")
    model.pair_moving_time = pyo.Expression(model.pairs, rule=lambda m, i, j: m.moving_time)


def _trucks(model: Model) -> None:
    """Add the trucks' docks, times and order, and keep the times within the horizon."""
    model.inbound_dock = pyo.Var(model.inbound, model.receiving_docks, within=pyo.Binary)
    model.outbound_dock = pyo.Var(model.outbound, model.shipping_docks, within=pyo.Binary)
    model.inbound_start = pyo.Var(model.inbound, within=pyo.NonNegativeIntegers)
    model.inbound_end = pyo.Expression(
        model.inbound, rule=lambda m, i: m.inbound_start[i] + m.inbound_handling_time[i]
    )
    model.outbound_start = pyo.Var(model.outbound, within=pyo.NonNegativeIntegers)
    model.departure = pyo.Var(model.outbound, within=pyo.NonNegativeIntegers)
    model.makespan = pyo.Var(within=pyo.NonNegativeIntegers)
    _order(model, "inbound")
    _order(model, "outbound")
    model.starts_in_horizon = pyo.Constraint(
        model.inbound, rule=lambda m, i: m.inbound_start[i] + before_horizon(m, i) <= m.horizon
    )
    model.departs_in_horizon = pyo.Constraint(
        model.outbound, rule=lambda m, j: m.departure[j] <= m.horizon
    )


def _order(model: Model, side: str) -> None:
    """Add `<side>_before[a, b]` for every ordered pair, from one binary for each two trucks."""
    trucks = list(model.component(side))
    first = pyo.Var(list(combinations(trucks, 2)), within=pyo.Binary)
    pairs = model.component(f"{side}_pairs")
    model.add_component(f"{side}_first", first)
    model.add_component(
        f"{side}_before",
        pyo.Expression(
            pairs, rule=lambda _, a, b: first[a, b] if (a, b) in first else 1 - first[b, a]
        ),
    )


def _table(values: dict[Any, int]) -> Any:
    """Return a parameter that is defined for exactly these keys."""
    return pyo.Param(list(values), initialize=values)


def _sets(keys: Any, members: list[tuple[str, str]]) -> Any:
    """Return a set for each key, from pairs of a key and a member."""
    grouped: dict[str, list[str]] = {key: [] for key in keys}
    for key, member in members:
        grouped[key].append(member)
    return pyo.Set(keys, initialize=grouped)
