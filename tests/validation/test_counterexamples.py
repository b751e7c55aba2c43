"""The hunt for counterexamples refutes false claims with small instances, and no true one."""

import json
import os
import time
from itertools import permutations, product

import pytest
from hypothesis import given, settings

from crossdock.bounds import workload
from crossdock.heuristics import evaluator
from crossdock.instances import InputError, Instance, read
from crossdock.instances.instance import options_of
from crossdock.schedules import check
from crossdock.solver import solve
from crossdock.validation import counterexample
from crossdock.validation.counterexamples import drawing, hunting, optima

from support.cases import at_a_terminal, tiny, with_options
from support.oracle import optimum

pytestmark = pytest.mark.slow

FIRST_COME = "models.py:first_come_first_served"
FALSE_CLAIMS = [
    {"bound": "guesses.py:workload_and_a_load"},
    {"heuristic": FIRST_COME, "ratio": 1.4},
    {"bound": "guesses.py:pigeonhole"},
    {"model": "guesses.py:yu"},
    {"extend": "guesses.py:largest_first"},
    {"method": "hga", "routing": "sbr"},
]


@pytest.mark.sample(2)
@pytest.mark.parametrize("claim", FALSE_CLAIMS, ids=lambda claim: str(*list(claim.values())[:1]))
def test_a_false_claim_is_refuted_by_an_instance_that_can_be_checked_by_hand(workdir, claim):
    hunt = counterexample(**claim, time_limit=600)
    instance = hunt.instance
    assert len(instance.supply) + len(instance.demand) <= 6
    assert instance.supply.sum() <= 30
    assert check(instance, hunt.optimal.schedule) == []
    assert hunt.optimal.makespan == optimum(instance) != hunt.value
    assert hunt.value >= claim.get("ratio", 0) * hunt.optimal.makespan
    assert hunt.plot("found.png").figure.axes


def test_a_true_claim_gets_none_and_leaves_no_file(cli, workdir):
    (workdir / "true.py").write_text("from crossdock.bounds import workload\n")
    before = set(workdir.iterdir())
    files = ["--output", "x.json", "--plot", "x.png"]
    output = cli("counterexample", "--bound", "true.py:workload", "--time-limit", 3, *files)
    assert output.status == 0
    assert "That is no proof" in output.out
    assert set(workdir.iterdir()) - {workdir / "__pycache__"} == before


def test_the_command_shows_and_writes_what_it_finds(cli, workdir):
    claim = ["counterexample", "--heuristic", FIRST_COME, "--receiving-docks", 2]
    output = cli(*claim, "--output", "x.json", "--plot", "x.svg")
    assert output.status == 1
    assert all(words in output.out for words in ("It is false", "I1 brings", "An optimal schedule"))
    assert "The optimum: makespan" in (workdir / "x.svg").read_text()
    again = cli(*claim, "--json").json
    assert read(json.dumps(again["instance"]).encode()) == read("x.json")
    assert read("x.json").receiving_docks == 2
    assert again["value"] > again["optimum"] == optimum(read("x.json"))


def raising(instance):
    return 1 // (3 - len(instance.demand))


def dying(instance):
    return os._exit(3) if len(instance.demand) > 1 else 0


def hanging(instance):
    return time.sleep(600) if instance.changeover_time else 0


@pytest.mark.sample(1)
@pytest.mark.parametrize(
    ("function", "words", "trucks"),
    [(raising, "ZeroDivisionError", 4), (dying, "status 3", 3)],
)
def test_a_failure_of_the_function_is_a_finding(function, words, trucks):
    scope = {"os": os, "time": time}  # so that it is sent by value
    hunt = counterexample(bound=type(function)(function.__code__, scope), call_limit=0.2)
    assert words in hunt.finding
    assert "your code fails" in str(hunt)
    assert len(hunt.instance.supply) + len(hunt.instance.demand) == trucks


def test_a_slow_function_refutes_nothing():
    slow = type(hanging)(hanging.__code__, {"time": time})
    hunt = counterexample(bound=slow, call_limit=0.1, time_limit=1)
    assert not hunt.found
    assert hunt.undecided


def test_a_hunt_that_tests_nothing_does_not_pass(cli, workdir):
    (workdir / "slow.py").write_text("import time\ndef bound(instance): time.sleep(600)")
    limits = ["--call-limit", "0.1", "--time-limit", "1"]
    output = cli("counterexample", "--bound", "slow.py:bound", *limits)
    assert (output.status, "--call-limit" in output.err) == (2, True)


def test_an_exception_in_a_cut_or_a_model_is_a_finding():
    assert "KeyError" in counterexample(extend=lambda model: model.departure["O2"]).finding
    assert "not a concrete Pyomo model" in counterexample(model=lambda instance: None).finding


def test_an_optimum_that_is_not_proven_is_never_used(monkeypatch):
    def endless(*_):
        yield
        raise AssertionError

    monkeypatch.setattr(optima, "SECONDS", 0)
    monkeypatch.setattr(optima.EventTree, "refute", endless)
    hunt = counterexample(bound=lambda _: 10**6, time_limit=0.5)
    assert (hunt.found, hunt.tried, hunt.undecided > 0) == (False, 0, True)


@pytest.mark.parametrize("seed", range(8))
def test_instances_are_drawn_with_the_options_of_another(seed):
    like = at_a_terminal(with_options(tiny(seed), seed), seed)
    family, seen = drawing.family_like(like, {}), set()

    @settings(max_examples=60)
    @given(drawing.instances(family, hunting._SIZES[0]))
    def draw(instance):
        assert (instance.handover, instance.objective) == (like.handover, like.objective)
        seen.update(options_of(instance))

    draw()
    assert set(options_of(like)) <= seen <= {*options_of(like), "handling"}


def test_a_bound_on_the_makespan_is_refuted_under_another_objective():
    like = Instance([[1]], [[1]], objective="max-tardiness", outbound_times={"O1": {"due": 3}})
    hunt = counterexample(bound=lambda each: int(each.outbound_loads.max()), like=like)
    assert hunt.instance.objective == "max-tardiness"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one of"),
        ({"bound": workload, "method": "hga"}, "exactly one of"),
        ({"bound": workload, "ratio": 2}, "for a heuristic"),
        ({"method": "hga", "ratio": 0.5}, "The ratio"),
        ({"method": "hga", "fixed": {"docks": 1}}, "setting to fix"),
        ({"method": "hga", "fixed": {"receiving_docks": -1}}, "receiving_docks"),
        ({"bound": "guesses.py:absent"}, "has no function absent"),
        ({"extend": "guesses.py"}, "has no function extend"),
    ],
)
def test_bad_arguments_are_no_findings(workdir, arguments, message):
    with pytest.raises(InputError, match=message):
        counterexample(**arguments)


@pytest.mark.parametrize(
    ("routing", "supply", "demand", "changeover", "values"),
    [
        ("sbr", [[8, 1], [7, 2]], [[6, 3], [9, 0]], 0, (16, 9)),
        ("dbr", [[1], [1], [4]], [[3], [3]], 2, (5, 4)),
    ],
)
def test_the_manuals_worst_cases_of_the_routing_rules(routing, supply, demand, changeover, values):
    docks = {"receiving_docks": 2, "shipping_docks": 2}
    instance = Instance(supply, demand, **docks, changeover_time=changeover, moving_time=0)
    evaluate = evaluator(instance, routing)
    pairs = product(permutations(range(len(supply))), permutations(range(len(demand))))
    assert (min(evaluate(*pair) for pair in pairs), solve(instance).makespan) == values


def test_a_second_claim_is_refused_and_not_dropped(cli):
    output = cli("counterexample", "--extend", "a.py", "--extend", "b.py")
    assert (output.status, "one claim at a time" in output.err) == (2, True)


def test_a_cut_that_only_inflates_the_makespan_is_explained(cli, workdir):
    (workdir / "cut.py").write_text(
        "import pyomo.environ as pyo\n"
        "def extend(model): model.cut = pyo.Constraint(expr=model.makespan >= 300)"
    )
    assert "overrates its own schedule" in counterexample(extend="cut.py").finding
    (workdir / "one.csv").write_text("direction,truck,A\ninbound,I1,20\noutbound,O1,20")
    printed = cli("formulations", "one.csv", "--extend", "cut.py").out
    assert "changes the optimum of exact from 120 to 300" in " ".join(printed.split())
