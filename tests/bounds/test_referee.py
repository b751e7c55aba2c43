"""Tests of the referee against plain definitions and bad input.

The last test is a mutation test: it breaks each check of the referee in turn, and requires that one
of the other tests then fails. That is why they take the referee as an argument.
"""

import ast
import contextlib
import functools
import io
import itertools
import json
import subprocess
import sys
import types
from pathlib import Path
from random import Random
from unittest import mock

import pytest

from crossdock.bounds import referee as real
from crossdock.heuristics.first_come import first_schedule
from crossdock.instances.formats import native
from crossdock.instances.instance import options_of
from crossdock.schedules import Result, Schedule, check, objective_value
from crossdock.schedules.document import to_document

from support.cases import at_a_terminal, tiny, with_options

SOURCE = Path(real.__file__).read_text("utf-8")
CODE = compile(SOURCE, "referee", "exec")
PAIR = {
    "format": "crossdock-instance",
    "version": 1,
    "changeover_time": 1,
    "moving_time": 2,
    "inbound": {"I1": {"A": 3}, "I2": {"A": 1}},
    "outbound": {"O1": {"A": 4}},
}
# Nothing is loaded before 2, so the one outbound truck cannot leave before 6.
STEP = ["refute", 1, [[1, "goods", ["A"], 2]]]
# To end at 6, all is unloaded by 4, and the dock free by 5. But its work is 6.
LATER = [["narrow", 1, [[1, "goods", ["A"], 6]]], ["refute", 1, [[1, "docks", "inbound", 0, 5]]]]


@pytest.fixture
def referee():
    return real


@functools.cache
def instances():
    """Return tiny instances that between them have every option."""
    cases = (with_options(tiny(seed, most=2), seed) for seed in range(60))
    return [at_a_terminal(case, seed) if seed % 3 else case for seed, case in enumerate(cases)]


def problems(referee):
    """Yield a random stream, an instance, and that instance as the referee reads it."""
    for seed, instance in enumerate(instances()):
        yield Random(seed), instance, referee.Problem(json.loads(native.render(instance)))


def random_case(rng, problem):
    """Return a case with a short range of starts for each truck."""
    firsts = [rng.randint(0, 8) for _ in problem.trucks]
    pairs = zip(firsts, problem.trucks, strict=True)
    return [real.Domain(first, first + rng.randint(0, 9), truck.docks) for first, truck in pairs]


def random_row(rng, problem):
    """Return a row of any kind that the instance allows, without a multiplier."""
    since, numbers = rng.randint(0, 12), range(1, len(problem.trucks) + 1)
    until, some = since + rng.randint(0, 5), rng.sample(numbers, rng.randint(1, 3))
    if rng.random() < 0.4:
        return ["docks", rng.choice(["inbound", "outbound", "all", some * 2]), since, until]
    products = rng.choices(sorted({k for truck in problem.trucks for k in truck.load}), k=3)
    if problem.unit_handover:
        return ["goods", products, until]
    return ["goods", products, since, until, *rng.choice([(), (rng.randint(1, 4), some)])]


def share(problem, row, n, start):
    """Return one truck's part in a row, counted instant by instant."""
    truck = problem.trucks[n]
    if row[0] == "docks":
        named = row[1] in (truck.side, "all") if isinstance(row[1], str) else n + 1 in row[1]
        blocking_time = truck.stay + problem.changeover_time
        return named * sum(0 <= t - start < blocking_time for t in range(*row[2:4]))
    units, brings = sum(truck.load.get(k, 0) for k in set(row[1])), truck.side == "inbound"
    if problem.unit_handover and brings:
        return -sum(start + u + 1 + problem.moving_time <= row[2] for u in range(units))
    if problem.unit_handover:
        return sum(start + truck.stay - u <= row[2] for u in range(units))
    counts_from = start + (truck.stay + problem.moving_time) * brings
    return (-units if brings else units) * sum(t >= counts_from for t in range(*row[2:4]))


def share_by_terms(terms, n, start):
    """Return one truck's part in a row, according to the referee's terms."""
    return sum(s * min(max(0, edge - start), length) for m, s, edge, length in terms if m == n)


def test_rows_count_what_they_say(referee):
    for rng, instance, problem in problems(referee):
        case, own = random_case(rng, problem), (instance.receiving_docks, instance.shipping_docks)
        for row in (random_row(rng, problem)[:4] for _ in range(6)):
            terms, limit = referee.inequality_of(problem, case, row)
            for n, start in itertools.product(range(len(case)), range(20)):
                assert share_by_terms(terms, n, start) == share(problem, row, n, start)
            docks = {"inbound": own[0], "outbound": own[1], "all": sum(own)}.get(str(row[1]))
            span = 1 if len(row) == 3 else row[3] - row[2]
            if row[0] == "goods":
                assert limit == span * sum(instance.stock.get(k, 0) for k in set(row[1]))
            elif docks is not None and "docks" not in options_of(instance):
                assert limit == span * (docks + problem.mixed_docks)


def test_a_rounding_keeps_every_solution(referee):
    for rng in map(Random, range(150)):
        weights = dict(enumerate(rng.choices([-7, -4, -3, -1, 2, 3, 5, 6], k=4)))
        new, limit = referee.rounded(
            weights, stock := rng.randint(0, 4), rng.randint(1, 7), rng.sample(range(1, 7), 2)
        )
        for x in itertools.product((0, 1), repeat=4):
            if sum(weights[n] * x[n] for n in weights) <= stock:
                assert sum(new[n] * x[n] for n in weights) <= limit
    assert referee.rounded({0: -3, 1: 2, 2: 2}, 0, 2, [1]) == ({0: -1, 1: 1, 2: 1}, 0)


def test_prices_keep_exactly_the_starts_that_they_cannot_rule_out(referee):
    for (rng, _, problem), _ in itertools.product(problems(referee), range(8)):
        case, scale, most = random_case(rng, problem), rng.randint(1, 3), rng.randint(0, 30)
        rows = [[rng.randint(0, 4), *random_row(rng, problem)] for _ in range(3)]
        priced = [(price, *referee.inequality_of(problem, case, row)) for price, *row in rows]
        costs = [
            {
                start: scale * problem.is_sum * t.weight * max(0, start + t.stay - t.target)
                + sum(price * share_by_terms(terms, n, start) for price, terms, _ in priced)
                for start in range(case[n][0], case[n][1] + 1)
            }
            for n, t in enumerate(problem.trucks)
        ]
        room = scale * most * problem.is_sum + sum(price * limit for price, _, limit in priced)
        room -= sum(min(own.values()) for own in costs)
        kept = [[s for s in own if own[s] - min(own.values()) <= room] for own in costs]
        left = [(k[0], k[-1], own[2]) for k, own in zip(kept, case, strict=True) if k] or None
        assert referee.narrowed(problem, case, most, scale, rows) == left
        assert referee.cases_after(problem, case, most, ["narrow", scale, rows])[0][0] == (
            left[0] if left else (1, 0, 0)
        )


def test_a_packing_refutes_exactly_what_no_order_of_any_docks_can_serve(referee):
    def fits(jobs):
        ends = (itertools.accumulate(job[1] for job in o) for o in itertools.permutations(jobs))
        orders = zip(itertools.permutations(jobs), ends, strict=True)
        return any(all(map(int.__le__, end, (job[0] for job in o))) for o, end in orders)

    def best(jobs):
        sets = (s for size in range(len(jobs) + 1) for s in itertools.combinations(jobs, size))
        return max(sum(job[2] for job in chosen) for chosen in sets if fits(chosen))

    seen = set()
    for (rng, _, problem), _ in itertools.product(problems(referee), range(6)):
        case = [
            real.Domain(first // 4, first // 4 + last % 3, docks)
            for first, last, docks in random_case(rng, problem)
        ]
        chosen = rng.sample(range(len(case)), 3)
        profits = [rng.randint(1, 3) * (n in chosen) for n in range(len(case))]
        sizes = {n: problem.trucks[n].stay + problem.changeover_time for n in chosen}
        opens, closes = min(case[n][0] for n in chosen), max(case[n][1] + sizes[n] for n in chosen)
        forwards = [(case[n][1] + sizes[n] - opens, sizes[n], profits[n]) for n in chosen]
        backwards = [(closes - case[n][0], sizes[n], profits[n]) for n in chosen]
        docks = (case[chosen[0]][2] | case[chosen[1]][2] | case[chosen[2]][2]).bit_count()
        seen.add(overfull := sum(profits) > docks * min(best(forwards), best(backwards)))
        assert referee.is_overfull(problem, case, profits) == overfull
    assert seen == {True, False}


def test_a_split_loses_nothing(referee):
    problem = referee.Problem(PAIR | {"shipping_docks": 2, "mixed_docks": 2})
    case = referee.first_case(problem, 9)
    assert case == [(0, 6, 0b11001), (0, 8, 0b11001), (0, 5, 0b11110)]
    assert referee.first_case(problem, None)[2] == (0, 3 + 1 + 4 + 3 * 2 - 4, 0b11110)
    for how, halves in (
        (["start", 2], [(0, 2, 0b11110), (3, 5, 0b11110)]),
        (["start", 8], [(0, 5, 0b11110), (9, 5, 0b11110)]),
        (["docks", 2, 3], [(0, 5, 0b01100), (0, 5, 0b10010)]),
    ):
        after = referee.cases_after(problem, case, 9, ["split", 3, *how])
        assert after == [[*case[:2], half] for half in halves]


def test_it_judges_schedules_as_the_checker_does(referee):
    verdicts = set()
    for rng, instance, problem in problems(referee):
        first = first_schedule(instance)
        for turn in range(25):
            parts = {name: list(rows) for name, rows in vars(first).items()}
            rows = parts[rng.choice(list(parts))]
            entry = rows[n := rng.randrange(len(rows))]
            field = rng.choice(
                [key for key, value in entry._asdict().items() if isinstance(value, int)]
            )
            moved = entry._replace(**{field: getattr(entry, field) + rng.choice([-1, 1])})
            rows[n : n + 1] = {0: [entry], 1: [], 2: [entry] * 2}.get(turn, [moved])
            schedule = Schedule(**parts)
            result = Result(instance="", method="", schedule=schedule, lower_bound=0)
            try:
                value = referee.value_of(problem, to_document(result)["schedule"])
            except ValueError:
                value = None
            verdicts.add(value is None)
            assert value == (
                None if check(instance, schedule) else objective_value(instance, schedule)
            )
    assert verdicts == {True, False}


def test_no_more_is_taken_than_is_in_stock(referee):
    schedule = Schedule(
        [("I1", 1, 0, 3), ("I2", 1, 4, 5)], [("O1", 1, 0, 4)], [(None, "O1", "A", 4, 0, 0)]
    )
    stored = to_document(Result(instance="", method="", schedule=schedule, lower_bound=0))
    every = {"arrival": 0, "deadline": 9, "docks": [1]}
    full = PAIR | {"stock": {"A": 4}, "inbound_times": {"I1": every}}
    assert referee.value_of(referee.Problem(full), stored["schedule"]) == 5
    with pytest.raises(ValueError, match="in stock"):
        referee.value_of(referee.Problem(PAIR | {"stock": {"A": 3}}), stored["schedule"])


def test_each_truck_handles_its_own_load(referee):
    problem = referee.Problem(PAIR | {"handover": "truck"})
    visits = [("I1", 1, 0, 3), ("I2", 1, 4, 5)], [("O1", 1, 7, 11)]
    for units, culprit in ((4, "I1"), (3, "O1")):  # more than I1 brings, and less than O1 needs
        schedule = Schedule(*visits, [("I1", "O1", "A", units, 0, 7)])
        stored = to_document(Result(instance="", method="", schedule=schedule, lower_bound=0))
        with pytest.raises(ValueError, match=f"{culprit}.* does not handle its load"):
            referee.value_of(problem, stored["schedule"])


def certificate(referee, stated=PAIR, **changes):
    """Return the text of a certificate for the bound 6, with some of its keys changed."""
    head = {"format": "crossdock-certificate", "version": 1, "bound": 6, "steps": [STEP]}
    return json.dumps(head | {"instance": referee.Problem(stated).digest} | changes).encode()


def test_no_due_time_is_so_early_that_it_passes_for_a_deadline(referee):
    times = {"O1": {"due": -real.NEVER}}
    stated = PAIR | {"version": 2, "objective": "total-tardiness", "outbound_times": times}
    text = certificate(referee, stated, bound="infeasible", steps=[["refute", 0, []]])
    problem = referee.Problem(stated)
    with pytest.raises(referee.FAULTS):
        referee.bound_of(problem, text)


BAD_INSTANCES = [
    ({"format": "other"}, "not an instance"),
    ({"version": 9}, "unknown version"),
    ({"ice": 1}, "unknown keys"),
    ({"moving_time": 1.5}, "not a whole number"),
    ({"shipping_docks": 10**7}, "not a whole number"),
    ({"inbound_times": {"I9": {}}}, "unknown truck"),
    ({"inbound_times": {"I1": {"due": 3}}}, "unknown option"),
    ({"inbound_times": {"I1": {"handling": 3}}}, "unknown option"),
    ({"outbound": {"O1": {"A": 5}}}, "supply and demand"),
    ({"inbound": {"I1": {"A": 5}}}, "supply and demand"),
    ({"moving_times": [[1, 2]]}, "do not fit"),
    ({"moving_times": [[1, 2]], "shipping_docks": 2}, "do not fit"),
    ({"moving_times": [[1, 2]], "handover": "truck"}, "do not fit"),
    ({"moving_times": [[1], [2]], "handover": "truck"}, "do not fit"),
    ({"inbound_times": {"I1": {"docks": [2]}}}, "not a whole number"),
    ({"moving_time": 3}, "another instance"),
    ({"stock": {"A": 1}}, "another instance"),
]
BAD_CERTIFICATES = [
    ({"version": 3}, "no certificate of version 1 or 2"),
    ({"trust": "me"}, "no certificate"),
    ({"bound": 7}, "does not refute"),
    ({"bound": "infeasible"}, "does not refute"),
    ({"steps": []}, "not refuted"),
    ({"steps": [["split", 3, "start", 0], STEP]}, "not refuted"),
    ({"steps": [["pack", [1, 0, 0]]]}, "does not refute"),
    ({"steps": [["pack", [-1, 0, 0]]]}, "not a whole number"),
    ({"steps": [["split", 0, "start", 0]]}, "not a whole number"),
    ({"steps": [["split", 1, "docks", 1, 2]]}, "not a whole number"),
    ({"steps": [["refute", 1, [[-1, "docks", "all", 0, 99]]]]}, "not a whole number"),
    ({"steps": [["refute", 1, [[1, "docks", "all", 99, 0]]]]}, "not a whole number"),
    ({"steps": [["refute", 1, [[1, "docks", [0], 0, 9]]]]}, "not a whole number"),
    ({"steps": [["refute", 1, [[0.5, "goods", ["A"], 2]]]]}, "not a whole number"),
    ({"steps": [["refute", 1, [[1, "goods", ["A"], 1, 2]]]]}, "not a row"),
]


def test_bad_files_are_refused_with_the_cause(referee):
    problem, good = referee.Problem(PAIR), certificate(referee)
    assert referee.bound_of(problem, good) == 6
    assert referee.bound_of(problem, certificate(referee, bound=0, steps=[])) == 0
    for changes, cause in BAD_INSTANCES:
        with pytest.raises(ValueError, match=cause):
            referee.bound_of(referee.Problem(PAIR | changes), good)
    for changes, cause in BAD_CERTIFICATES:
        with pytest.raises(ValueError, match=cause):
            referee.bound_of(problem, certificate(referee, **changes))
    whole = PAIR | {"handover": "truck", "objective": "total-flow-time"}
    for step, cause in ((STEP, "not a row"), (["refute", -1, []], "not a whole number")):
        with pytest.raises(ValueError, match=cause):
            referee.bound_of(referee.Problem(whole), certificate(referee, whole, steps=[step]))
    with pytest.raises(ValueError, match="repeated"):
        referee.bound_of(problem, good.replace(b"{", b'{"bound": 1,'))
    for limit, cause in (("MOST_BYTES", "too large"), ("MOST_WORK", "too much work")):
        with mock.patch.object(referee, limit, 5), pytest.raises(ValueError, match=cause):
            referee.bound_of(problem, good)


def linked_problem(referee, rng):
    """Return a problem of four trucks a side with few routes, and its loads by [truck][product]."""
    loads = [dict.fromkeys("ABCD", 0) for _ in range(8)]
    for truck in [*range(4), rng.randrange(4)]:
        for source, target in ((truck, 4 + rng.randrange(4)), (rng.randrange(4), 4 + truck)):
            product, units = "ABCD"[target - 4 if rng.random() < 0.8 else 0], rng.randint(1, 2)
            loads[source][product] += units
            loads[target][product] += units
    named = [{product: units for product, units in load.items() if units} for load in loads]
    document = PAIR | {
        "version": 2,
        "handover": rng.choice(["unit", "truck"]),
        "inbound": {f"I{n}": load for n, load in enumerate(named[:4])},
        "outbound": {f"O{n}": load for n, load in enumerate(named[4:])},
    }
    return referee.Problem(document), loads


def test_a_union_step_holds_exactly_if_no_unlinked_sets_have_the_work(referee):
    for seed in range(40):
        rng = Random(seed)
        problem, loads = linked_problem(referee, rng)
        stated = [rng.randrange(3) for _ in loads] * problem.unit_handover
        shares = stated or [truck.stay for truck in problem.trucks]
        links = [0] * 8
        for source, target in itertools.product(range(4), range(4, 8)):
            others = [loads[other] for other in range(4) if other != source]
            flow = sum(max(0, loads[target][p] - sum(load[p] for load in others)) for p in "ABCD")
            if flow >= max(1, problem.unit_handover * (shares[source] + shares[target])):
                links[source] |= 1 << target
                links[target] |= 1 << source
        assert referee.links_of(problem, shares) == links

        lengths = [truck.stay + 1 for truck in problem.trucks]
        works = []
        for chosen in range(16):
            own = sum(lengths[n] for n in range(4) if chosen >> n & 1)
            works.append((own, sum(lengths[n] for n in range(4, 8) if not links[n] & chosen)))
        for most in range(sum(lengths[:4]), sum(lengths), 2):
            case = referee.first_case(problem, most)
            for instant in range(most):
                needs = [
                    referee.awkward_work(problem, case, s, instant, shares) for s in real.SIDES
                ]
                exist = any(own >= needs[0] and other >= needs[1] for own, other in works)
                side = rng.choice(real.SIDES)
                assert referee.lacks_unlinked_trucks(problem, case, side, instant, stated) != exist


def test_a_union_step_needs_its_version_its_shares_and_its_argument(referee):
    whole = PAIR | {"version": 2, "handover": "truck"}

    def verified(instance, bound, shares, version=2):
        steps = [["union", "inbound", 6, shares]]
        text = certificate(referee, instance, version=version, bound=bound, steps=steps)
        return referee.bound_of(referee.Problem(instance), text)

    assert verified(whole, 11, []) == 11
    for arguments, cause in (
        ((whole, 12, []), "does not refute"),
        ((whole, 11, [], 1), "needs version 2"),
        ((whole, 11, [0, 0, 0]), "takes no shares"),
        ((PAIR, 7, [0, 0, 0, 0]), "shares do not fit"),
    ):
        with pytest.raises(ValueError, match=cause):
            verified(*arguments)


# The tests above take a module, so that they can be run on a broken referee.
TESTS = [test for name, test in globals().items() if name.startswith("test_")]


def run(tmp_path, *files, code=CODE):
    """Run the referee as a program. Returns its exit message, or else what it printed."""
    paths = [tmp_path / f"{number}.json" for number in range(len(files))]
    for path, content in zip(paths, files, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    out = io.StringIO()
    with mock.patch.object(sys, "argv", ["", *map(str, paths)]), contextlib.redirect_stdout(out):
        try:
            exec(code, {"__name__": "__main__"})
        except SystemExit as refused:
            return refused.code
    return out.getvalue()


def test_the_program(tmp_path, code=CODE):
    good, program = certificate(real), functools.partial(run, tmp_path, code=code)
    lots = [["I1", "O1", "A", 3, 0, 3], ["I2", "O1", "A", 1, 4, 6]]
    schedule = Schedule([("I1", 1, 0, 3), ("I2", 1, 4, 5)], [("O1", 1, 3, 7)], lots)
    result = to_document(Result(instance="", method="", schedule=schedule, lower_bound=0))
    assert program(PAIR, good, result) == "The schedule is feasible, at 7\nNo value is below 6\n"
    proof = certificate(real, bound=7, steps=LATER)
    assert program(PAIR, certificate(real, bound=7, steps=[STEP])).startswith("Refused")
    assert program(PAIR, proof, result).startswith("The schedule is optimal")
    late = PAIR | {"version": 2, "outbound_times": {"O1": {"deadline": 5}}}
    assert program(late, certificate(real, late, bound="infeasible")).split()[-1] == "infeasible"
    assert "give INSTANCE" in program(PAIR)
    for text in (b"", b"[]", b"[" * 100_000, b"\xff\xfe\x00", good[:-9], b"9" * 9999):
        assert program(PAIR, text).startswith("Refused") and program(text, good).startswith("Ref")


def test_it_needs_nothing_but_python(tmp_path):
    run(tmp_path, PAIR, certificate(real))
    (tmp_path / "referee.py").write_text(SOURCE)
    for files, status in (
        (["0.json", "1.json"], 0),
        (["1.json", "1.json"], 1),
        (["0.json", "x"], 1),
    ):
        command = [sys.executable, "-I", "-S", "referee.py", *files]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (ended.returncode, "Traceback" in ended.stderr) == (status, False)


FLIPPED = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
# With < for <=, or the like, these give the same answers, or differ only at a limit on size.
HARMLESS_TO_FLIP = {
    "edge >= last",
    "edge > first",
    "outer_start > start",
    "profit > best_profit",
    "len(text) <= MOST_BYTES",
    "units <= supply[product] - largest_load[product]",
    "self.work <= MOST_WORK",
}


def mutations_of(node):
    """Yield each way to break a node of the syntax tree, as a field and its new value.

    A call of `need` always passes, a `case` loses its guard, or a comparison is off by one.
    """
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "need":
        passes = ast.copy_location(ast.Constant(True), node)
        yield "args", [passes, passes]
    elif isinstance(node, ast.match_case) and node.guard:
        yield "guard", None
    elif isinstance(node, ast.Compare) and ast.unparse(node) not in HARMLESS_TO_FLIP:
        for position, operator in enumerate(node.ops):
            if type(operator) in FLIPPED:
                operators = list(node.ops)
                operators[position] = FLIPPED[type(operator)]()
                yield "ops", operators


def mutants():
    """Yield the text of each check of the referee, and the compiled referee with that broken."""
    tree = ast.parse(SOURCE)
    for node in list(ast.walk(tree)):
        for field, value in mutations_of(node):
            name = ast.unparse(getattr(node, "guard", node))
            with mock.patch.object(node, field, value):
                code = compile(tree, "mutant", "exec")
            yield name, code


def is_noticed(code, tmp_path):
    """Return whether some test fails on the referee that has this code."""
    broken = types.ModuleType("broken")
    exec(code, vars(broken))
    try:
        for test in reversed(TESTS):  # the quickest are last
            test(broken)
        test_the_program(tmp_path, code)
    except (Exception, pytest.fail.Exception):
        return True
    return False


def test_each_comparison_that_is_spared_is_in_the_referee():
    nodes = ast.walk(ast.parse(SOURCE))
    comparisons = [ast.unparse(node) for node in nodes if isinstance(node, ast.Compare)]
    assert all(comparisons.count(spared) == 1 for spared in HARMLESS_TO_FLIP)


@pytest.mark.thorough
def test_breaking_any_one_test_of_the_referee_is_noticed(tmp_path):
    assert not is_noticed(CODE, tmp_path)
    assert [name for name, code in mutants() if not is_noticed(code, tmp_path)] == []
