"""Simulated annealing for a plan that passes the shortfall test at a given horizon.

The shortfall test of `rules/shortfall.py` is a maximum flow. At one instant, it finds how many
units would be missing under any routing of the goods. It is applied at each truck's *event*, which
is the start of an inbound truck's window or the end of an outbound truck's. The cost of a plan is
the sum of these shortfalls, a fixed penalty for each, and a penalty for docks that overrun the
horizon. This use of the test is our own.

So the search needs no routing rule, which could exclude the optimum. A cost of zero is necessary
for a schedule to exist, and `retiming.exchange` then looks for the routing.

Two things make a move cheap. Only the events that it can affect are tested again. And the
threshold for acceptance is drawn first, so that scoring stops as soon as the cost exceeds it.
"""

from typing import NamedTuple

from ....rules.docks import set_windows
from ....rules.shortfall import Inventory, inventory_for, shortfall
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import inlined, kernel
from ....runtime.kernels.randomness import tolerance
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from .. import tuning
from ..moves import ANY_TIME, make_move

UNSCORED = -NEVER  # the `cost` to pass to `anneal_shortfall` with a new plan or horizon
_STALE = -1  # the cost of an event that has yet to be tested again


class ShortfallState(NamedTuple):
    """The current plan with its shortfalls, and room for a trial plan.

    Attributes
    ----------
    penalty
        The fixed cost of each event with a shortfall.
    overrun_weight
        The cost of each time unit by which a dock overruns the horizon.
    plan, start, costs
        The current plan, the start of each truck's window, and the cost at each truck's event.
    trial, trial_costs
        The plan that is being scored, and the cost at each truck's event.
    inventory
        The working memory of the shortfall test, which holds the trial's windows.
    event
        The time of each truck's event in the trial.
    by_event
        The trucks in the order of their events.
    """

    penalty: int
    overrun_weight: int
    plan: Array
    start: Array
    costs: Array
    trial: Array
    trial_costs: Array
    inventory: Inventory
    event: Array
    by_event: Array


def shortfall_state(trucks: Trucks, plan: Array, may_overrun: bool = True) -> ShortfallState:
    """Return the state from which `anneal_shortfall` anneals a copy of the plan.

    Without `may_overrun`, each time unit of an overrun costs the sum of all handling times, so that
    such a move is hardly ever accepted.
    """
    count = len(trucks.handling)
    return ShortfallState(
        penalty=int(trucks.handling.mean() * tuning.SHORTFALL_PENALTY),
        overrun_weight=tuning.SHORTFALL_OVERRUN_WEIGHT
        if may_overrun
        else int(trucks.handling.sum()),
        plan=plan.copy(),
        start=zeros(count),
        costs=zeros(count),
        trial=plan.copy(),
        trial_costs=zeros(count),
        inventory=inventory_for(trucks),
        event=zeros(count),
        by_event=writable(range(count)),
    )


@kernel
def anneal_shortfall(
    trucks: Trucks,
    state: ShortfallState,
    horizon: int,
    cost: int,
    temperature: float,
    moves: int,
    rng: Array,
) -> tuple[int, int]:
    """Make `moves` moves at one temperature, or stop early at a plan of cost zero.

    `cost` is the current plan's cost, as the last call returned it. A negative value, such as
    UNSCORED, says that the plan or the horizon is new. The first move then only scores the plan.
    If that score is −cost or more, the kernel gives up and returns `cost` unchanged. That never
    happens with UNSCORED, but lets the tests check the early stop of the scoring.

    Returns the cost of the current plan, and the number of moves made.
    """
    for move in range(moves):
        copy(state.trial, state.plan)
        is_unscored = cost < 0
        if is_unscored:
            threshold = -cost - 1
        else:
            make_move(trucks, state.trial, state.start, ANY_TIME, rng)
            threshold = cost + int(tolerance(rng, temperature))
        trial_cost = _trial_cost(trucks, state, horizon, threshold, is_unscored)
        if trial_cost <= threshold:
            cost = trial_cost
            copy(state.plan, state.trial)
            copy(state.start, state.inventory.start)
            copy(state.costs, state.trial_costs)
        if cost <= 0:
            return cost, move + 1
    return cost, moves


@inlined
def _trial_cost(
    trucks: Trucks, state: ShortfallState, horizon: int, threshold: int, from_scratch: bool
) -> int:
    """Return the cost of the trial plan, or some value above `threshold` if the cost is above it.

    With `from_scratch`, no cost of the current plan is reused.
    """
    overrun = set_windows(trucks, state.trial, horizon, state.inventory.start, state.inventory.end)
    cost = state.overrun_weight * overrun
    if cost > threshold:
        return cost
    cost += _reuse_costs(trucks, state, from_scratch)
    sort_by(state.by_event, state.event)  # the inventory is cheapest to move in small steps
    for truck in state.by_event:
        if cost > threshold:
            break
        if state.trial_costs[truck] == _STALE:
            instant = state.event[truck]
            missing = shortfall(trucks, state.inventory, instant) if 0 < instant < horizon else 0
            state.trial_costs[truck] = missing + state.penalty if missing else 0
            cost += state.trial_costs[truck]
    return cost


@inlined
def _reuse_costs(trucks: Trucks, state: ShortfallState, from_scratch: bool) -> int:
    """Time the trial's events, copy the costs that the move leaves alone, and mark the rest stale.

    A shortfall can change only between the earliest and the latest time that a shifted window
    covers, before or after the move. Returns the sum of the copied costs.
    """
    start = state.inventory.start
    end = state.inventory.end
    earliest = NEVER
    latest = -NEVER
    for truck in range(len(start)):
        state.event[truck] = start[truck] if truck < trucks.inbound else end[truck]
        if state.start[truck] != start[truck]:
            earliest = min(earliest, min(state.start[truck], start[truck]))
            latest = max(latest, max(state.start[truck], start[truck]) + trucks.handling[truck])
    reused = 0
    for truck in range(len(start)):
        is_affected = from_scratch or earliest <= state.event[truck] <= latest
        state.trial_costs[truck] = _STALE if is_affected else state.costs[truck]
        reused += max(0, state.trial_costs[truck])
    return reused
