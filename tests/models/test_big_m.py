"""Big-M outweighs all that a row can hold, or the row is refused by name."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from crossdock import Instance, solve
from crossdock.instances import InputError
from crossdock.models import build, export, if_then, require, score, solve_model
from crossdock.runtime import highs
from crossdock.runtime.budget import Budget
from crossdock.runtime.linear_program import Program

pytestmark = pytest.mark.slow

OPTIMUM = 40  # of the instance below, whose quantities lie above any horizon that it needs


def heavy(units=100):
    loads = [{f"{side}{number}": {"A": units} for number in (1, 2)} for side in "IO"]
    times = [{truck: {"handling": 10} for truck in side} for side in loads]
    terminal = {"changeover_time": 5, "moving_time": 5, "handover": "truck"}
    return Instance(*loads, inbound_times=times[0], outbound_times=times[1], **terminal)


def open_routes(big_m_of):
    """A rule that forbids nothing, if its big-M is large enough."""

    def extend(m):
        m.opened = pyo.Var(m.pairs, within=pyo.Binary)
        for pair in m.pairs:
            require(m, m.shipped[pair] <= big_m_of(m) * m.opened[pair])

    return extend


LIVE = open_routes(lambda m: m.big_m)
FROZEN = open_routes(lambda m: pyo.value(m.big_m))
BY_HORIZON = open_routes(lambda m: m.horizon)


def by_both(m):
    """The horizon is too small a big-M for the cheap way, and the other way costs 9."""
    m.cheap, m.dear = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    for pair in m.pairs:
        require(m, 9 * m.shipped[pair] <= m.horizon * m.cheap + m.big_m * m.dear)
    m.objective.expr += 9 * m.dear


@pytest.mark.parametrize("units", [100, 50_000])
@pytest.mark.parametrize(
    ("extend", "horizon"),
    [(LIVE, None), (LIVE, 45), (FROZEN, None), (FROZEN, 45), (BY_HORIZON, None), (by_both, None)],
)
def test_a_quantity_above_the_horizon_is_outweighed(extend, horizon, units):
    result = solve(heavy(units), "mip", extend=extend, horizon=horizon, threads=1)
    assert (result.model_objective, result.model_status) == (OPTIMUM, "optimal")


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.Integers])
@pytest.mark.parametrize("horizon", [None, 45])
def test_a_finished_model_whose_number_is_too_small_proves_nothing(horizon, domain):
    model = build(heavy())
    if horizon:
        model.horizon = horizon
    FROZEN(model)
    for opened in model.opened.values():
        opened.domain, opened.bounds = domain, (0, 1)
    solution = solve_model(model, threads=1)
    assert solution.status in ("feasible", "unknown")
    assert solution.bound <= OPTIMUM
    assert "Write model.big_m itself" in solution.note


def test_a_finished_model_whose_number_is_enough_keeps_its_proof():
    model = build(heavy(units=3))
    model.horizon = 60
    FROZEN(model)
    model.objective.expr += sum(model.opened.values())
    solution = solve_model(model, threads=1)
    assert (solution.objective, solution.status) == (OPTIMUM + 2, "optimal")


@pytest.mark.parametrize(
    ("extend", "status"), [(LIVE, "optimal"), (BY_HORIZON, "optimal"), (FROZEN, "unknown")]
)
def test_a_sound_schedule_is_never_rejected_for_a_small_big_m(extend, status):
    instance = heavy(100_000)
    extend(model := build(instance))
    assert score(model, solve(instance).schedule).status == status


def test_an_exported_file_has_the_large_number(tmp_path):
    LIVE(model := build(heavy(7777)))
    export(model, tmp_path / "model.lp")
    assert "-7777 opened(I1,O1)" in (tmp_path / "model.lp").read_text()


def tardiness_in_minutes(m):
    m.minutes = pyo.Var(within=pyo.NonNegativeReals)
    require(m, m.minutes >= 60 * (m.departure["O1"] - 10))
    require(m, m.minutes <= m.big_m * m.y)


def early_or_late(m):
    m.early, m.late = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(2))
    require(m, 50 * m.departure["O1"] + m.early - m.late == 100)
    require(m, m.late <= m.big_m * m.y)
    require(m, m.early <= m.big_m * (1 - m.y))


def tasks_in_any_order(m):
    m.task = pyo.Var(range(3), within=pyo.NonNegativeIntegers)
    m.ahead = pyo.Var(list(itertools.combinations(range(3), 2)), within=pyo.Binary)
    for a, b in m.ahead:
        require(m, m.task[b] >= m.task[a] + 900 - m.big_m * (1 - m.ahead[a, b]))
        require(m, m.task[a] >= m.task[b] + 900 - m.big_m * m.ahead[a, b])


def bounded_by_the_horizon(m):
    m.tonnes = pyo.Var(bounds=(0, m.horizon))
    require(m, m.tonnes == 9 * (m.shipped["I1", "O1"] + m.shipped["I1", "O2"]))


def makespan_beyond_the_horizon(m):
    require(m, m.makespan >= 3 * m.departure["O1"] + 900)
    if_then(m, m.y, m.makespan <= 0)
    m.objective.expr = m.makespan - 935


def a_fraction_of_big_m(m):
    require(m, m.shipped["I1", "O1"] + m.shipped["I1", "O2"] <= m.big_m * m.y / 8)


@pytest.mark.parametrize(
    "extend",
    [
        tardiness_in_minutes,
        early_or_late,
        tasks_in_any_order,
        bounded_by_the_horizon,
        makespan_beyond_the_horizon,
        a_fraction_of_big_m,
    ],
)
def test_a_variable_that_passes_the_horizon_is_outweighed_too(extend):
    model = build(heavy())
    model.y = pyo.Var(within=pyo.Binary)
    extend(model)
    solution = solve_model(model, threads=1)
    assert (solution.objective, solution.status) == (OPTIMUM, "optimal")


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (
            "m.c = C(expr=m.x <= m.big_m * m.y); m.objective.expr -= m.x",
            "c holds .* x has no upper",
        ),
        ("m.c = C(expr=m.z >= 5 - m.big_m * m.y); m.objective.expr += m.z", "z has no lower"),
        ("m.x.setub(pyo.value(m.big_m)); m.objective.expr -= m.x", "The bound of x holds"),
        ("m.c = C(expr=m.makespan**2 <= m.big_m * m.y)", "c holds .* not linear"),
        (
            "m.c = C(expr=m.x <= pyo.value(m.big_m) * m.y); m.objective.expr -= m.x",
            "x has no upper",
        ),
    ],
)
def test_a_row_that_no_big_m_outweighs_is_refused_by_name(code, cause):
    def extend(m):
        m.x, m.y, m.z = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.Binary), pyo.Var()
        exec(code, {"m": m, "pyo": pyo, "C": pyo.Constraint})

    with pytest.raises(InputError, match=cause):
        solve(heavy(), "mip", extend=extend, threads=1)


def test_a_row_whose_name_follows_big_m_cannot_be_checked_and_is_refused():
    def extend(m):
        big_m = pyo.value(m.big_m)
        m.opened = pyo.Var(m.pairs, within=pyo.Binary)
        m.limit = pyo.Constraint(
            m.pairs, [big_m], rule=lambda m, i, j, size: m.shipped[i, j] <= size * m.opened[i, j]
        )

    with pytest.raises(InputError, match=r"limit\[I1,O1,\d+\] .* its name or its variables"):
        solve(heavy(), "mip", extend=extend, threads=1)


@pytest.mark.parametrize(
    "rounded", [lambda m: 100 * math.ceil(m / 100), lambda m: m // 2, lambda m: m**0.5]
)
def test_a_big_m_that_is_rounded_or_bent_is_refused(rounded):
    extend = open_routes(lambda m: rounded(pyo.value(m.big_m)))
    with pytest.raises(InputError, match="do not grow in step with big-M"):
        solve(heavy(500), "mip", extend=extend, threads=1)


@pytest.mark.parametrize("divisor", [3, 4, 10])
def test_a_fraction_of_a_frozen_big_m_proves_nothing(divisor):
    model = build(heavy())
    model.horizon = 45
    open_routes(lambda m: pyo.value(m.big_m) / divisor)(model)
    assert solve_model(model, threads=1).status == "unknown"


def test_a_score_is_not_optimal_where_no_horizon_is_enough():
    model = build(heavy())
    model.x, model.z, model.y = pyo.Var(), pyo.Var(), pyo.Var(within=pyo.Binary)
    require(model, model.x + model.z <= 1000)
    require(model, model.x - model.z <= 1000)
    require(model, model.x <= model.horizon * model.y)
    model.objective.expr = model.makespan - model.x + model.y
    assert score(model, solve(heavy()).schedule).status == "feasible"


def test_working_out_big_m_keeps_to_the_time_limit():
    from crossdock.models.extension.horizon.big_m import _ranges
    from crossdock.runtime.budget import OutOfTimeError

    model = build(heavy())
    with pytest.raises(OutOfTimeError):
        _ranges(model, [], [], list(model.supply_balance.values()), True, Budget(0))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_objective_may_hold_a_stated_horizon(sign):
    model = build(heavy())
    model.objective.expr = model.makespan + sign * model.horizon
    solution = solve_model(model, horizon=900, threads=1)
    assert (solution.objective, solution.status) == (OPTIMUM + sign * 900, "optimal")


def test_a_horizon_that_is_assigned_its_own_value_is_stated():
    model = build(heavy())
    model.horizon = model.horizon.value
    require(model, model.departure["O1"] >= 900)
    assert solve_model(model, threads=1).status == "infeasible"


def random_program(seed):
    """A few rows of small factors, and variables of which many lack an end."""
    rng = np.random.default_rng(seed)
    size, count = rng.integers(2, 6), rng.integers(1, 7)
    table = rng.choice([0, 0, 0, 1, -1, 1, -1, 2], (count, size)).astype(float)
    return Program(
        cost=rng.choice([0.0, 0, 1, 2, -1], size),
        lower=rng.choice([0, 0, -3, -math.inf], size),
        upper=rng.choice([4, math.inf, math.inf], size),
        integer=rng.random(size) < 0.5,
        entries=(*table.nonzero(), table[table != 0]),
        row_lower=rng.integers(-9, 9, count) / 2,
        row_upper=rng.choice([math.inf, math.inf, 7], count),
    )


def test_the_ranges_keep_an_optimum_whichever_rows_are_switched_off():
    from crossdock.models.solvers.ranges import finite_ranges

    def optimum(program, lower, upper):
        within = replace(program, lower=lower.clip(-500), upper=upper.clip(None, 500))
        return highs.run(within, Budget()).objective if (lower <= upper).all() else math.inf

    newly_finite = 0
    for seed in range(300):
        program, rng = random_program(seed), np.random.default_rng([1, seed])
        conditional = rng.random(len(program.row_lower)) < 0.5
        lower, upper = finite_ranges(program, conditional)
        off = conditional & (rng.random(len(conditional)) < 0.5)
        program = replace(
            program,
            row_lower=np.where(off, -math.inf, program.row_lower),
            row_upper=np.where(off, math.inf, program.row_upper),
        )
        truth = optimum(program, program.lower, program.upper)
        if truth > -100:  # or else only the box of `optimum` keeps it finite
            assert optimum(program, lower, upper) == pytest.approx(truth, abs=1e-4), seed
        newly_finite += np.isfinite(upper).sum() - np.isfinite(program.upper).sum()
    assert newly_finite > 200
