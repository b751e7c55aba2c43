"""Annealing that looks for a plan with no shortfall at a given horizon.

It needs no routing rule. The shortfall test stands in for the best routing there is, and
`retiming.exchange` then finds that routing.
"""

from typing import NamedTuple

from ....rules.docks import set_windows
from ....rules.shortfall import Inventory, inventory_for, shortfall
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import inlined, kernel
from ....runtime.kernels.randomness import tolerance
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ..moves import ANY_TIME, make_move
from ..tuning import SHORTFALL_OVERRUN_WEIGHT, SHORTFALL_PENALTY

_STALE = -1


class ShortfallState(NamedTuple):
    """The current plan, its starts and the cost at each truck's event, and the same for a trial."""

    penalty: int
    plan: Array
    start: Array
    costs: Array
    trial: Array
    trial_costs: Array
    inventory: Inventory  # holds the trial's windows
    event: Array  # [truck]: an inbound truck's start, or an outbound truck's end
    by_event: Array


def shortfall_state(trucks: Trucks, plan: Array) -> ShortfallState:
    start, costs, trial_costs, event = zeros(4, len(trucks.loads))
    penalty, by_event = int(trucks.loads.mean() * SHORTFALL_PENALTY), writable(range(len(event)))
    return ShortfallState(
        penalty, plan.copy(), start, costs,
        plan.copy(), trial_costs, inventory_for(trucks), event, by_event,
    )  # fmt: skip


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
    """Make so many moves, or stop at a plan that fits. Returns the cost and the moves made.

    A negative `cost` says that the plan or the horizon is new. The first move then only scores
    the plan, and gives up if its cost is −cost or more.
    """
    for move in range(moves):
        copy(state.trial, state.plan)
        if cost >= 0:
            make_move(trucks, state.trial, state.start, ANY_TIME, rng)
        threshold = cost + int(tolerance(rng, temperature)) if cost >= 0 else -cost - 1
        trial_cost = _cost(trucks, state, horizon, threshold, cost < 0)
        if trial_cost <= threshold:
            cost = trial_cost
            copy(state.plan, state.trial)
            copy(state.start, state.inventory.start)
            copy(state.costs, state.trial_costs)
        if cost <= 0:
            return cost, move + 1
    return cost, moves


@inlined
def _cost(trucks: Trucks, state: ShortfallState, horizon: int, threshold: int, afresh: bool) -> int:
    """The docks' overrun and the shortfalls of the trial plan, or any value above the threshold."""
    start, end = state.inventory.start, state.inventory.end
    cost = SHORTFALL_OVERRUN_WEIGHT * set_windows(trucks, state.trial, horizon, start, end)
    if cost > threshold:
        return cost
    # Only events between the earliest and the latest time that the move touches can differ.
    earliest, latest = NEVER, -NEVER
    for truck in range(len(start)):
        state.event[truck] = start[truck] if truck < trucks.inbound else end[truck]
        if state.start[truck] != start[truck]:
            earliest = min(earliest, min(state.start[truck], start[truck]))
            latest = max(latest, max(state.start[truck], start[truck]) + trucks.loads[truck])
    for truck in range(len(start)):
        touched = afresh or earliest <= state.event[truck] <= latest
        state.trial_costs[truck] = _STALE if touched else state.costs[truck]
        cost += max(0, state.trial_costs[truck])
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
