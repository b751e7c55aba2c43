"""Priority-list annealing with a penalty method for the side constraints of a user's model.

The encoding, the moves and the cost are those of `priority_lists/kernel.py`. The user's rules
arrive as linear *rows* on docks, times and goods (see `rules/side_rows.py`). A row asks that a sum
of terms be at least some value. A hard row is a
constraint, and its violation is penalised. A soft row is a part of the objective. Cumulative
constraints (see `rules/levels.py`) are kept by the decoder, and what it cannot keep is penalised.

An order alone cannot satisfy a rule such as "start no earlier than that truck leaves", because the
decoder places every truck as early as it can. So a solution also has a *hold* for each truck, which
is an artificial release date. A move of our own looks for a violated row, and changes the hold or
the dock of one of its trucks so as to repair it.
"""

import math
from typing import NamedTuple

from ....rules.departures import place_units
from ....rules.levels import Levels, clear_levels
from ....rules.orders import (
    ANY,
    DOCK,
    START,
    make_servable,
    only_dock,
    place_full_loads,
    value_of_stays,
)
from ....rules.side_rows import (
    ENDS,
    FEEDS,
    HAS_DOCK,
    KIND,
    OTHER,
    TRUCK,
    Routes,
    SideRows,
    charge,
    route,
    short_by,
)
from ....rules.trucks import ARRIVAL, Trucks
from ....runtime.arrays import Array
from ....runtime.kernels.compiler import inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import copy
from .. import tuning
from ..priority_lists.kernel import (
    BEST_VALUE,
    CURRENT_COST,
    ORDER,
    POOL,
    ListState,
    cost_of_stays,
    docks_of_side,
    move_in_list,
    store_trial,
)

EARLIEST, CURRENT, BEST = range(3)  # the rows of `GuidedState.holds`
_ROW_DRAWS = 6  # the most rows that are drawn in search of a violated one
_LONGEST_HOLD = 1e7  # the most that one move adds to a start, as a tiny factor could ask for more


class GuidedState(NamedTuple):
    """The state of priority-list annealing, with the holds of its solutions.

    The decoders read the trial's holds as the arrivals in `Trucks.times`. The kernel overwrites
    those, so each chain needs its own `Trucks`.

    Attributes
    ----------
    lists
        The current and the best order and pools, with their scores.
    holds
        The true arrivals (EARLIEST), and the holds of the CURRENT and the BEST solution, by
        [row, truck].
    stays
        The stays of the current solution.
    routes
        The first-in, first-out routing of the last trial.
    """

    lists: ListState
    holds: Array
    stays: Array
    routes: Routes


@kernel
def anneal_rules(
    trucks: Trucks,
    rows: SideRows,
    levels: Levels,
    state: GuidedState,
    aim: int,
    temperature: float,
    moves: int,
    rng: Array,
) -> None:
    """Make `moves` moves at one temperature, and keep the best solution in the state.

    `aim` is as in `cost_of_stays`. In a new state, the first move only decodes the solution.
    Violations weigh far more in the value than in the cost, so that the search can cross infeasible
    solutions and still prefer a feasible one as its best.
    """
    lists = state.lists
    scheduler = lists.stock.scheduler
    scores = lists.scores
    trial_holds = trucks.times[ARRIVAL]
    interleaved = trucks.mixed_docks > 0 or len(levels.most) > 0
    for _ in range(moves):
        copy(scheduler.order, lists.current[ORDER])
        copy(scheduler.pool, lists.current[POOL])
        copy(trial_holds, state.holds[CURRENT])
        is_unscored = scores[CURRENT_COST] < 0
        if not is_unscored:
            # The two ranges overlap, so that half of the moves on a row also change the list.
            draw = uniform(rng) if len(rows.least) else 1.0
            if draw < tuning.ROW_MOVE_CHANCE:
                _move_on_row(trucks, rows, state, rng)
            if draw > tuning.ROW_MOVE_CHANCE / 2:
                move_in_list(trucks, lists, interleaved, rng)

        if interleaved:
            make_servable(trucks, scheduler)
        clear_levels(levels)
        if trucks.truck_handover:
            place_full_loads(trucks, scheduler, levels)
        else:
            place_units(trucks, scheduler, lists.inventory, levels)
        if len(state.routes.units):  # some row is about the goods
            route(trucks, scheduler.stays, state.routes)

        violation = charge(rows, 0, rows.hard, scheduler.stays, state.routes) + levels.excess[0]
        soft_cost = charge(rows, rows.hard, len(rows.least), scheduler.stays, state.routes)
        own_cost = cost_of_stays(trucks, scheduler.stays, aim)
        cost = own_cost + soft_cost + tuning.VIOLATION_WEIGHT * violation
        if is_unscored or cost <= scores[CURRENT_COST] + tolerance(rng, temperature):
            scores[CURRENT_COST] = cost
            _store_trial(trucks, lists, lists.current, state.stays, state.holds[CURRENT])
        value = (
            value_of_stays(trucks, scheduler.stays)
            + soft_cost
            + tuning.VIOLATION_RANK_WEIGHT * violation
        )
        if value < scores[BEST_VALUE]:
            scores[BEST_VALUE] = value
            _store_trial(trucks, lists, lists.best, lists.best_stays, state.holds[BEST])


@inlined
def _store_trial(
    trucks: Trucks, lists: ListState, solution: Array, stays: Array, holds: Array
) -> None:
    """Copy the decoded trial into `solution`, `stays` and `holds`."""
    store_trial(lists, solution)
    copy(holds, trucks.times[ARRIVAL])
    for truck in range(len(holds)):
        copy(stays[truck], lists.stock.scheduler.stays[truck])


@inlined
def _move_on_row(trucks: Trucks, rows: SideRows, state: GuidedState, rng: Array) -> None:
    """Change the trial's dock or hold for one random term of a row, preferably a violated row.

    If raising the term would repair the row, the move does that. Otherwise the change is random.
    Terms on neither a dock nor a single time are left to the moves in the list.
    """
    row, violation = _draw_row(rows, state, rng)
    term = rows.first[row] + below(rng, rows.first[row + 1] - rows.first[row])
    kind = rows.terms[term, KIND]
    truck = rows.terms[term, TRUCK]
    factor = rows.factors[term]
    should_rise = violation > 0 and factor > 0

    if kind >= FEEDS and len(rows.offers):  # FEEDS or SENDS
        # The price of the goods depends on the docks of both trucks, so one of the two is moved.
        if below(rng, 2) == 1:
            truck = rows.terms[term, OTHER]
        kind = HAS_DOCK
        should_rise = False

    if kind == HAS_DOCK:
        # A random number may be one past the last dock, which frees the truck.
        choices = docks_of_side(trucks, truck) + 1
        dock = rows.terms[term, OTHER] if should_rise else below(rng, choices)
        _move_to_dock(trucks, state, truck, dock, rng)
    elif kind <= ENDS:  # STARTS or ENDS
        earliest = state.holds[EARLIEST, truck]
        start = state.stays[truck, START]
        # A random change drops the hold, or sets it up to one handling time before the start.
        hold = earliest if uniform(rng) < 0.5 else start - below(rng, trucks.handling[truck] + 1)
        if should_rise:
            hold = start + math.ceil(min(violation / factor, _LONGEST_HOLD))
        trucks.times[ARRIVAL, truck] = max(earliest, hold)


@inlined
def _draw_row(rows: SideRows, state: GuidedState, rng: Array) -> tuple[int, float]:
    """Draw a few rows, until one is violated. Returns the last one, and its violation."""
    row = 0
    violation = 0.0
    for _ in range(_ROW_DRAWS):
        row = below(rng, len(rows.least))
        violation = short_by(rows, row, state.stays, state.routes)
        if violation > 0:
            break
    return row, violation


@inlined
def _move_to_dock(trucks: Trucks, state: GuidedState, truck: int, dock: int, rng: Array) -> None:
    """Tie the truck to a dock, and sometimes all trucks whose dock has the same number as its own.

    Those include the trucks of the other side.
    """
    pool = state.lists.stock.scheduler.pool
    pool[truck] = _pool_of_dock(trucks, truck, dock)
    if uniform(rng) < tuning.ALL_OF_A_DOCK_CHANCE:
        for other in range(len(state.stays)):
            if state.stays[other, DOCK] == state.stays[truck, DOCK]:
                pool[other] = _pool_of_dock(trucks, other, dock)


@inlined
def _pool_of_dock(trucks: Trucks, truck: int, dock: int) -> int:
    """Return the pool that holds only this dock, or ANY if the truck's side has no such dock."""
    return only_dock(trucks, truck, dock) if dock < docks_of_side(trucks, truck) else ANY
