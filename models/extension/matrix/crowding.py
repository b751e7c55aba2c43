"""Probing for how many trucks a user's own rows let be docked at once, however they say it.

A limit on crews or forklifts, written with binaries and big-M, tells a search nothing and gives
a solver no bound. So CP-SAT is asked for the most trucks that the user's rows alone allow at one
instant. If that is fewer than the docks allow, it is a level like those of the helpers.
"""

import math
from dataclasses import replace

import numpy as np

from ....instances.queries import times_of
from ....rules.levels import Level, Use
from ....runtime import ortools
from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.linear_program import Program
from ....runtime.solver_result import SolverResult
from ...solvers.cpsat import solve_in_integers
from ...solvers.matrix import Model
from .columns import Columns, Kind

_SETTINGS = {"num_workers": 1, "linearization_level": 0}


def may_crowd(model: Model, columns: Columns) -> bool:
    """Return whether binary variables of the user's stand beside times, in rows of no helper."""
    origin = model.crossdock_origin
    by_helpers = [built.row for level in origin.levels for built in level.rows]
    by_helpers += [conditional.built.row for conditional in origin.conditionals]
    is_by_hand = columns.theirs.copy()
    is_by_hand[columns.rows_of(by_helpers)] = False
    program = columns.program
    rows, entries, _ = program.entries
    is_their_binary = columns.of(Kind.THEIRS) & program.integer & (program.upper <= 1)
    with_binaries = rows[is_their_binary[entries] & is_by_hand[rows]]
    with_times = rows[columns.of(Kind.START, Kind.END)[entries]]
    return bool(np.intersect1d(with_binaries, with_times).size)


def limits_in(columns: Columns, budget: Budget) -> list[Level]:
    """Return the limits on each side's trucks, and on all.

    The model must have all of the instance's rules, as `Changes.only_adds` says. A level that
    `bounds` is proven within the matrix's horizon. Any other is only the most that was found.
    """
    instance = columns.instance
    stays = times_of(instance).handling.tolist()
    program = _at_one_instant(columns)
    inbound = list(range(columns.inbound))
    outbound = list(range(columns.inbound, columns.count))
    levels = []

    def most_docked(trucks: list[int], docks: int, share: Budget) -> int:
        nonlocal program
        counted = np.zeros(len(program.cost))
        counted[len(counted) - columns.count + np.array(trucks, int)] = 1
        most = min(docks, len(trucks))
        program = program.with_row(counted, -np.inf, most)
        result = _solve(replace(program, cost=-counted), share)
        if result.found and 0 < -result.objective < most:
            most = round(-result.objective)
            uses = {truck: Use(1, 0, 1, stays[truck]) for truck in trucks}
            levels.append(Level(uses, [], most, bounds=result.optimal))
        return most

    mixed = instance.mixed_docks
    by_sides = most_docked(inbound, instance.receiving_docks + mixed, budget.share(1 / 3))
    by_sides += most_docked(outbound, instance.shipping_docks + mixed, budget.share(1 / 3))
    all_docks = instance.receiving_docks + instance.shipping_docks + mixed
    # The sides' figures need not be proven to cap this count. Any binary may be switched off, so an
    # optimum below the cap is the true maximum, and one at the cap gives no level.
    most_docked(inbound + outbound, min(by_sides, all_docks), budget)
    return levels


def _solve(program: Program, budget: Budget) -> SolverResult:
    """Solve a program as it stands with CP-SAT."""
    return solve_in_integers(
        program, math.inf, lambda integers: ortools.model_of(integers.program), budget, 0, _SETTINGS
    )


def _at_one_instant(columns: Columns) -> Program:
    """Return the user's rows and ours on times alone, with further columns.

    Those are an instant, and then for each truck a binary that puts its least stay around it.
    """
    program = columns.program
    count = columns.count
    stays = times_of(columns.instance).handling
    rows, entries, _ = program.entries
    is_time = columns.of(Kind.START, Kind.END)
    has_only_times = np.bincount(rows, ~is_time[entries], len(columns.theirs)) == 0
    instant = len(program.cost)
    big_m = columns.horizon + int(stays.max())
    program = replace(
        program.only_rows(columns.theirs | has_only_times),
        cost=np.zeros(instant + 1 + count),
        lower=np.pad(program.lower, (0, 1 + count)),
        upper=np.concatenate([program.upper, [big_m], np.ones(count)]),
        integer=np.pad(program.integer, (0, 1 + count), constant_values=True),
    )

    # An inbound truck's least stay begins at its start, and an outbound one's ends at its
    # departure.
    trucks = np.arange(count)
    times = np.append(columns.by_truck(Kind.START)[: columns.inbound], columns.by_truck(Kind.END))
    begins_after: Array = np.where(trucks < columns.inbound, 0, -stays)
    ones = np.ones(count)
    new_rows = np.tile(trucks, 3)
    new_columns = np.concatenate([times, np.full(count, instant), instant + 1 + trucks])
    # With its binary at 1: time + begins_after <= instant, and instant < that + its stay.
    for sign, limit in ((1, -begins_after), (-1, begins_after + stays - 1)):
        factors = np.concatenate([sign * ones, -sign * ones, big_m * ones])
        program = program.with_rows((new_rows, new_columns, factors), -np.inf * ones, limit + big_m)
    return program
