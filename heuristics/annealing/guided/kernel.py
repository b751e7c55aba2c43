"""Annealing on one order of all trucks, under a user's rules on docks, times and goods.

Beside the order, a truck that the rules mention may be tied to a dock, or held back.
"""

import math
from typing import NamedTuple

from ....rules.departures import place_units
from ....rules.levels import Levels, clear_levels
from ....rules.orders import ANY, DOCK, START, judge, make_servable, only_dock, place_whole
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
from ..priority_lists.kernel import ORDER, POOL, OrderState, cost_of_stays, keep, move_in_order

EARLIEST, CURRENT, BEST = range(3)
_LOOKS = 6  # at random rows, for one that is short


class RuleState(NamedTuple):
    """The trial's holds are the arrivals in `trucks.times`, so each chain needs its own."""

    orders: OrderState
    holds: Array  # [EARLIEST and so on, truck]
    stays: Array  # the current ones
    routes: Routes  # of the last trial


@kernel
def anneal_rules(
    trucks: Trucks,
    rows: SideRows,
    levels: Levels,
    state: RuleState,
    aim: int,
    temperature: float,
    moves: int,
    rng: Array,
) -> None:
    orders, holds = state.orders, trucks.times[ARRIVAL]
    yard, figures = orders.stock.yard, orders.figures
    interleaved = trucks.mixed_docks > 0 or len(levels.most) > 0
    for _ in range(moves):
        copy(yard.order, orders.current[ORDER])
        copy(yard.pool, orders.current[POOL])
        copy(holds, state.holds[CURRENT])
        fresh = figures[0] < 0
        if not fresh:
            chance = uniform(rng) if len(rows.least) else 1.0
            if chance < tuning.RULE_MOVES:
                _obey(trucks, rows, state, rng)
            if chance > tuning.RULE_MOVES / 2:
                move_in_order(trucks, orders, interleaved, rng)
        if interleaved:
            make_servable(trucks, yard)
        clear_levels(levels)
        if trucks.truck_handover:
            place_whole(trucks, yard, levels)
        else:
            place_units(trucks, yard, orders.inventory, levels)
        if len(state.routes.units):
            route(trucks, yard.stays, state.routes)
        breach = charge(rows, 0, rows.hard, yard.stays, state.routes) + levels.excess[0]
        price = charge(rows, rows.hard, len(rows.least), yard.stays, state.routes)
        cost = cost_of_stays(trucks, yard.stays, aim) + price + tuning.BREACH_WEIGHT * breach
        if fresh or cost <= figures[0] + tolerance(rng, temperature):
            figures[0] = cost
            _keep(state, orders.current, state.stays, holds, CURRENT)
        value = judge(trucks, yard.stays) + price + tuning.BREACH_RANK * breach
        if value < figures[1]:
            figures[1] = value
            _keep(state, orders.best, orders.best_stays, holds, BEST)


@inlined
def _keep(state: RuleState, rows: Array, stays: Array, holds: Array, which: int) -> None:
    keep(state.orders, rows)
    copy(state.holds[which], holds)
    for truck in range(len(holds)):
        copy(stays[truck], state.orders.stock.yard.stays[truck])


@inlined
def _obey(trucks: Trucks, rows: SideRows, state: RuleState, rng: Array) -> None:
    """Change one term of a row. If none is short, a truck is tied anew or let go."""
    row, short = 0, 0.0
    for _ in range(_LOOKS):
        row = below(rng, len(rows.least))
        short = short_by(rows, row, state.stays, state.routes)
        if short:
            break
    term = rows.first[row] + below(rng, rows.first[row + 1] - rows.first[row])
    kind, truck, factor = rows.terms[term, KIND], rows.terms[term, TRUCK], rows.factors[term]
    if kind >= FEEDS and len(rows.offers):  # the goods' price rests on both trucks' docks
        kind, short, truck = HAS_DOCK, 0.0, rows.terms[term, TRUCK + below(rng, 2)]
    if kind == HAS_DOCK:
        docks = trucks.docks[int(truck >= trucks.inbound)] + trucks.mixed_docks
        dock = rows.terms[term, OTHER] if short and factor > 0 else below(rng, docks + 1)
        _tie(trucks, state, truck, dock)
        if uniform(rng) < tuning.DOCK_MOVES:  # all who are at a dock of its number go with it
            for other in range(len(state.stays)):
                if state.stays[other, DOCK] == state.stays[truck, DOCK]:
                    _tie(trucks, state, other, dock)
    elif kind <= ENDS:
        earliest, start = state.holds[EARLIEST, truck], state.stays[truck, START]
        held = earliest if uniform(rng) < 0.5 else start - below(rng, trucks.loads[truck] + 1)
        if short and factor > 0:
            held = start + math.ceil(min(short / factor, 1e7))
        trucks.times[ARRIVAL, truck] = max(earliest, held)


@inlined
def _tie(trucks: Trucks, state: RuleState, truck: int, dock: int) -> None:
    """A dock that its side lacks lets it go."""
    exists = dock < trucks.docks[int(truck >= trucks.inbound)] + trucks.mixed_docks
    state.orders.stock.yard.pool[truck] = only_dock(trucks, truck, dock) if exists else ANY
