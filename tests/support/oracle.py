"""The optimum by a time-indexed model of single units, in SCIP.

It shares no idea with the product: no blocks, no events, no big-M, and another solver.
"""

import hashlib
import json
from collections import defaultdict
from itertools import product
from pathlib import Path

from pyscipopt import Model, quicksum

from crossdock.instances.formats import native
from crossdock.runtime.output import write_text

from support.cases import at_a_terminal, tiny, with_options
from support.manual import ROOT


def optimum(instance, horizon=None, arrivals=None, docks=None, due=None):
    """The least value, or None. The last three stand for extensions: `due` for total tardiness."""
    gap, crossing = instance.changeover_time, instance.moving_time
    arrivals, docks, whole = arrivals or {}, docks or {}, instance.handover == "truck"
    names = instance.inbound_trucks + instance.outbound_trucks
    loads = dict(zip(names, [*instance.supply, *instance.demand], strict=True))
    own = {t: dict((instance.inbound_times | instance.outbound_times).get(t, {})) for t in names}
    for truck, options in own.items():
        options.setdefault("arrival", arrivals.get(truck, 0))
        options.setdefault("handling", int(loads[truck].sum()))
        options.update({"due": due[truck]} if truck in (due or {}) else {})
    if instance.moving_times:
        crossing = max(map(max, instance.moving_times))
    sides = bool(instance.inbound_trucks) + bool(instance.outbound_trucks)
    if horizon is None:
        horizon = max(o["arrival"] for o in own.values()) + sum(o["handling"] for o in own.values())
        horizon += (gap + crossing) * len(names) if instance.mixed_docks else crossing
        horizon += 0 if instance.mixed_docks else gap * (len(names) - sides)
    model, times = Model(), range(horizon)
    model.hideOutput()
    handles, there, gone, holds, at = {}, {}, {}, defaultdict(list), {}
    for side, trucks, count in (
        ("in", instance.inbound_trucks, instance.receiving_docks),
        ("out", instance.outbound_trucks, instance.shipping_docks),
    ):
        open_to = [(side, d + 1) for d in range(count)]
        open_to += [("mixed", d) for d in range(instance.mixed_docks)]
        for truck in trucks:
            come = {key: model.addVar(vtype="B") for key in product(open_to, times)}
            left = {key: model.addVar(vtype="B") for key in come}
            model.addCons(quicksum(come[d, times[-1]] for d in open_to) == 1)
            at[truck] = [[(come[d, t], left[d, t]) for t in times] for d in open_to]
            for number, d in enumerate(open_to, 1):
                if number not in own[truck].get("docks", [number]):
                    model.addCons(come[d, times[-1]] == 0)
            for d, t in come:
                model.addCons(left[d, t] <= come[d, t])
                if t > 0:
                    model.addCons(come[d, t] >= come[d, t - 1])
                    model.addCons(left[d, t] >= left[d, t - 1])
                if t < own[truck]["arrival"] or docks.get(truck, d[1]) != d[1]:
                    model.addCons(come[d, t] == 0)
                holds[d, t].append(come[d, t] - (left[d, t - gap] if t >= gap else 0))
            kinds = [] if whole else loads[truck].nonzero()[0]
            for k in kinds:
                handles.update({(truck, k, t): model.addVar(vtype="B") for t in times})
                model.addCons(quicksum(handles[truck, k, t] for t in times) == int(loads[truck][k]))
            for t in times:
                there[truck, t] = quicksum(come[d, t] for d in open_to)
                gone[truck, t] = quicksum(left[d, t] for d in open_to)
                docked = there[truck, t] - gone[truck, t]
                model.addCons(quicksum(handles[truck, k, t] for k in kinds) <= docked)
                if t >= own[truck].get("deadline", horizon):
                    model.addCons(gone[truck, t] == 1)
                if whole and t >= (stay := own[truck]["handling"]):
                    model.addCons(gone[truck, t] <= there[truck, t - stay])
            stayed = quicksum(there[truck, t] - gone[truck, t] for t in times)
            model.addCons(stayed >= own[truck]["handling"])
    for trucks in holds.values():
        model.addCons(quicksum(trucks) <= 1)

    def handled(trucks, k, until, by):
        if whole:
            return quicksum(int(loads[t][k]) * by[t, until] for t in trucks if until >= 0)
        keys = product(trucks, [k], range(until + 1))
        return quicksum(handles[key] for key in keys if key in handles)

    stock = [instance.stock.get(name, 0) for name in instance.products]
    if instance.moving_times:
        _routes_by_docks(model, instance, loads, stock, at)
    for k, t in product(
        [] if instance.moving_times else instance.demand.any(axis=0).nonzero()[0], times
    ):
        arrived = handled(instance.inbound_trucks, k, t - crossing, gone)
        model.addCons(handled(instance.outbound_trucks, k, t, there) <= arrived + stock[k])
    objective = "total-tardiness" if due else instance.objective
    most, costs = model.addVar(vtype="I"), []
    for j in names if objective == "makespan" else instance.outbound_trucks:
        since = {"makespan": 0, "total-flow-time": own[j]["arrival"]}.get(objective)
        since = own[j].get("due", horizon) if since is None else since
        cost = quicksum(1 - gone[j, t] for t in times if t >= since) + max(0, -since)
        model.addCons(most >= cost)
        costs.append(own[j].get("weight", 1) * cost)
    model.setObjective(quicksum(costs) if objective.startswith("total") else most)
    model.optimize()
    assert model.getStatus() in ("optimal", "infeasible")
    return round(model.getObjVal()) if model.getStatus() == "optimal" else None


def _routes_by_docks(model, instance, loads, stock, at):
    """`at` says of each truck, dock and time whether it has come there, and whether it has left."""
    pairs = list(product(instance.inbound_trucks, instance.outbound_trucks))
    flow = {key: model.addVar(vtype="I") for key in product(pairs, range(len(stock)))}
    for k, units in enumerate(stock):
        for i in instance.inbound_trucks:
            model.addCons(quicksum(flow[p, k] for p in pairs if p[0] == i) <= int(loads[i][k]))
        for j in instance.outbound_trucks:
            model.addCons(quicksum(flow[p, k] for p in pairs if p[1] == j) <= int(loads[j][k]))
        model.addCons(
            quicksum(flow[p, k] for p in pairs) >= int(instance.demand[:, k].sum()) - units
        )
    for i, j in pairs:
        link = model.addVar(vtype="B")
        model.addCons(
            quicksum(flow[(i, j), k] for k in range(len(stock))) <= int(loads[j].sum()) * link
        )
        for source, ways in zip(at[i], instance.moving_times, strict=True):
            for target, way in zip(at[j], ways, strict=True):
                for t, (come, _) in enumerate(target):
                    left = source[t - way][1] if t >= way else 0
                    model.addCons(link + source[-1][0] + come <= 2 + left)


def remembered(instance, horizon=None):
    """`optimum`, which tests in several processes ask for. An edit of this file forgets them."""
    question = Path(__file__).read_bytes() + f"{native.render(instance)}{horizon}".encode()
    path = ROOT / ".pytest_cache/d/optima" / hashlib.sha256(question).hexdigest()
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, json.dumps(optimum(instance, horizon)))
    return json.loads(path.read_text())


def solved_at_a_terminal(seed):
    instance = at_a_terminal(with_options(tiny(seed, most=2), seed), seed)
    return instance, remembered(instance)


def solved(seed):
    """A tiny instance and its optimum. A first schedule's makespan only shortens the horizon."""
    from crossdock.heuristics.first_come import first_schedule

    instance = tiny(seed)
    return instance, remembered(instance, first_schedule(instance).makespan)


def solved_with_options(seed):
    instance = with_options(tiny(seed, most=2), seed)
    return instance, remembered(instance)


def scip_optimum(model, horizon):
    """Of a Pyomo model as it stands, through Pyomo's own interface."""
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import TerminationCondition

    model.horizon = horizon
    results = SolverFactory("scip_direct").solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False, rel_gap=0
    )
    infeasible = results.termination_condition == TerminationCondition.provenInfeasible
    assert infeasible or results.incumbent_objective is not None
    return results.incumbent_objective
