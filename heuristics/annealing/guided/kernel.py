"""Priority-list annealing with a penalty method for the side constraints of a user's model.

The encoding, the moves and the cost are those of `priority_lists/kernel.py`. The user's rules
arrive as linear *rows* on docks, times and goods (see `rules/side_rows.py`). A row asks that a sum
of terms be at least some value. A hard row is a constraint, and its violation is penalised. A soft
row is a part of the objective. Cumulative constraints (see `rules/levels.py`) are kept by the
decoder, and what it cannot keep is penalised.

An order alone cannot satisfy a rule such as "start no earlier than that truck leaves", because the
decoder places every truck as early as it can. So a solution also has a *hold* for each truck, which
is an artificial release date. A move of our own looks for a violated row, and changes the hold or
the dock of one of its trucks so as to repair it. A solution also has a *mode* for each truck (see
`modes.py`).
"""

import math
from typing import NamedTuple

from ....rules.departures import place_units
from ....rules.orders import DOCK, START, make_servable, place_full_loads, value_of_stays
from ....rules.pools import ANY, only_dock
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
from ....rules.variants import Variant, clear_variant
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
from .modes import Modes, apply_modes

EARLIEST, CURRENT, BEST = range(3)  # the rows of `GuidedState.holds`
TRIAL = 0  # the first row of `GuidedState.modes`. The others are CURRENT and BEST too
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
    modes
        The modes of the TRIAL, the CURRENT and the BEST solution, by [row, truck].
    stays
        The stays of the current solution.
    routes
        The first-in, first-out routing of the last trial.
    """

    lists: ListState
    holds: Array
    modes: Array
    stays: Array
    routes: Routes


class Rules(NamedTuple):
    """All that the kernel knows of the user's model.

    Attributes
    ----------
    violation_weight
        The weight of the hard rows and the levels in the cost that is annealed.
    is_interleaved
        Whether the order of two trucks of different sides matters.
    """

    rows: SideRows
    variant: Variant
    modes: Modes
    violation_weight: float
    is_interleaved: bool


@kernel
def anneal_rules(
    trucks: Trucks,
    rules: Rules,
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
    rows = rules.rows
    for _ in range(moves):
        copy(scheduler.order, lists.current[ORDER])
        copy(scheduler.pool, lists.current[POOL])
        copy(trucks.times[ARRIVAL], state.holds[CURRENT])
        copy(state.modes[TRIAL], state.modes[CURRENT])
        is_unscored = scores[CURRENT_COST] < 0
        if not is_unscored:
            _move(trucks, rules, state, rng)

        soft_cost = _decode(trucks, rules, state)
        soft_cost += charge(rows, rows.hard, len(rows.least), scheduler.stays, state.routes)
        violation = charge(rows, 0, rows.hard, scheduler.stays, state.routes)
        violation += rules.variant.levels.excess[0]
        own_cost = cost_of_stays(trucks, scheduler.stays, aim)
        cost = own_cost + soft_cost + rules.violation_weight * violation
        if is_unscored or cost <= scores[CURRENT_COST] + tolerance(rng, temperature):
            scores[CURRENT_COST] = cost
            _store_trial(trucks, state, lists.current, state.stays, CURRENT)
        value = (
            value_of_stays(trucks, scheduler.stays)
            + soft_cost
            + tuning.VIOLATION_RANK_WEIGHT * rules.violation_weight * violation
        )
        if value < scores[BEST_VALUE]:
            scores[BEST_VALUE] = value
            _store_trial(trucks, state, lists.best, lists.best_stays, BEST)


@inlined
def _move(trucks: Trucks, rules: Rules, state: GuidedState, rng: Array) -> None:
    """Change the trial's modes, its holds and docks, or its list, and sometimes several of them."""
    choosers = rules.modes.choosers
    while len(choosers) and uniform(rng) < tuning.MODE_MOVE_CHANCE:
        truck = choosers[below(rng, len(choosers))]
        count = rules.modes.counts[truck]
        state.modes[TRIAL, truck] = (state.modes[TRIAL, truck] + 1 + below(rng, count - 1)) % count
        if uniform(rng) < 0.5:
            return
    # The two ranges overlap, so that half of the moves on a row also change the list.
    draw = uniform(rng) if len(rules.rows.least) else 1.0
    if draw < tuning.ROW_MOVE_CHANCE:
        _move_on_row(trucks, rules.rows, state, rng)
    if draw > tuning.ROW_MOVE_CHANCE / 2:
        move_in_list(trucks, state.lists, rules.is_interleaved, rng)


@inlined
def _decode(trucks: Trucks, rules: Rules, state: GuidedState) -> float:
    """Give the trial its stays and routes. Returns the cost of its modes and its missed units."""
    scheduler = state.lists.stock.scheduler
    variant = rules.variant
    cost = apply_modes(trucks, variant.levels, rules.modes, state.modes[TRIAL])
    if rules.is_interleaved and not len(variant.missing_prices):
        make_servable(trucks, scheduler)
    clear_variant(variant)
    if trucks.truck_handover:
        place_full_loads(trucks, scheduler, variant)
    else:
        place_units(trucks, scheduler, state.lists.inventory, variant)
    if len(state.routes.units):  # some row is about the goods
        route(trucks, scheduler.stays, state.routes)
    return float(cost + variant.missing_cost[0])


@inlined
def _store_trial(
    trucks: Trucks, state: GuidedState, solution: Array, stays: Array, row: int
) -> None:
    """Copy the decoded trial into `solution`, `stays`, and this row of the holds and the modes."""
    store_trial(state.lists, solution)
    copy(state.holds[row], trucks.times[ARRIVAL])
    copy(state.modes[row], state.modes[TRIAL])
    for truck in range(len(stays)):
        copy(stays[truck], state.lists.stock.scheduler.stays[truck])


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

    if kind >= FEEDS and len(rows.offers):  # a term on the goods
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
