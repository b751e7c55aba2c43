"""A day with trucks on one side only, through everything that takes an instance."""

import pytest

from crossdock import bound, certify, extensions, front, solve, validate, write
from crossdock.heuristics import Evaluator, route
from crossdock.models import build, export, retime, score
from crossdock.schedules import check, objective_value, plot
from crossdock.solver import NoScheduleError

from support.cases import at_a_terminal, from_lots, one_sided, tiny, with_options
from support.oracle import remembered
from support.proving import proven

pytestmark = pytest.mark.slow


def case(seed):
    fixed = {} if seed % 3 else {"objective": "makespan"}
    instance = with_options(tiny(seed, most_trucks=4, most=2), seed, **fixed)
    return one_sided(at_a_terminal(instance, seed) if seed % 2 else instance, seed)


def value_by(instance, method, **options):
    try:
        result = solve(instance, method, **options)
    except NoScheduleError as error:
        return error.status
    return result.objective_value, result.status


@pytest.mark.sample(8)
@pytest.mark.parametrize("seed", range(60))
def test_the_exact_methods_agree_with_the_oracle(seed):
    instance = case(seed)
    optimum = remembered(instance)
    expected = "infeasible" if optimum is None else (optimum, "optimal")
    assert value_by(instance, "auto", time_limit=120) == expected
    assert value_by(instance, "mip", time_limit=120) == expected
    assert proven(instance) == optimum
    certified = certify(instance, time_limit=60, threads=1).bound
    assert certified == optimum
    if optimum is not None:
        assert max(bound(instance, time_limit=60).values()) == optimum


@pytest.mark.sample(4)
@pytest.mark.parametrize("seed", range(30))
def test_the_heuristics_and_the_model_s_tools(seed):
    instance = case(seed)
    optimum = remembered(instance)
    if optimum is None:
        assert value_by(instance, "search", iterations=200) in ("infeasible", "unknown")
        return
    limits = {"search": {"iterations": 300}, "hga": {"evaluations": 300}}
    for method in ("search", "hga", "ns", "tnlsm"):
        found = value_by(instance, method, repetitions=1, **limits.get(method, {"iterations": 50}))
        assert found == "unknown" or found[0] >= optimum
    best = solve(instance, time_limit=120).schedule
    assert score(build(instance), best).objective == optimum
    assert objective_value(instance, retime(instance, best)) == optimum
    extended = solve(instance, "mip", extend=lambda model: extensions.crews(model, 9))
    assert (extended.model_objective, extended.model_status) == (optimum, "optimal")


@pytest.mark.sample(2)
@pytest.mark.parametrize("seed", range(12))
def test_larger_days_reach_the_other_engines(seed):
    objective = ("makespan", "total-tardiness", "max-tardiness", "total-flow-time")[seed % 4]
    instance = from_lots(seed, 22, 22, 4, 60, most=30, receiving_docks=3, shipping_docks=3)
    instance = one_sided(with_options(instance, seed, objective=objective), seed)
    try:
        result = solve(instance, time_limit=1)
    except NoScheduleError:
        assert value_by(instance, "search", iterations=2000) in ("infeasible", "unknown")
    else:
        assert certify(instance, result, time_limit=0.5).bound <= result.objective_value


@pytest.mark.parametrize("side", ["inbound", "outbound"])
def test_a_larger_day_and_all_its_outputs(side, cli, workdir):
    rows = [f"{side},T{n},{6 + n // 4}:{n % 4}0,{20 + n * 7 % 30}" for n in range(40)]
    (workdir / "day.csv").write_text("\n".join(["direction,truck,arrival,handling", *rows]))
    assert cli("convert", "day.csv", "day.json", "--settings", "terminal.txt").status == 0
    outputs = ["-o", "r.json", "-o", "r.xlsx", "--report", "r.html", "--plot", "r.svg"]
    assert "T39" in cli("solve", "day.json", "--time-limit", 1, *outputs).out
    assert cli("check", "day.json", "r.json").status == 0
    assert "one side has none" in cli("plot", "day.json", "r.json", "f.png", "--kind", "flows").err
    assert cli("bound", "day.json", "--time-limit", 0.5, "--certificate", "c.json").status == 0
    assert cli("export", "day.json", "day.lp").status == 0


def test_sequences_validation_and_a_front(tmp_path):
    instance = one_sided(tiny(3).replace(handover="truck", objective="total-flow-time"), 1)
    sequences = instance.inbound_trucks, instance.outbound_trucks
    schedule = route(instance, *sequences)
    assert check(instance, schedule) == []
    assert Evaluator(instance)([], range(len(instance.demand))) == objective_value(
        instance, schedule
    )
    found = validate([instance], heuristics=[lambda *_: sequences], repetitions=1, methods=["ns"])
    assert found.passed and found.references[0].optimum == remembered(instance)
    assert front(instance).points[-1].objective_value == remembered(instance)
    export(build(instance), tmp_path / "a.mps")
    plot(instance, schedule, tmp_path / "a.png")
    write(instance, tmp_path / "a.xlsx")
