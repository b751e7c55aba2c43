"""What a search can know of a model that a user has changed.

`Guide` holds that as plain data. `Variant` is the part of it that bears on placing a truck, as
arrays for the serial schedule generation scheme of `orders`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import inlined
from .levels import Level, Levels, clear_levels, levels_for
from .trucks import Trucks

NOBODY = -1


class Mode(NamedTuple):
    """One way to handle a truck, as in multi-mode project scheduling. Its cost is in time units."""

    handling: int
    cost: float = 0.0


class Guide(NamedTuple):
    """A user's rules and costs for the guided search. Trucks are numbered inbound first.

    Attributes
    ----------
    rows
        The linear rows on docks, times and goods, as `side_rows.SideRows`.
    counts_objective
        Whether the instance's own objective is a part of the model's.
    steepness
        What a delay of one truck typically costs, if the instance's own objective counts as 1.
    levels
        The cumulative and reservoir constraints.
    modes
        Each truck's modes. Most trucks have only one.
    handling_by_dock
        For each truck whose handling time depends on its dock, that time at each dock of its side.
    changeovers
        The changeover from one truck to a later one at its dock, where that is not the instance's.
    moving_time
        The longest moving time.
    missing_prices
        What a unit costs that is left behind, by truck and product. Any other must be loaded.
    """

    rows: Any
    counts_objective: bool
    steepness: float
    levels: list[Level]
    modes: list[list[Mode]]
    handling_by_dock: Mapping[int, list[int]]
    changeovers: Mapping[tuple[int, int], int]
    moving_time: int
    missing_prices: Mapping[tuple[int, int], float]


class Variant(NamedTuple):
    """The rules for placing a truck, with working memory for one thread. Unused tables are empty.

    Attributes
    ----------
    levels
        The cumulative and reservoir constraints.
    least_handling
        The handling times for which the levels' delays are stated.
    handling_by_dock
        Handling times by [truck, the dock's number on its side], or 0 if the dock does not matter.
    changeovers
        The least time between two trucks at one dock, by [earlier truck, later truck].
    missing_prices
        The price of a unit that is left behind, by [truck, product].
    last, previous
        The last truck so far at each dock, and the truck before each truck at its dock, or NOBODY.
    missing_cost
        One value: the price of all units that have been left behind so far.
    """

    levels: Levels
    least_handling: Array
    handling_by_dock: Array
    changeovers: Array
    missing_prices: Array
    last: Array
    previous: Array
    missing_cost: Array


def variant_for(trucks: Trucks, guide: Guide, forbidding_price: float) -> Variant:
    """Convert a guide to arrays. A unit that must be loaded gets the forbidding price."""
    count, products = trucks.units.shape
    docks = sum(trucks.docks) + trucks.mixed_docks
    handling_by_dock = zeros(count if guide.handling_by_dock else 0, docks)
    for truck, times in guide.handling_by_dock.items():
        handling_by_dock[truck, : len(times)] = times
    changeovers = zeros(count if guide.changeovers else 0, count) + trucks.changeover_time
    for pair, time in guide.changeovers.items():
        changeovers[pair] = time
    missing_prices = np.full((count if guide.missing_prices else 0, products), forbidding_price)
    for entry, price in guide.missing_prices.items():
        missing_prices[entry] = price
    return Variant(
        levels=levels_for(guide.levels, count),
        least_handling=writable([min(mode.handling for mode in modes) for modes in guide.modes]),
        handling_by_dock=handling_by_dock,
        changeovers=changeovers,
        missing_prices=missing_prices,
        last=zeros(docks),
        previous=zeros(count),
        missing_cost=np.zeros(1),
    )


@inlined
def clear_variant(variant: Variant) -> None:
    """Take all trucks off the docks and out of the levels."""
    clear_levels(variant.levels)
    variant.missing_cost[0] = 0
    for dock in range(len(variant.last)):
        variant.last[dock] = NOBODY


@inlined
def leave_behind(trucks: Trucks, variant: Variant, stock: Array, truck: int, deficit: int) -> None:
    """Charge for the units that an outbound truck has overdrawn, and take them off its load."""
    if not deficit:
        return
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        product = trucks.products[entry]
        if stock[product] < 0:
            variant.missing_cost[0] -= stock[product] * variant.missing_prices[truck, product]
            stock[product] = 0
