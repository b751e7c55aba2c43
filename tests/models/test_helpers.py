"""The helpers for extensions, the ready-made extensions, and the horizon that closes."""

import itertools
import json

import numpy as np
import pyomo.environ as pyo
import pytest

from crossdock import extensions, models
from crossdock.bounds.pricing.relaxation import relaxation_of
from crossdock.bounds.pricing.tree import LagrangianBranchAndBound
from crossdock.instances import InputError, Instance
from crossdock.models import at_most, build, if_then, level, no_overlap, require, solve_model, stays
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.costs import truck_costs
from crossdock.models.extension.horizon.frozen import unwatched
from crossdock.models.extension.horizon.gaps import closing_horizon
from crossdock.solver import solve
from crossdock.solver.extension_file import READY_MADE, extension_file

from support.cases import tiny, with_options
from support.extensions import change_at_random
from support.manual import ROOT
from support.oracle import scip_optimum

pytestmark = pytest.mark.slow

STAYS = 2, 3, 2, 3


def pair(**options):
    """I1 feeds O1 and I2 feeds O2, and each truck has a dock to itself."""
    loads = [[2, 0], [0, 3]]
    times = {"O1": {"due": 9}, "O2": {"due": 6, "weight": 2}}
    terminal = {"receiving_docks": 2, "shipping_docks": 2, "changeover_time": 2, "moving_time": 1}
    fixed = {"handover": "truck", "objective": "total-tardiness", "outbound_times": times}
    return Instance(loads, loads, **terminal | fixed | options)


def brute_force(allows, extra=lambda starts: 0):
    """Over the starts of I1, I2, O1 and O2."""
    return min(
        max(0, s[2] + 2 - 9) + 2 * max(0, s[3] + 3 - 6) + extra(s)
        for s in itertools.product(range(16), repeat=4)
        if s[2] >= s[0] + 3 and s[3] >= s[1] + 4 and allows(s)
    )


def docked(starts, instant):
    return sum(s <= instant < s + stay for s, stay in zip(starts, STAYS, strict=True))


def stored(s, instant):
    return sum(n * ((s[k] <= instant) - (s[k + 2] + n <= instant)) for k, n in enumerate((2, 3)))


RULES = {
    "crews": (1, lambda s: all(docked(s, t) <= 1 for t in s)),
    "storage": (4, lambda s: all(stored(s, t) <= 4 for t in s[:2])),
    "breaks": ([[2, 4], [8, 9]], lambda s: not any(docked(s, t) for t in (2, 3, 8))),
    "vehicles": ([["I2", "O1"], ["O2", "I1"]], lambda s: s[2] >= s[1] + 5 and s[0] >= s[3] + 5),
}


@pytest.mark.parametrize("names", [*zip(RULES), ("crews", "breaks"), ("storage", "breaks")])
def test_the_ready_made_rules_agree_with_brute_force(names):
    model = build(pair())
    for name in names:
        getattr(extensions, name)(model, RULES[name][0])
    optimum = brute_force(lambda s: all(RULES[name][1](s) for name in names))
    solution = solve_model(model, threads=1)
    assert (solution.objective, solution.status) == (optimum, "optimal")
    assert optimum > brute_force(lambda s: True)


def test_the_ready_made_costs():
    extensions.earliness(model := build(pair()), 1.5)
    extensions.vehicles(model, [("O1", "O2")])
    expected = brute_force(lambda s: s[3] >= s[2] + 4, lambda s: 1.5 * max(0, 9 - s[2] - 2))
    assert solve_model(model, threads=1).objective == expected
    extensions.travel_cost(model := build(pair()), np.array([[7, 1], [2, 9]]))
    solution = solve_model(model, threads=1)
    assert (solution.objective, solution.status) == (2 + 3 * 1 + 2 * 2, "optimal")


def test_a_day_is_planned_again_from_the_command_line(cli, workdir):
    plan = cli("solve", "depot.json", "--output", "plan.json", "--json").json["schedule"]
    last = max(plan["inbound"], key=lambda visit: visit["start"])
    late = json.loads((workdir / "depot.json").read_text())
    late |= {"version": 2, "inbound_times": {last["truck"]: {"arrival": 300}}}
    (workdir / "late.json").write_text(json.dumps(late))
    (workdir / "day").mkdir()
    (workdir / "plan.json").rename(workdir / "day/plan.json")
    data = {"replan": {"plan": "plan.json", "now": (now := last["start"])}, "crews": 4}
    (workdir / "day/data.json").write_text(json.dumps(data))
    flags = "--extend", "replan", "--extend", "crews", "--data", "day/data.json"
    result = cli("solve", "late.json", *flags, "--output", "new.json", "--json").json
    assert result["model_status"] == "optimal" and result["makespan"] > 300
    for side in ("inbound", "outbound"):
        before, after = (
            {(v["truck"], v["dock"], v["start"]) for v in schedule[side] if v["start"] < now}
            for schedule in (plan, result["schedule"])
        )
        assert before == after
    assert cli("check", "late.json", "new.json", *flags).status == 0
    digest = extension_file(["replan"], "day/data.json").digest("depot")
    (workdir / "new.json").rename(workdir / "day/plan.json")
    assert extension_file(["replan"], "day/data.json").digest("depot") != digest


@pytest.mark.thorough
def test_ready_made_ones_and_files_combine_in_every_command(cli, workdir):
    (workdir / "d.json").write_text('{"crews": 1, "breaks": [[100, 150]]}')
    flags = "--extend", "crews", "--extend", "breaks", "--extend", "fixed_dock.py"
    flags += "--data", "d.json"
    best = cli("solve", "depot.json", *flags, "--json").json["model_objective"]
    assert best > 480
    assert cli("validate", "depot.json", *flags, "--json").json["rows"][0]["optimum"] == best
    assert cli("export", "depot.json", "m.lp", *flags).status == 0
    cli("solve", "depot.json", "--output", "plain.json")
    assert "crews.rows" in cli("check", "depot.json", "plain.json", *flags[:2], *flags[-2:]).out
    (workdir / "p.toml").write_text('instances = "depot.json"\nextend = ["crews"]\ndata = "d.json"')
    benched = cli("bench", "--experiment", "p.toml", "--workers", 1)
    assert benched.status == 0 and "also holds 'breaks'" in benched.err


@pytest.mark.parametrize("name", READY_MADE)
def test_each_is_short_and_can_be_copied(name, workdir):
    text = (ROOT / f"extensions/{name}.py").read_text("utf-8")
    assert len(text.splitlines()) <= 25 and name in extensions.__all__
    (workdir / "mine.py").write_text(text, "utf-8")
    assert callable(extension_file("mine.py", None).functions[0].load())


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("crews", None, 'crews needs --data, a JSON file as in {"crews": 3}'),
        ("crew", "{}", "crew is no file, nor one of breaks, changeovers, crews"),
        ("crews", '{"crew": 3}', 'must hold data as in {"crews": 3}'),
        ("crews", "[3]", 'must hold data as in {"crews": 3}'),
        ("crews", '{"crews": 1.5}', "limit of crews must be a whole number"),
        ("storage", '{"storage": "ten"}', "limit of storage must be a number"),
        ("breaks", '{"breaks": [720, 750]}', "breaks must be a list of pairs"),
        ("breaks", '{"breaks": [[750, 720]]}', "must end after it starts"),
        ("breaks", '{"breaks": [["12:00", "12:30"]]}', "a time on the instance's clock"),
        ("vehicles", '{"vehicles": [["I1", "O9"]]}', "Unknown truck 'O9'"),
        ("earliness", '{"earliness": 2}', "earliness needs due times"),
        ("travel_cost", '{"travel_cost": [[1, 2]]}', "must have 2 × 2 numbers"),
        ("travel_cost", '{"travel_cost": [[1, 2], [3, -4]]}', "row 2, column 2"),
        ("replan", '{"replan": {"now": 5}}', "must hold data as in"),
        ("waiting", '{"waiting": -1}', "waiting must be"),
        ("workers", '{"workers": 3}', 'workers must be as in {"pool": 8, "most": 3}'),
        ("workers", '{"workers": {"pool": 3, "most": 2}}', "needs truck handover"),
        ("dock_handling", '{"dock_handling": {"in": {}}}', "Unknown side 'in'"),
        ("changeovers", '{"changeovers": {"inbound": {"I1": {"O1": 4}}}}', "Unknown inbound truck"),
        ("changeovers", '{"changeovers": {"inbound": {"I1": 4}}}', "must map names to values"),
        ("shelf_life", '{"shelf_life": {"gold": 4}}', "Unknown product 'gold'"),
        ("replan", '{"replan": {"now": 5, "plan": "none.json"}}', "none.json"),
    ],
)
def test_bad_data_is_refused_by_name(cli, workdir, name, data, message):
    (workdir / "d.json").write_text(data or "")
    done = cli("solve", "depot.json", "--extend", name, *(["--data", "d.json"] * bool(data)))
    assert done.status == 2 and message in " ".join(done.err.split())


def test_if_then_finds_a_big_m_for_times_flows_and_bounded_variables():
    model = build(pair(inbound_times={"I2": {"handling": 1}}))
    first, second = stays(model, "outbound")
    model.x, model.on = pyo.Var(bounds=(-5, 900)), pyo.Var(within=pyo.Binary)
    if_then(model, model.on, model.x == 3)
    if_then(model, [first.docks[1], 1 - model.on], second.start >= first.end + 5000)
    if_then(model, first.docks[2], model.shipped["I1", "O1"] <= 1)
    model.objective.expr += -20 * model.x
    solution = solve_model(model, threads=1)
    assert (solution.status, solution.objective) == ("optimal", 2 * (5008 - 6) - 18_000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, s: if_then(m, s.start, s.end <= 5), "must be made of binaries"),
        (lambda m, s: if_then(m, s.docks[1], s.end < 5), "no strict inequalities"),
        (lambda m, s: if_then(m, s.docks[1], s.end), "Expected a constraint"),
        (lambda m, s: if_then(m, s.docks[1], s.end * s.start <= 5), "must be a linear"),
        (lambda m, s: if_then(m, s.docks[1], m.free <= 5), "free needs a bound"),
        (lambda m, s: no_overlap(m, s, 5), "Expected a stay"),
        (lambda m, s: level(m, [(m.free, 1)], 1), "A time must be whole"),
        (lambda m, s: at_most(m, 1, [s], name="link"), "already has something called link"),
        (lambda m, s: models.stays(m, "in"), "Unknown side"),
    ],
)
def test_a_helper_refuses_what_it_would_get_wrong(call, message):
    (model := build(pair())).free = pyo.Var()
    with pytest.raises(InputError, match=message):
        call(model, stays(model)[0])


def closing(model):
    with unwatched(model):
        return closing_horizon(model, Changes(model))


def on_time(m):
    m.early, m.late = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(2))
    require(m, m.departure["O1"] + m.early - m.late == 700)
    m.objective.expr = m.early + m.late


def movable_break(m):
    m.lunch = pyo.Var(within=pyo.NonNegativeIntegers)
    m.after = pyo.Var(range(4), within=pyo.Binary)
    for stay, after in zip(stays(m), m.after.values(), strict=True):
        require(m, stay.end <= m.lunch + m.big_m * after)
        require(m, stay.start >= m.lunch + 300 - m.big_m * (1 - after))
    require(m, m.lunch <= 1)


def chain_of_lags(m):
    for first, second in itertools.pairwise(stays(m)):
        if_then(m, 1, second.start >= first.end + 400)
    m.objective.expr = m.departure["O1"] - m.outbound_start["O1"]


@pytest.mark.parametrize(
    ("extend", "optimum"), [(on_time, 0), (movable_break, 0), (chain_of_lags, 2)]
)
def test_a_truck_that_may_leave_at_any_time_keeps_no_proof_waiting(extend, optimum):
    extend(model := build(pair(outbound_times={"O1": {"due": 400}})))
    solution = solve_model(model, threads=1)
    assert (solution.status, solution.objective) == ("optimal", optimum)
    assert solution.schedule.makespan <= closing(model)


@pytest.mark.parametrize(
    "code",
    [
        "m.objective.expr = -m.outbound_start['O2']",
        "require(m, m.departure['O2'] >= 2 * m.departure['O1'])",
        "require(m, m.departure['O2'] + m.departure['O1'] >= 900)",
        "require(m, m.departure['O2'] == 45 * m.x)",
        "require(m, m.departure['O2'] >= m.horizon - 5)",
        "require(m, m.departure['O2'] >= m.big_m * m.link['I1', 'O1'] - 500)",
        "m.departure['O1'].setlb(m.horizon)",
        "m.loading_time.deactivate()",
    ],
)
def test_the_argument_is_not_made_where_it_may_fail(code):
    (model := build(pair())).x = pyo.Var(within=pyo.NonNegativeIntegers)
    assert closing(model)
    exec(code, {"m": model, "require": require})
    assert closing(model) is None


@pytest.mark.sample(8)
@pytest.mark.parametrize("seed", range(60))
def test_no_wider_horizon_holds_anything_better(seed):
    model = change_at_random(build(with_options(tiny(seed, most_trucks=2), seed)), seed)
    if horizon := closing(model):
        model.crossdock_headroom = 100
        assert scip_optimum(model, horizon) == pytest.approx(scip_optimum(model, 5 * horizon))
    else:
        changes = Changes(model)
        assert not changes.only_adds or "event_time" in changes.touched


def test_among_equal_solutions_trucks_leave_early_and_do_not_linger():
    def extend(model):
        extensions.breaks(model, [[50, 60]])
        model.objective.expr = sum(stay.docks[2] for stay in stays(model))

    schedule = solve(pair(), "mip", extend=extend, threads=1).schedule
    assert [visit.end - visit.start for visit in schedule.inbound + schedule.outbound] == [*STAYS]
    assert schedule.makespan == 11


def test_big_m_also_outweighs_a_row_whose_binaries_are_fixed():
    first, second = stays(model := build(pair()), "outbound")
    first.docks[1].fix(0)
    if_then(model, first.docks[1], second.start >= first.end + 5000)
    solution = solve_model(model, threads=1)
    assert (solution.status, solution.objective) == ("optimal", 2)


@pytest.mark.sample(8)
@pytest.mark.parametrize("seed", range(60))
def test_prices_never_pass_the_optimum_of_a_user_s_objective(seed):
    instance, rng = with_options(tiny(seed, most_trucks=2), seed), np.random.default_rng(seed)
    model, exact = build(instance), instance.objective.startswith("total")
    model.off = pyo.Var(range(6), within=pyo.NonNegativeReals)
    for n, stay in enumerate(rng.permutation(len(stays(model)))[:3].tolist()):
        time, early, late = stays(model)[stay].end, model.off[2 * n], model.off[2 * n + 1]
        require(model, time + early - late == rng.integers(30) / 2)
        model.objective.expr += rng.integers(4) * early + rng.integers(1, 5) / 2 * late
    if seed % 2:
        model.objective.expr, model.objective.sense = 7 - model.objective.expr, pyo.maximize
    costs = truck_costs(
        model, changes := Changes(model), changes.assignments.least_stays, horizon := closing(model)
    )
    tree = LagrangianBranchAndBound(
        relaxation_of(instance, costs.breakpoints, (), horizon), lambda: 2**40
    )
    all(tree.nodes < 200 for _ in tree.steps())
    if (optimum := scip_optimum(model, horizon)) is not None:
        optimum, bound = optimum * (-1) ** seed, tree.bound / costs.scale + costs.offset
        assert bound <= optimum + 1e-6
        assert bound >= optimum - 3 or not exact or instance.mixed_docks
