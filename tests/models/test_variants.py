"""Variants that change a rule: the model is the law, and its assigned numbers are followed."""

import itertools
import json

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure
from pyomo.core.base.param import ScalarParam

from crossdock import extensions
from crossdock.bounds.time_indexed import Demands, time_indexed_bound
from crossdock.instances import InputError, Instance
from crossdock.models import (
    FORMULATIONS,
    at_most,
    build,
    if_then,
    lookup,
    score,
    solve_model,
    stays,
)
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.costs import truck_costs
from crossdock.runtime.budget import Budget
from crossdock.runtime.errors import CheckError
from crossdock.schedules import check, read_result, write_result
from crossdock.schedules.pictures import plot
from crossdock.solver import NoScheduleError, solve

from support.cases import tiny, with_options
from support.extensions import variant_data, vary_at_random
from support.oracle import scip_optimum

pytestmark = pytest.mark.slow


def pair(**options):
    """I1 feeds O1 and I2 feeds O2, at one dock a side."""
    loads = [[4, 0], [0, 6]]
    terminal = {"receiving_docks": 1, "shipping_docks": 1, "changeover_time": 2, "moving_time": 1}
    return Instance(loads, loads, **terminal | {"handover": "truck"} | options)


def brute_force(handling=(4, 6, 4, 6), changeover=lambda a, b: 2, moving=(1, 1), cost=max):
    """The least cost of the ends of I1, I2, O1 and O2, each as early as its order allows."""
    values = []
    for inbound, outbound in itertools.product([(0, 1), (1, 0)], [(2, 3), (3, 2)]):
        ends = [0] * 4
        for first, second in (inbound, outbound):
            for truck, free in ((first, lambda: 0), (second, None)):
                ready = 0 if free else ends[first] + changeover(first, second)
                if truck >= 2:
                    ready = max(ready, ends[truck - 2] + moving[truck - 2])
                ends[truck] = ready + handling[truck]
        values.append(cost(ends))
    return min(values)


def assign(expression, value):
    expression.expr = value


@pytest.mark.parametrize(
    ("change", "optimum", "broken"),
    [
        (lambda m: assign(m.inbound_handling_time["I2"], 1), brute_force((4, 1, 4, 6)), "handling"),
        (lambda m: assign(m.outbound_handling_time["O1"], 900), brute_force((4, 6, 900, 6)), None),
        (
            lambda m: assign(m.outbound_changeover_time["O1", "O2"], 500),
            brute_force(changeover=lambda a, b: 500 if (a, b) == (2, 3) else 2),
            None,
        ),
        (
            lambda m: assign(m.inbound_changeover_time["I1", "I2"], 0),
            brute_force(changeover=lambda a, b: 0 if (a, b) == (0, 1) else 2),
            "changeover",
        ),
        (lambda m: assign(m.pair_moving_time["I1", "O1"], 700), brute_force(moving=(700, 1)), None),
        (
            lambda m: assign(m.pair_moving_time["I2", "O2"], 0),
            brute_force(moving=(1, 0)),
            "whole-trucks",
        ),
        (lambda m: [assign(units, 0) for units in m.demand_to_meet.values()], 12, "quantities"),
    ],
)
def test_each_number_is_one_thing_to_assign(change, optimum, broken):
    change(model := build(pair()))
    for each in (model.clone(), model):
        solution = solve_model(each, threads=1)
        assert (solution.objective, solution.status) == (optimum, "optimal")
        assert solution.broken_rules == ((broken,) if broken else ())
        assert score(each, solution.schedule).objective == optimum


def test_an_assignment_can_be_taken_back():
    model = build(pair())
    model.demand_to_meet["O2", "P2"] = 0
    assert solve_model(model, threads=1).objective < brute_force()
    model.demand_to_meet["O2", "P2"] = 6
    assert solve_model(model, threads=1).objective == brute_force()


def test_under_unit_handover_a_truck_that_loads_nothing_need_not_wait():
    extensions.missed(model := build(pair(handover="unit", moving_time=50)), 1)
    solution = solve_model(model, threads=1)
    assert (solution.objective, solution.status) == (4 + 2 + 6 + 10, "optimal")
    assert solution.schedule.transfers == ()
    assert solution.variables == {"missed[O1,P1]": 4, "missed[O2,P2]": 6}


def test_a_truck_that_handles_nothing_is_drawn():
    instance = pair(handover="unit", moving_time=50)
    result = solve(instance, "mip", extend=lambda model: extensions.missed(model, 1), threads=1)
    assert "(variant)" in plot(instance, result, ax=Figure().subplots()).get_title("left")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("m.inbound_handling_time['I1'] = 2.5", "must be a whole number"),
        ("m.inbound_handling_time['I1'] = 6 / m.small", "is not linear"),
        ("m.inbound_handling_time['I1'] = m.endless", "has no finite range"),
        ("m.inbound_handling_time['I1'] = 2 - m.small", "could be as low as -1"),
        ("m.inbound_handling_time['I1'] = m.departure['O1']", "cannot follow a time"),
        ("m.inbound_handling_time['I1'] = 2 * m.inbound_handling_time['I1']", "defined by itself"),
        ("m.inbound_handling_time['I1'] = 3", "could be less than the truck's units"),
        ("m.pair_moving_time['I1', 'O1'] = 3", "only under truck handover"),
        ("m.demand_to_meet['O1', 'P1'] = 5", "could exceed the 4 units"),
    ],
)
def test_an_assignment_that_our_rows_could_not_follow_is_refused(code, message):
    model = build(pair(handover="unit"))
    model.small = pyo.Var(within=pyo.Integers, bounds=(1, 3))
    model.endless = pyo.Var(within=pyo.PositiveIntegers)
    exec(code, {"m": model})
    with pytest.raises(InputError, match=message):
        solve_model(model)


@pytest.mark.parametrize("order", [1, -1])
def test_workers_and_handling_by_dock_are_refused_together(order):
    data = {"workers": {"pool": 2, "most": 2}, "dock_handling": {"inbound": {"I1": [3, 5]}}}
    model = build(pair(receiving_docks=2))
    with pytest.raises(InputError, match="no meaning together"):
        for name in list(data)[::order]:
            getattr(extensions, name)(model, data[name])


@pytest.mark.parametrize("order", [1, -1])
def test_missed_units_are_held_and_stored_whichever_extension_comes_first(order):
    """Each unit is held for its two stays and V. One that is missed is held until the makespan."""
    data = {"missed": 1, "holding": 1, "storage": 6}
    model = build(pair())
    for name in list(data)[::order]:
        getattr(extensions, name)(model, data[name])
    solution = solve_model(model, threads=1)
    # I1 and O1 are served first. I2 docks as O1 leaves at 9, and its units are all left behind.
    assert (solution.status, solution.objective) == ("optimal", 4 * 9 + 6 * 6 + 6 + 17)


def test_a_condition_follows_a_handling_time_that_is_assigned_later():
    model = build(pair())
    model.is_quick = pyo.Var(within=pyo.Binary)
    if_then(model, model.is_quick, model.inbound_handling_time["I1"] <= 4)
    model.inbound_handling_time["I1"] = 40
    model.objective.expr -= model.is_quick
    assert solve_model(model, threads=1).objective == brute_force((40, 6, 4, 6))


@pytest.mark.parametrize(("limit", "optimum"), [(3, 100), (20, 100)])
def test_a_condition_follows_a_bound_that_is_widened_later(limit, optimum):
    model = build(pair())
    model.x, model.on = pyo.Var(bounds=(0, 10)), pyo.Var(within=pyo.Binary)
    if_then(model, model.on, model.x <= limit)
    model.x.setub(100)
    model.objective.expr = -model.x - model.on
    assert solve_model(model, threads=1).objective == -optimum


def test_a_span_that_ends_before_it_starts_frees_nothing():
    model = build(pair(receiving_docks=2, shipping_docks=2))
    backwards = model.makespan, 0
    at_most(model, 1, [*stays(model), backwards])
    assert solve_model(model, threads=1).objective == 4 + 6 + 4 + 6


def test_a_slow_mode_may_start_before_the_window_of_the_quickest():
    model = build(pair(receiving_docks=2, shipping_docks=2))
    outbound = stays(model, "outbound")
    model.team = pyo.Var(model.outbound, within=pyo.Integers, bounds=(1, 2))
    for stay in outbound:
        stay.handling.expr = lookup(model, model.team[stay.truck], {1: 60, 2: 30})
        stay.end.setlb(100)
    at_most(model, 2, outbound, model.team.values())
    solution = solve_model(model, threads=1)
    assert (solution.objective, solution.bound) == (100, 100)


def test_amounts_that_are_decisions_need_bounds_and_a_span_each():
    model = build(pair())
    model.endless = pyo.Var(within=pyo.PositiveIntegers)
    with pytest.raises(InputError, match="needs bounds"):
        at_most(model, 3, stays(model), [model.endless] * 4)
    with pytest.raises(InputError, match="4 spans, but 1 amounts"):
        at_most(model, 3, stays(model), [1])


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(100, 190))
def test_every_claim_on_a_variant_is_true(seed):
    instance = with_options(tiny(seed, most_trucks=2), seed)
    instance = instance.replace(handover="truck") if seed % 2 else instance
    model = vary_at_random(build(instance), seed)
    solution = solve_model(model, time_limit=60)
    # SCIP gets the followed rows at a wide horizon, with none of our bounds, cuts or arguments.
    twin = vary_at_random(build(instance), seed)
    solve_model(twin, horizon=200, time_limit=0)
    twin.crossdock_headroom = 500
    optimum = scip_optimum(twin, 200)
    assert solution.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert solution.objective == round(optimum)
        assert score(model, solution.schedule).objective == solution.objective


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(40))
def test_the_time_indexed_lp_never_passes_the_optimum(seed):
    objective = ("total-flow-time", "total-tardiness")[seed % 2]
    instance = with_options(tiny(seed, most=6), seed, objective=objective).replace(handover="truck")
    extensions.missed(model := build(instance), 1 + seed % 4)
    extensions.waiting(model, seed % 3)
    solution = solve_model(model, time_limit=60)
    changes = Changes(model)
    costs = truck_costs(model, changes, changes.assignments.least_stays, 500)
    if solution.objective is None or costs is None:
        return
    prices = np.full(len(instance.products), 1 + seed % 4)
    demands = Demands(instance.demand, instance.demand.sum(axis=0), prices)
    bounds = [
        costs.offset + time_indexed_bound(instance, costs.breakpoints, demands, width, 60, Budget())
        for width in (1, 2, 5)
    ]
    assert solution.objective / 2 - 3 <= max(bounds) <= solution.objective


@pytest.mark.sample(3)
@pytest.mark.parametrize("handover", ["unit", "truck"])
@pytest.mark.parametrize("part", [part.__name__ for part in FORMULATIONS["exact"]])
def test_without_any_one_part_the_solution_is_returned_drawn_and_accepted(part, handover, tmp_path):
    def drop(model):
        for row, _ in model.crossdock_origin.parts[part]:
            row.deactivate()

    times = {"O1": {"arrival": 9, "deadline": 40}}
    instance = pair(handover=handover, shipping_docks=2, outbound_times=times)
    result = solve(instance, "mip", extend=drop, horizon=60, threads=1)
    broken = {violation.rule for violation in check(instance, result.schedule)}
    assert set(result.broken_rules) == broken
    assert (result.status == "variant") == bool(broken)
    for ending in ("json", "xlsx", "csv"):
        write_result(result, tmp_path / f"result.{ending}")
    assert read_result(tmp_path / "result.json") == result
    plot(instance, result, tmp_path / "gantt.png")
    drop(model := build(instance))
    assert score(model, result.schedule, horizon=60).objective == result.model_objective


def test_a_variant_in_plain_pyomo_with_a_part_switched_off(depot):
    def quicker(m):
        m.inbound_end["I1"].expr = m.inbound_start["I1"] + 1
        m.loading_time.deactivate()
        m.earliest_departure.deactivate()
        m.quick = pyo.Constraint(
            m.outbound, rule=lambda m, j: m.departure[j] >= m.outbound_start[j] + 1
        )

    instance = depot.replace(handover="truck")
    result = solve(instance, "mip", extend=quicker, threads=1)
    assert (result.model_status, result.broken_rules) == ("optimal", ("handling",))
    assert result.model_objective < solve(instance).makespan
    assert (result.status, result.lower_bound) == ("variant", 0)
    with pytest.raises(CheckError, match="handling"):
        plot(instance, result.schedule)


def test_our_own_relaxations_give_no_schedule(depot):
    with pytest.raises(NoScheduleError, match="is a relaxation"):
        solve(depot, "mip", formulation="yu", extend=lambda model: None)


def test_a_variant_never_passes_for_a_schedule_of_the_instance(cli, workdir):
    (workdir / "d.json").write_text('{"workers": {"pool": 5, "most": 2}}')
    source = "depot.json", "--handover", "truck"
    flags = "--extend", "workers", "--data", "d.json"
    solved = cli("solve", *source, *flags, "--output", "r.json")
    assert "no schedule of the instance, as it breaks its rules: handling" in solved.out
    document = json.loads((workdir / "r.json").read_text())
    assert (document["version"], document["status"]) == (4, "variant")
    assert {document["model_variables"][f"workers[inbound,I{n}]"] for n in (1, 2, 3)} <= {1, 2}
    assert cli("check", *source, "r.json").status == 1
    accepted = cli("check", *source, "r.json", *flags, "--json")
    assert accepted.status == 0
    assert accepted.json["broken_rules"] == ["handling"]
    assert accepted.json["model_objective"] == document["model_objective"]
    assert cli("plot", "depot.json", "r.json", "c.png", "--kind", "convergence").status == 0
    again = cli("solve", *source, *flags, "--start", "r.json")
    assert (again.status, again.err) == (0, "")

    first = document["schedule"]["inbound"][0]
    first["end"] = first["start"] + 1
    del document["makespan"]
    (workdir / "short.json").write_text(json.dumps(document))
    assert cli("check", *source, "short.json", *flags).status == 1


@pytest.mark.thorough
def test_validate_and_bench_take_variants_and_draw_their_convergence(cli, workdir):
    (workdir / "d.json").write_text('{"missed": 0.1}')
    source = "depot.json", "--handover", "truck"
    flags = "--extend", "missed", "--data", "d.json"
    best = cli("solve", *source, *flags, "--output", "r.json", "--json").json
    assert best["broken_rules"] == ["quantities"]
    extra = "--results", "r.json", "--convergence", "c.png", "--json"
    rows = cli("validate", *source, *flags, *extra).json["rows"]
    assert {row["optimum"] for row in rows} == {best["model_objective"]}
    assert not any(row["error"] for row in rows) and (workdir / "c.png").stat().st_size
    for _ in range(2):
        assert cli("bench", *source, *flags, "--workers", 1, "--convergence", "b.png").status == 0


def test_the_history_is_about_the_model_s_objective():
    instance = tiny(3)
    data = variant_data(instance, 3, ["waiting"])
    result = solve(instance, "mip", extend=lambda m: extensions.waiting(m, data["waiting"]))
    values = [point.objective_value for point in result.model_history]
    assert values == sorted(values, reverse=True)
    assert result.model_history[-1][1:] == (result.model_objective, result.model_bound)


def test_a_far_breakpoint_still_gets_a_bound(depot):
    model = build(depot)
    model.makespan.setub(10**9)
    model.overtime = pyo.Var()
    points = {"pw_pts": [0, 150, 10**9], "f_rule": [0, 150, 3 * 10**9 - 300]}
    model.pay = pyo.Piecewise(
        model.overtime, model.makespan, pw_constr_type="EQ", pw_repn="CC", **points
    )
    model.objective.expr = model.overtime
    solution = solve_model(model, time_limit=60)
    optimum = 3 * solve(depot).makespan - 300
    assert (solution.objective, solution.bound) == pytest.approx((optimum, optimum), abs=0.01)
    assert solution.bound <= optimum


def test_nothing_of_pyomo_s_is_patched(depot):
    assert type(build(depot).horizon) is ScalarParam
    for method in (ScalarParam.__call__, ScalarParam.set_value):
        assert method.__module__.startswith("pyomo")
