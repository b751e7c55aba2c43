"""Extended models with late times, long times and large quantities, often stopped early.

No bound may pass the oracle's optimum, and nothing may raise. AWKWARD_CASES sets their number.
"""

import os
from dataclasses import replace
from random import Random

import pytest

from crossdock import Instance, solve
from crossdock.extensions import breaks, earliness
from crossdock.models import at_most, build, no_overlap, require, stays
from crossdock.models.extension.changes import Changes
from crossdock.models.extension.cuts import safe_cuts
from crossdock.models.extension.horizon.widening import set_horizon
from crossdock.models.extension.matrix.columns import Columns
from crossdock.models.solvers.dispatch import Solver, highs_options, optimise
from crossdock.models.solvers.others import supported
from crossdock.runtime import highs
from crossdock.runtime.budget import Budget
from crossdock.solver import NoScheduleError

from support.awkward_models import awkward_case

pytestmark = pytest.mark.slow

CASES = int(os.environ.get("AWKWARD_CASES", 200))
LIMITS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 2)


@pytest.mark.sample(20)
@pytest.mark.parametrize("seed", range(CASES))
def test_no_claim_contradicts_the_oracle(seed):
    case, seconds = awkward_case(seed), Random(seed).choice(LIMITS)
    optimum = case.optimum()
    try:
        result = solve(
            case.instance, "mip", extend=case.extend, time_limit=seconds, seed=seed, threads=1
        )
    except NoScheduleError as error:
        assert error.status == "unknown" or optimum is None
        assert None in (error.model_bound, optimum) or error.model_bound <= optimum
    else:
        assert optimum is not None
        assert result.model_bound is None or result.model_bound <= optimum
        assert result.model_objective >= optimum
        assert result.model_status == "feasible" or result.model_objective == optimum


def test_times_in_seconds_get_their_optimum():
    instance = Instance(
        {"I1": {"A": 30000}, "I2": {"C": 20000}, "I3": {"C": 30000, "B": 10000}},
        {"O1": {"C": 30000}, "O2": {"C": 20000, "B": 20000}, "O3": {"A": 30000}},
        receiving_docks=0,
        shipping_docks=0,
        mixed_docks=3,
        changeover_time=0,
        moving_time=20000,
        handover="truck",
        stock={"B": 30000},
        inbound_times={
            "I1": {"arrival": 40000},
            "I2": {"handling": 30000, "arrival": 100000},
            "I3": {"arrival": 20000},
        },
        outbound_times={
            "O1": {"handling": 20000},
            "O2": {"handling": 60000},
            "O3": {"handling": 70000},
        },
    )

    def extend(m):
        require(m, m.departure["O1"] - m.outbound_start["O1"] >= 30000)
        ends = m.inbound_end["I1"], m.inbound_end["I3"], m.departure["O1"]
        at_most(m, 1, [(end, end + 30000) for end in ends])
        m.objective.expr += 2 * m.departure["O3"]

    for seed in range(8):
        extend(model := build(instance))
        set_horizon(model, Changes(model), 1_570_010)
        verdict = optimise(model, Solver(seed=seed), Budget())
        assert (verdict.objective, verdict.bound) == (500_000, 500_000)
    result = solve(instance, "mip", extend=extend, threads=1)
    assert (result.model_objective, result.model_status) == (500_000, "optimal")


def late_day(late=60_000):
    """A model with the optimum 6, on which HiGHS's bound passes through 6.0003."""
    inbound = {"I1": {"handling": 6}, "I2": {}, "I3": {}, "E": {"handling": 2}}
    outbound = {
        "O1": {"due": late + 25, "weight": 4},
        "O2": {"due": late + 23, "weight": 4},
        "O3": {"due": late + 3, "handling": 1},
    }
    instance = Instance(
        {"I1": {"P1": 3}, "I2": {"P1": 3}, "I3": {"P2": 3}, "E": {}},
        {"O1": {"P2": 3}, "O2": {"P1": 3}, "O3": {"P1": 3, "P2": 4}},
        shipping_docks=2,
        changeover_time=1,
        moving_time=0,
        handover="truck",
        objective="total-tardiness",
        stock={"P2": 4},
        inbound_times={truck: own | {"arrival": late} for truck, own in inbound.items()},
        outbound_times={truck: own | {"arrival": late} for truck, own in outbound.items()},
    )
    model = build(instance)
    stay = {each.truck: each for each in stays(model)}
    require(model, stay["O3"].end - stay["O3"].start >= 2)
    order = ["I1", "O2", "E", "I3", "I2", "O3", "O1"]
    at_most(model, 1, [(stay[truck].end, stay[truck].end + 2) for truck in order])
    breaks(model, [[late + 4, late + 7], [late + 13, late + 14]])
    earliness(model, 3)
    no_overlap(model, stay["O1"], stay["E"], 1)
    return model


def test_a_stopped_solve_does_not_round_noise_up(monkeypatch):
    real, noisy = highs._Watcher.on_progress, []

    def stop_at_noise(watcher, event):
        if event.data_out.mip_dual_bound > 6 + 1e-6:
            noisy.append(event.data_out.mip_dual_bound)
            watcher._budget.cancel()
        real(watcher, event)

    monkeypatch.setattr(highs._Watcher, "on_progress", stop_at_noise)
    model = late_day()
    set_horizon(model, changes := Changes(model), 120_053)
    columns = Columns(model, changes, Budget())
    program = columns.with_cuts(safe_cuts(model, changes))
    program = replace(program, integer=(program.upper <= 1) | (program.cost != 0))
    for seed in range(4):
        options = highs_options(columns.scaled, Solver(seed=seed))
        assert highs.run(program, Budget(), options=options).bound == 6
    assert noisy


@pytest.mark.parametrize(("solver", "seed"), [("scip", 111), ("cbc", 56)])
@pytest.mark.sample(0)
def test_the_other_solvers_are_not_misled_by_large_times_either(solver, seed):
    if not supported(solver):
        pytest.skip("absent")
    case = awkward_case(seed)
    result = solve(
        case.instance, "mip", extend=case.extend, mip_solver=solver, seed=seed, threads=1
    )
    assert result.model_bound == result.model_objective == case.optimum()
