"""Annealing on a rough measure of a plan, hundreds of times cheaper than the shortfall test.

On a grid of times, it counts the deficit of each product by itself, and of all together, as if
every truck put that product first. A move updates only the trucks that it shifts, and only
the grid points that they cross.
"""

from typing import NamedTuple

import numpy as np

from ....rules.docks import set_windows
from ....rules.trucks import Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import NEVER, copy
from ..moves import ANY_TIME, make_move
from ..tuning import CAUTION, DEFICIT_OVERRUN_WEIGHT, DEFICIT_PENALTY, FOCUSED_MOVES, GRID_POINTS

_MOST_CELLS = 500_000


class DeficitState(NamedTuple):
    horizon: int
    step: int  # between grid points
    penalty: int  # added to each deficit
    units: Array  # [truck, column]: the products, their total, and zeros up to a whole vector
    lengths: Array  # [truck]: of its window
    rates: Array  # [truck, column]: units in one time unit
    deficit: Array  # [point, column]
    area: Array  # [point]: the cost of its deficits. After the last comes their sum
    plan: Array
    start: Array
    trial: Array
    trial_start: Array
    trial_end: Array


def deficit_state(trucks: Trucks, plan: Array, horizon: int) -> DeficitState:
    """One in which no truck has moved in yet. The first call of the kernel moves them."""
    count, products = trucks.units.shape
    units = np.zeros((count, (products // 16 + 1) * 16), np.float32)
    units[:, :products], units[:, products] = trucks.units, trucks.units.sum(axis=1)
    rates = units / (units + CAUTION * (units[:, products, None] - units))
    step = int(max(trucks.loads.mean() / GRID_POINTS, horizon * units.shape[1] / _MOST_CELLS, 1))
    demand = units[trucks.inbound :].astype(np.int32).sum(axis=0, dtype=np.int32)
    deficit = np.tile(demand, (horizon // step + 1, 1))
    penalty = int(trucks.loads.mean() * DEFICIT_PENALTY)
    area = deficit.sum(axis=1, dtype=np.int64) + penalty * np.count_nonzero(deficit, axis=1)
    outside = np.where(np.arange(count) < trucks.inbound, horizon, -trucks.loads)
    return DeficitState(
        horizon, step, penalty, units, writable(np.where(trucks.truck_handover, 1, trucks.loads)),
        rates.astype(np.float32), deficit, np.append(area, area.sum()),
        plan.copy(), outside, plan.copy(), zeros(count), zeros(count),
    )  # fmt: skip


@kernel
def anneal_deficits(
    trucks: Trucks, state: DeficitState, temperature: float, moves: int, rng: Array
) -> tuple[int, int]:
    """Make so many moves, or stop at a plan with no deficit. Returns the cost and moves made."""
    cost = NEVER
    for move in range(moves + 1):
        copy(state.trial, state.plan)
        if move:
            make_move(trucks, state.trial, state.start, _focus(state, rng), rng)
        threshold = cost + int(tolerance(rng, temperature))
        overrun = set_windows(
            trucks, state.trial, state.horizon, state.trial_start, state.trial_end
        )
        if move and DEFICIT_OVERRUN_WEIGHT * overrun > threshold:
            continue
        _shift(trucks, state, state.start, state.trial_start)
        trial_cost = DEFICIT_OVERRUN_WEIGHT * overrun + state.area[-1]
        if move and trial_cost > threshold:
            _shift(trucks, state, state.trial_start, state.start)
            continue
        cost = trial_cost
        copy(state.plan, state.trial)
        copy(state.start, state.trial_start)
        if cost == 0:
            return cost, move + 1
    return cost, moves


@inlined
def _focus(state: DeficitState, rng: Array) -> int:
    """Now and then the time of some deficit, drawn by its cost."""
    if not state.area[-1] or uniform(rng) > FOCUSED_MOVES:
        return ANY_TIME
    left, point = below(rng, state.area[-1]) - state.area[0], 0
    while left >= 0:
        point += 1
        left -= state.area[point]
    return point * state.step


@helper
def _shift(trucks: Trucks, state: DeficitState, old: Array, new: Array) -> None:
    """Move the trucks from their old starts to their new ones."""
    for truck in range(len(old)):
        if old[truck] == new[truck]:
            continue
        load, units, rates = state.lengths[truck], state.units[truck], state.rates[truck]
        first = max(0, min(old[truck], new[truck]) // state.step)
        last = min(len(state.deficit) - 1, (max(old[truck], new[truck]) + load) // state.step)
        for point in range(first, last + 1):
            # The time that an inbound truck has had, or that an outbound truck has left.
            before, after = point * state.step - old[truck], point * state.step - new[truck]
            if truck >= trucks.inbound:
                before, after = load - before, load - after
            before = max(0, before) if before < load else NEVER
            after = max(0, after) if after < load else NEVER
            if before != after:
                times = np.float32(before), np.float32(after)
                change = _update(state.deficit[point], units, rates, *times, state.penalty)
                state.area[point] += change
                state.area[-1] += change


@helper
def _update(
    deficit: Array, units: Array, rates: Array, before: np.float32, after: np.float32, penalty: int
) -> int:
    """The change in cost at one grid point. The casts keep the loop in narrow vector lanes."""
    change, penalties = np.int32(0), np.int32(0)
    for column in range(len(deficit)):
        was = deficit[column]
        lost = np.int32(min(units[column], before * rates[column]))
        now = np.int32(was + lost - np.int32(min(units[column], after * rates[column])))
        deficit[column] = now
        change = np.int32(change + np.int32(max(now, np.int32(0)) - max(was, np.int32(0))))
        penalties = np.int32(penalties + np.int32(now > 0) - np.int32(was > 0))
    return int(change + penalty * penalties)
