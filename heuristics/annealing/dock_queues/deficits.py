"""Simulated annealing of a plan on a surrogate cost: the deficits of stock on a grid of times.

The surrogate is our own, and is cheaper than the shortfall test, above all on large instances. For
a given horizon, `set_windows` gives each truck a window of time. The deficit of a product at a time
t is

    the total demand
    − what the inbound trucks can have unloaded by t
    − what the outbound trucks can still load after t.

Each product is counted by itself, as if every truck handled it early when unloading and late when
loading. The total of all products is counted as one more product. The cost of a plan is the sum of
the positive deficits over the grid, a fixed penalty for each of them, and a penalty for docks that
overrun the horizon.

A cost of zero proves nothing. Nor does a positive one, as the handling of a product is slowed by a
share of the truck's other products. So the caller puts the resulting plan to the shortfall test.

Moves are scored incrementally: only the trucks whose windows shift are updated, and only at the
grid points that those windows cover or cross.
"""

from typing import NamedTuple

import numpy as np

from ....rules.docks import set_windows
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import NEVER, copy
from .. import tuning
from ..moves import ANY_TIME, make_move

_MOST_CELLS = 500_000  # the grid is made coarser to keep the table of deficits near this size
_VECTOR_WIDTH = 16  # rows are padded to a multiple of this, so that they fill whole vectors
_TOTAL = -1  # the entry of `DeficitState.costs` that holds the sum of the others


class DeficitState(NamedTuple):
    """The current plan with its deficits, and room for a trial plan.

    The columns of the tables are the products, then their total, and then zeros as padding.

    Attributes
    ----------
    horizon
        The makespan that is aimed at, less the moving time.
    step
        The time between two grid points. The first point is at time 0.
    penalty
        The fixed cost of each positive deficit.
    units
        The load of each truck, by [truck, column].
    lengths
        The length of each truck's window. Under truck handover it is 1, as all goods pass at once.
    rates
        The units that a truck is taken to handle in one time unit, by [truck, column].
    deficit
        The deficits, by [grid point, column]. A negative deficit is a surplus.
    costs
        The cost of the deficits at each grid point, followed by the sum of these costs.
    plan, start
        The current plan, and the start of each truck's window in it.
    trial, trial_start, trial_end
        The plan that is being scored, and its windows.
    """

    horizon: int
    step: int
    penalty: int
    units: Array
    lengths: Array
    rates: Array
    deficit: Array
    costs: Array
    plan: Array
    start: Array
    trial: Array
    trial_start: Array
    trial_end: Array


def deficit_state(trucks: Trucks, plan: Array, horizon: int) -> DeficitState:
    """Return the state from which `anneal_deficits` anneals a copy of the plan.

    At first all inbound windows lie after the horizon and all outbound windows before time 0, so
    the whole demand is in deficit everywhere. The kernel's first call shifts them into place.
    """
    count, products = trucks.units.shape
    mean_load = trucks.handling.mean()

    columns = (products // _VECTOR_WIDTH + 1) * _VECTOR_WIDTH
    units = np.zeros((count, columns), np.float32)
    units[:, :products] = trucks.units
    units[:, products] = trucks.units.sum(axis=1)
    other_units = units[:, products, None] - units
    rates = units / (units + tuning.OTHER_PRODUCTS_SHARE * other_units)

    step = int(max(mean_load / tuning.GRID_POINTS_PER_STAY, horizon * columns / _MOST_CELLS, 1))
    demand = units[trucks.inbound :].astype(np.int32).sum(axis=0, dtype=np.int32)
    deficit = np.tile(demand, (horizon // step + 1, 1))
    penalty = int(mean_load * tuning.DEFICIT_PENALTY)
    costs = deficit.sum(axis=1, dtype=np.int64) + penalty * np.count_nonzero(deficit, axis=1)

    is_inbound = np.arange(count) < trucks.inbound
    return DeficitState(
        horizon=horizon,
        step=step,
        penalty=penalty,
        units=units,
        lengths=writable(np.where(trucks.truck_handover, 1, trucks.handling)),
        rates=rates.astype(np.float32),
        deficit=deficit,
        costs=np.append(costs, costs.sum()),
        plan=plan.copy(),
        start=np.where(is_inbound, horizon, -trucks.handling),
        trial=plan.copy(),
        trial_start=zeros(count),
        trial_end=zeros(count),
    )


@kernel
def anneal_deficits(
    trucks: Trucks, state: DeficitState, temperature: float, moves: int, rng: Array
) -> tuple[int, int]:
    """Make `moves` moves at one temperature, or stop early at a plan of cost zero.

    Returns the cost of the current plan, and the number of moves made. After an early stop, that
    number includes the first pass, which only scores the plan.
    """
    cost = NEVER
    for move in range(moves + 1):
        is_move = move > 0
        copy(state.trial, state.plan)
        if is_move:
            make_move(trucks, state.trial, state.start, _draw_focus(state, rng), rng)
        threshold = cost + int(tolerance(rng, temperature))

        overrun = set_windows(
            trucks, state.trial, state.horizon, state.trial_start, state.trial_end
        )
        overrun_cost = tuning.DEFICIT_OVERRUN_WEIGHT * overrun
        if is_move and overrun_cost > threshold:
            continue

        _shift_windows(trucks, state, state.start, state.trial_start)
        trial_cost = overrun_cost + state.costs[_TOTAL]
        if is_move and trial_cost > threshold:
            _shift_windows(trucks, state, state.trial_start, state.start)
            continue

        cost = trial_cost
        copy(state.plan, state.trial)
        copy(state.start, state.trial_start)
        if cost == 0:
            return cost, move + 1
    return cost, moves


@inlined
def _draw_focus(state: DeficitState, rng: Array) -> int:
    """Return the time near which to make the next move, or ANY_TIME.

    A grid point is drawn with a probability that is proportional to its cost.
    """
    if state.costs[_TOTAL] == 0 or uniform(rng) > tuning.FOCUS_CHANCE:
        return ANY_TIME
    point = 0
    remainder = below(rng, state.costs[_TOTAL]) - state.costs[point]
    while remainder >= 0:
        point += 1
        remainder -= state.costs[point]
    return point * state.step


@helper
def _shift_windows(trucks: Trucks, state: DeficitState, old_start: Array, new_start: Array) -> None:
    """Update the deficits and their costs for windows that move from old starts to new ones."""
    for truck in range(len(old_start)):
        if old_start[truck] == new_start[truck]:
            continue
        length = state.lengths[truck]
        units = state.units[truck]
        rates = state.rates[truck]
        is_outbound = truck >= trucks.inbound
        earliest = min(old_start[truck], new_start[truck])
        latest = max(old_start[truck], new_start[truck]) + length
        first_point = max(0, earliest // state.step)
        last_point = min(len(state.deficit) - 1, latest // state.step)
        for point in range(first_point, last_point + 1):
            instant = point * state.step
            old_time = _handling_time(instant - old_start[truck], length, is_outbound)
            new_time = _handling_time(instant - new_start[truck], length, is_outbound)
            if old_time != new_time:
                change = _update_point(
                    state.deficit[point],
                    units,
                    rates,
                    np.float32(old_time),
                    np.float32(new_time),
                    state.penalty,
                )
                state.costs[point] += change
                state.costs[_TOTAL] += change


@inlined
def _handling_time(elapsed: int, length: int, is_outbound: bool) -> int:
    """Return the time that an inbound truck has had to unload, or an outbound one has left to load.

    `elapsed` is the time since the window opened. If the whole window is available, the result is
    NEVER, which is long enough for all the truck's units at any rate.
    """
    time = length - elapsed if is_outbound else elapsed
    return max(0, time) if time < length else NEVER


@helper
def _update_point(
    deficit: Array,
    units: Array,
    rates: Array,
    old_time: np.float32,
    new_time: np.float32,
    penalty: int,
) -> int:
    """Update the deficits at one grid point for a truck whose handling time there changes.

    Returns the change in the point's cost. This is the innermost loop, and is written to be
    vectorised: the casts keep it in 32-bit lanes, and the arithmetic on booleans avoids branches.
    """
    zero = np.int32(0)
    size_change = zero
    count_change = zero
    for column in range(len(deficit)):
        old_cover = np.int32(min(units[column], old_time * rates[column]))
        new_cover = np.int32(min(units[column], new_time * rates[column]))
        before = deficit[column]
        after = np.int32(before + old_cover - new_cover)
        deficit[column] = after
        size_change = np.int32(size_change + np.int32(max(after, zero) - max(before, zero)))
        count_change = np.int32(count_change + np.int32(after > 0) - np.int32(before > 0))
    return int(size_change + penalty * count_change)
