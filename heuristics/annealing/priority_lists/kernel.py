"""Simulated annealing on a priority list, decoded by a serial schedule generation scheme.

A solution is one order of all trucks, and for each truck a *pool* of docks from which it may
choose (see `rules/pools.py`). A decoder takes the trucks in that order, and places each as early
as the docks and the goods allow. This is the activity-list encoding of project scheduling. The
decoders and the cost are our own.

Under truck handover the decoder is `place_full_loads`, or its quicker twin in `like_docks.py`.
Under unit handover there are two:

- BY_RULE uses dock-based routing (DBR, see `genetic/routing/decoding.py`). It is quick, and needs
  the inbound trucks first in the order.
- BY_SHORTFALL lets each truck leave as soon as the shortfall test allows. That stands in for the
  best routing, which is looked for only when a solution is offered.

Each solution has a *value*, which is the objective, and a *cost*, which is smoother (see
`cost_of_stays`). The cost decides whether a move is accepted, and the value which solution is best.

References
----------
Bouleimen and Lecocq (2003). A new efficient simulated annealing algorithm for the
resource-constrained project scheduling problem and its multiple mode version. European Journal of
Operational Research 149, 268–281.
"""

from typing import NamedTuple

import numpy as np

from ....rules.departures import place_units
from ....rules.orders import END, START, make_servable, place_full_loads, value_of_stays
from ....rules.pools import ANY, MIXED, only_dock
from ....rules.shortfall import Inventory, inventory_for
from ....rules.trucks import DEADLINE, TARGET, WEIGHT, Trucks
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import inlined, kernel
from ....runtime.kernels.randomness import below, tolerance, uniform
from ....runtime.kernels.sequences import INSERTION, NEVER, SWAP, copy, rearrange
from ...genetic.routing.decoding import DBR, apply_rule
from ...genetic.routing.state import Stock, stock_for
from .. import tuning
from ..moves import similar_position
from .like_docks import Lanes, lanes_for, place_on_like_docks
from .population import UNSCORED, Population

BY_RULE, BY_SHORTFALL = range(2)  # the decoders
ORDER, POOL, STARTS = range(3)  # the rows of a solution
CURRENT_COST, BEST_VALUE = range(2)  # the entries of `ListState.scores`


class ListState(NamedTuple):
    """The current and the best solution of one annealing run, and the decoders' working memory.

    A solution has three rows: the trucks in their ORDER, the POOL of each truck, and the STARTS
    that decoding gave the trucks.

    Attributes
    ----------
    decoder
        BY_RULE or BY_SHORTFALL. Under truck handover it makes no difference.
    current, best
        The current solution, and the one with the least value so far.
    best_stays
        The stays of the best solution, by [truck, DOCK or START or END].
    scores
        The CURRENT_COST and the BEST_VALUE.
    stock
        The working memory of DBR. Its `scheduler` holds the trial solution and its stays, whichever
        decoder is used.
    inventory
        The working memory of the shortfall test.
    outbound
        Room for the trial's outbound sequence, numbered from 0 as DBR needs it.
    lanes
        The working memory of the decoder in `like_docks.py`.
    """

    decoder: int
    current: Array
    best: Array
    best_stays: Array
    scores: Array
    stock: Stock
    inventory: Inventory
    outbound: Array
    lanes: Lanes

    @property
    def best_value(self) -> float:
        """The value of the best solution, which is NEVER until one has been decoded."""
        return float(self.scores[BEST_VALUE])


def list_state(trucks: Trucks, decoder: int, order: Array, pool: Array) -> ListState:
    """Return the state from which `anneal_order` anneals a copy of this order and these pools.

    The inbound trucks must come first in the order, unless `is_interleaved` says otherwise.
    """
    count = len(order)
    current = writable([order, pool, zeros(count)])
    return ListState(
        decoder=decoder,
        current=current,
        best=current.copy(),
        best_stays=zeros(count, 3),
        scores=np.array([UNSCORED, NEVER]),
        stock=stock_for(trucks),
        inventory=inventory_for(trucks),
        outbound=zeros(count - trucks.inbound),
        lanes=lanes_for(trucks, has_tied_trucks=bool((pool != ANY).any())),
    )


@inlined
def is_interleaved(trucks: Trucks, decoder: int) -> bool:
    """Return whether an outbound truck may come before an inbound one in the order.

    That matters only at mixed docks, and DBR does not allow it.
    """
    uses_dbr = not trucks.truck_handover and decoder == BY_RULE
    return trucks.mixed_docks > 0 and not uses_dbr


@kernel
def anneal_order(
    trucks: Trucks,
    state: ListState,
    population: Population,
    aim: int,
    temperature: float,
    moves: int,
    rng: Array,
) -> None:
    """Share `moves` moves at one temperature among a population. The state keeps the best solution.

    Each member in turn is the state's current solution.
    """
    size = len(population.costs)
    for member in range(size):
        _copy_solution(state.current, population.solutions[member])
        state.scores[CURRENT_COST] = population.costs[member]
        _anneal_current(trucks, state, aim, temperature, (moves + member) // size, rng)
        _copy_solution(population.solutions[member], state.current)
        population.costs[member] = state.scores[CURRENT_COST]


@inlined
def _copy_solution(target: Array, source: Array) -> None:
    """Copy all rows of a solution."""
    for row in range(len(source)):
        copy(target[row], source[row])


@inlined
def _anneal_current(
    trucks: Trucks, state: ListState, aim: int, temperature: float, moves: int, rng: Array
) -> None:
    """Make `moves` moves from the current solution.

    `aim` is as in `cost_of_stays`. If the current cost is UNSCORED, the first move only decodes
    the current solution.
    """
    scheduler = state.stock.scheduler
    interleaved = is_interleaved(trucks, state.decoder)
    for _ in range(moves):
        copy(scheduler.order, state.current[ORDER])
        copy(scheduler.pool, state.current[POOL])
        is_unscored = state.scores[CURRENT_COST] < 0
        if not is_unscored:
            move_in_list(trucks, state, interleaved, rng)
        if interleaved:
            make_servable(trucks, scheduler)

        value = _decode(trucks, state)
        cost = cost_of_stays(trucks, scheduler.stays, aim)
        # The Metropolis rule: a higher cost is accepted if it is within a random tolerance.
        if is_unscored or cost <= state.scores[CURRENT_COST] + tolerance(rng, temperature):
            state.scores[CURRENT_COST] = cost
            store_trial(state, state.current)
        if value < state.scores[BEST_VALUE]:
            state.scores[BEST_VALUE] = value
            store_trial(state, state.best)
            for truck in range(len(scheduler.order)):
                copy(state.best_stays[truck], scheduler.stays[truck])


@inlined
def store_trial(state: ListState, solution: Array) -> None:
    """Copy the decoded trial into `solution`, which is the state's current or best one."""
    scheduler = state.stock.scheduler
    for index in range(len(scheduler.order)):
        solution[ORDER, index] = scheduler.order[index]
        solution[POOL, index] = scheduler.pool[index]
        solution[STARTS, index] = scheduler.stays[index, START]


@inlined
def move_in_list(trucks: Trucks, state: ListState, interleaved: bool, rng: Array) -> None:
    """Change the trial by a random move in its order or its pools, or sometimes by several.

    Unless the sides are `interleaved`, the inbound trucks stay ahead of the outbound ones.
    """
    scheduler = state.stock.scheduler
    docks_differ = len(trucks.allowed) > 0
    while True:
        index = below(rng, len(scheduler.order))  # a truck, or a position in the order
        if docks_differ and uniform(rng) < tuning.DOCK_MOVE_CHANCE:
            _tie_or_free(trucks, scheduler.pool, index, rng)
        elif trucks.mixed_docks and not docks_differ and uniform(rng) < tuning.POOL_MOVE_CHANCE:
            scheduler.pool[index] = below(rng, MIXED + 1)  # ANY, OWN or MIXED
        else:
            first = 0
            stop = len(scheduler.order)
            if not interleaved:
                if index < trucks.inbound:
                    stop = trucks.inbound
                else:
                    first = trucks.inbound
            _reorder(trucks, scheduler.order[first:stop], index - first, state.current[STARTS], rng)
        if uniform(rng) > tuning.FURTHER_MOVE_CHANCE:
            return


@inlined
def docks_of_side(trucks: Trucks, truck: int) -> int:
    """Return the number of docks on the truck's side, with the mixed ones."""
    side = int(truck >= trucks.inbound)
    return trucks.docks[side] + trucks.mixed_docks


@inlined
def _tie_or_free(trucks: Trucks, pool: Array, truck: int, rng: Array) -> None:
    """Free a truck that is tied to a dock. If it is free, perhaps tie it to a random dock."""
    if pool[truck] != ANY:
        pool[truck] = ANY
    elif uniform(rng) <= tuning.TIE_CHANCE:
        pool[truck] = only_dock(trucks, truck, below(rng, docks_of_side(trucks, truck)))


@inlined
def _reorder(trucks: Trucks, order: Array, position: int, starts: Array, rng: Array) -> None:
    """Swap the truck at `position` with one of similar start or load, or move it just past that."""
    by_time = uniform(rng) < tuning.LIST_NEAR_IN_TIME_CHANCE
    partner = similar_position(order, position, starts if by_time else trucks.handling, rng)
    kind = SWAP
    if by_time and uniform(rng) < tuning.LIST_INSERTION_CHANCE:
        kind = INSERTION
        if partner > position:
            partner += 1  # `rearrange` inserts before the partner
    rearrange(order, kind, partner, position)


@inlined
def _decode(trucks: Trucks, state: ListState) -> int:
    """Compute the stays of the trial solution, and return its value."""
    scheduler = state.stock.scheduler
    if len(state.lanes.loads):
        place_on_like_docks(trucks, scheduler, state.lanes)
    elif trucks.truck_handover:
        place_full_loads(trucks, scheduler, None)
    elif state.decoder == BY_SHORTFALL:
        place_units(trucks, scheduler, state.inventory, None)
    else:
        for position in range(len(state.outbound)):
            state.outbound[position] = scheduler.order[trucks.inbound + position] - trucks.inbound
        return apply_rule(
            DBR, trucks, state.stock, scheduler.order[: trucks.inbound], state.outbound
        )
    return value_of_stays(trucks, scheduler.stays)


@inlined
def cost_of_stays(trucks: Trucks, stays: Array, aim: int) -> float:
    """Return the cost that is annealed, in time units.

    Its main term is the weighted tardiness against each truck's target plus `aim`, with the weights
    scaled to add up to the number of outbound trucks. If the objective is a sum, `aim` is 0 and the
    term is a multiple of the objective. If it is a maximum, `aim` is a value to beat, and the term
    rewards progress on every truck that exceeds it, not only on the worst.

    Missed deadlines are penalised. All departures count a little, to lead across plateaus.
    """
    weighted_tardiness = 0
    total_weight = 0
    past_deadlines = 0
    total_departure = 0
    for truck in range(len(stays)):
        departure = stays[truck, END]
        weight = trucks.times[WEIGHT, truck]
        weighted_tardiness += weight * max(0, departure - trucks.times[TARGET, truck] - aim)
        past_deadlines += max(0, departure - trucks.times[DEADLINE, truck])
        total_weight += weight
        total_departure += departure
    outbound = len(stays) - trucks.inbound
    tardiness = weighted_tardiness * outbound / max(total_weight, 1)
    return float(
        tardiness
        + tuning.DEADLINE_WEIGHT * past_deadlines
        + tuning.DEPARTURE_WEIGHT * total_departure
    )
