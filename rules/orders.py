"""A serial schedule generation scheme: from a priority list of all trucks to their stays.

Each truck in turn starts as early as its arrival, its docks, its goods and any variant allow, and
is not moved again. The scheme is known from project scheduling (Kolisch, 1996, "Serial and
parallel resource-constrained project scheduling methods revisited", European Journal of
Operational Research). Unlike there, a truck is only appended to a dock's queue, and never put into
an earlier gap. This module places one truck, and has the scheme for truck handover. That for unit
handover is `place_units` in `rules/departures.py`.

Docks are numbered, and grouped into pools, as `pools.py` says. A variant holds the rules that an
extension adds or changes, as `variants.py` says, and is None without one.
"""

from typing import NamedTuple

from ..runtime.arrays import Array, writable, zeros
from ..runtime.kernels.compiler import helper, inlined
from ..runtime.kernels.sequences import NEVER
from .levels import reserve_levels
from .pools import ANY, ONLY, dock_number, docks_for, may_use
from .trucks import ARRIVAL, CHANGEOVER, DEADLINE, Trucks, add_load, with_cost_of
from .variants import NOBODY, Variant, leave_behind

DOCK, START, END = range(3)  # the columns of `ListScheduler.stays`

# This exceeds the time for which a dock can stand idle, and so separates the tiers of `best_dock`.
_TIER = 1 << 34


class ListScheduler(NamedTuple):
    """A priority list, the stays that follow from it, and working memory for one thread.

    Attributes
    ----------
    order
        The priority list of all trucks.
    pool
        The pool of docks among which each truck chooses.
    stays
        Each truck's DOCK, as the number on its side, and its START and END.
    free
        The time at which each dock can take its next truck.
    stock
        Working memory, with the units at hand of each product.
    queue
        Working memory, for a list of trucks.
    turns
        Working memory for `_park_by_feeders`. It holds for each product how many trucks of `queue`
        have been drawn on, and after that a time for each dock.
    """

    order: Array
    pool: Array
    stays: Array
    free: Array
    stock: Array
    queue: Array
    turns: Array


def scheduler_for(trucks: Trucks) -> ListScheduler:
    """Allocate a scheduler whose trucks are in order of their numbers, and may take any dock."""
    count, products = trucks.units.shape
    docks = sum(trucks.docks) + trucks.mixed_docks
    return ListScheduler(
        order=writable(range(count)),
        pool=zeros(count),
        stays=zeros(count, 3),
        free=zeros(docks),
        stock=zeros(products),
        queue=zeros(count),
        turns=zeros(products + docks),
    )


@inlined
def clear(scheduler: ListScheduler) -> None:
    """Make all docks free from time 0."""
    for dock in range(len(scheduler.free)):
        scheduler.free[dock] = 0


@inlined
def _candidate_docks(trucks: Trucks, scheduler: ListScheduler, truck: int) -> tuple[int, int]:
    """Return the first dock among which the truck chooses, and the one after the last.

    Where docks differ, its pool counts only if that is a single dock at which it is allowed.
    """
    pool = scheduler.pool[truck]
    if len(trucks.allowed) and (pool < ONLY or not trucks.allowed[truck, pool - ONLY]):
        pool = ANY
    return docks_for(trucks, truck, pool)


@inlined
def best_dock(trucks: Trucks, scheduler: ListScheduler, truck: int, ready: int) -> int:
    """Return the dock at which a truck that is ready at this time starts soonest.

    Ties go to its side's own docks, which keeps the mixed ones for both sides, and then to the
    dock that came free last, which wastes the least time.
    """
    receiving_docks, _ = trucks.docks
    first, after = _candidate_docks(trucks, scheduler, truck)
    best = first
    best_rank = NEVER
    for dock in range(first, after):
        is_mixed = 0 <= dock - receiving_docks < trucks.mixed_docks
        wait = scheduler.free[dock] - ready
        # The tiers are free own docks, free mixed docks and busy docks. This loop is hot, so one
        # integer stands for the whole comparison, and `is_mixed` counts as 0 or 1.
        rank_if_free = is_mixed * _TIER - wait
        rank_if_busy = 2 * _TIER + 2 * wait + is_mixed
        rank = rank_if_busy if wait > 0 else rank_if_free
        if rank < best_rank and may_use(trucks, truck, dock):
            best = dock
            best_rank = rank
    return best


@inlined
def park(trucks: Trucks, scheduler: ListScheduler, truck: int, ready: int) -> int:
    """Dock the truck for its least stay, as soon as can be from `ready` on. Returns its end."""
    ready = max(ready, trucks.times[ARRIVAL, truck])
    dock = best_dock(trucks, scheduler, truck, ready)
    return _place(trucks, scheduler, truck, dock, max(ready, scheduler.free[dock]))


@inlined
def _place(trucks: Trucks, scheduler: ListScheduler, truck: int, dock: int, start: int) -> int:
    """Put the truck at this dock from this start on. Returns its end."""
    end = start + trucks.handling[truck]
    scheduler.stays[truck, DOCK] = dock_number(trucks, truck, dock)
    scheduler.stays[truck, START] = start
    scheduler.stays[truck, END] = end
    scheduler.free[dock] = end + trucks.times[CHANGEOVER, truck]
    return int(end)


@inlined
def park_within(
    trucks: Trucks, scheduler: ListScheduler, variant: Variant | None, truck: int, ready: int
) -> int:
    """Dock the truck as `park` does, but by the rules of a variant, if any. Returns its end."""
    if variant is not None:
        ready = max(ready, trucks.times[ARRIVAL, truck])
        if len(variant.handling_by_dock) or len(variant.changeovers):
            return _park_where_it_ends_first(trucks, scheduler, variant, truck, ready)
        ready = max(ready, scheduler.free[best_dock(trucks, scheduler, truck, ready)])
        longer = trucks.handling[truck] - variant.least_handling[truck]
        ready = reserve_levels(variant.levels, truck, ready, longer)
    return park(trucks, scheduler, truck, ready)


@helper
def _park_where_it_ends_first(
    trucks: Trucks, scheduler: ListScheduler, variant: Variant, truck: int, ready: int
) -> int:
    """Dock a truck whose handling or changeover depends on its dock. Returns its end.

    Ties go to the dock that is free last, which wastes the least time. The handling time at that
    dock is written to `trucks.handling`, so a search with a variant needs `trucks` of its own.
    """
    first, after = _candidate_docks(trucks, scheduler, truck)
    best = first
    best_free = 0
    best_end = NEVER
    for dock in range(first, after):
        free = _free_for(scheduler, variant, truck, dock)
        end = max(ready, free) + _handling_at(trucks, variant, truck, dock)
        is_better = end < best_end or (end == best_end and free > best_free)
        if is_better and may_use(trucks, truck, dock):
            best = dock
            best_free = free
            best_end = end
    trucks.handling[truck] = _handling_at(trucks, variant, truck, best)
    longer = trucks.handling[truck] - variant.least_handling[truck]
    start = reserve_levels(variant.levels, truck, max(ready, best_free), longer)
    variant.previous[truck] = variant.last[best]
    variant.last[best] = truck
    return _place(trucks, scheduler, truck, best, start)


@inlined
def _free_for(scheduler: ListScheduler, variant: Variant, truck: int, dock: int) -> int:
    """Return when a dock can take this truck, after the changeover from each earlier one there."""
    free = scheduler.free[dock]
    earlier = variant.last[dock] if len(variant.changeovers) else NOBODY
    while earlier != NOBODY:
        free = max(free, scheduler.stays[earlier, END] + variant.changeovers[earlier, truck])
        earlier = variant.previous[earlier]
    return int(free)


@inlined
def _handling_at(trucks: Trucks, variant: Variant, truck: int, dock: int) -> int:
    """Return the truck's handling time at a dock."""
    if len(variant.handling_by_dock):
        handling = variant.handling_by_dock[truck, dock_number(trucks, truck, dock)]
        if handling > 0:
            return int(handling)
    return int(trucks.handling[truck])


@helper
def make_servable(trucks: Trucks, scheduler: ListScheduler) -> None:
    """Repair the list, so that each outbound truck comes after inbound trucks with its goods.

    Outbound trucks fall back no further than they must, and each side keeps its own order.
    """
    for product in range(len(scheduler.stock)):
        scheduler.stock[product] = trucks.stock[product]
    # The outbound trucks that wait are `scheduler.queue[head:tail]`. The demand of the first of
    # them is already taken off the stock, so it can follow as soon as there is no deficit.
    head = tail = 0
    placed = 0
    deficit = 0
    for position in range(len(scheduler.order)):
        truck = scheduler.order[position]
        if truck < trucks.inbound:
            scheduler.order[placed] = truck
            placed += 1
            deficit += add_load(trucks, scheduler.stock, truck, 1)
        else:
            scheduler.queue[tail] = truck
            tail += 1
            if tail == head + 1:
                deficit += add_load(trucks, scheduler.stock, truck, -1)
        while head < tail and not deficit:
            scheduler.order[placed] = scheduler.queue[head]
            placed += 1
            head += 1
            if head < tail:
                deficit += add_load(trucks, scheduler.stock, scheduler.queue[head], -1)


@helper
def place_full_loads(trucks: Trucks, scheduler: ListScheduler, variant: Variant | None) -> None:
    """Schedule the priority list in turn under truck handover, each truck as early as it can be.

    Goods go first in, first out: an outbound truck waits until the supply covers the demand so
    far. Each outbound truck must come after inbound trucks with its goods, as `make_servable`
    ensures, unless the variant lets units be left behind. It then waits only for the inbound trucks
    that precede it in the list. The result is in `scheduler.stays`.
    """
    clear(scheduler)
    for product in range(len(scheduler.stock)):
        scheduler.stock[product] = trucks.stock[product]
        scheduler.turns[product] = 0
    # `scheduler.queue[:queued]` lists the inbound trucks placed so far. The first `drawn` of them
    # have been drawn on and keep their places. The others are sorted by their ends.
    queued = 0
    drawn = 0
    goods_ready = 0
    for truck in scheduler.order:
        if truck < trucks.inbound:
            end = park_within(trucks, scheduler, variant, truck, 0)
            place = queued
            while place > drawn and scheduler.stays[scheduler.queue[place - 1], END] > end:
                scheduler.queue[place] = scheduler.queue[place - 1]
                place -= 1
            scheduler.queue[place] = truck
            queued += 1
        elif trucks.extra_moving_times.size:
            drawn = max(drawn, _park_by_feeders(trucks, scheduler, variant, truck))
        else:
            deficit = add_load(trucks, scheduler.stock, truck, -1)
            while deficit and drawn < queued:
                source = scheduler.queue[drawn]
                drawn += 1
                deficit += add_load(trucks, scheduler.stock, source, 1)
                goods_ready = max(goods_ready, scheduler.stays[source, END] + trucks.moving_time)
            if variant is not None:  # numba can leave the branch out only if it stands alone
                leave_behind(trucks, variant, scheduler.stock, truck, deficit)
            park_within(trucks, scheduler, variant, truck, goods_ready)


@helper
def _park_by_feeders(
    trucks: Trucks, scheduler: ListScheduler, variant: Variant | None, truck: int
) -> int:
    """Dock an outbound truck where it can start soonest, given moving times by dock.

    Returns how far down `scheduler.queue` its products have been drawn on.
    """
    goods_ready = scheduler.turns[len(scheduler.stock) :]
    drawn = _draw_goods(trucks, scheduler, truck, goods_ready)
    first, after = _candidate_docks(trucks, scheduler, truck)
    best = first
    best_start = NEVER
    for dock in range(first, after):
        number = dock_number(trucks, truck, dock)
        start = max(trucks.times[ARRIVAL, truck], scheduler.free[dock])
        for source_dock in range(len(trucks.extra_moving_times)):
            extra_time = trucks.extra_moving_times[source_dock, number]
            start = max(start, goods_ready[source_dock] + extra_time)
        wastes_less = start == best_start and scheduler.free[dock] > scheduler.free[best]
        if (start < best_start or wastes_less) and trucks.allowed[truck, dock]:
            best = dock
            best_start = start
    # `park_within` chooses from the truck's pool, so narrow that to the best dock for the call.
    pool = scheduler.pool[truck]
    scheduler.pool[truck] = ONLY + best
    park_within(trucks, scheduler, variant, truck, best_start)
    scheduler.pool[truck] = pool
    return drawn


@inlined
def _draw_goods(trucks: Trucks, scheduler: ListScheduler, truck: int, goods_ready: Array) -> int:
    """Take an outbound truck's goods from the queued inbound trucks, first in, first out.

    For each inbound dock, `goods_ready` gets the time at which the goods from there would have
    crossed in the least moving time. Returns how far down the queue the truck's products have been
    drawn on.
    """
    for dock in range(len(trucks.extra_moving_times)):
        goods_ready[dock] = -NEVER
    drawn = 0
    for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
        product = trucks.products[entry]
        missing = trucks.units[truck, product]
        # The first `turn` trucks of the queue have been drawn on for this product. What is left of
        # the last of them, or at first of the opening stock, is in `scheduler.stock`.
        turn = scheduler.turns[product]
        while missing:
            if not scheduler.stock[product]:
                scheduler.stock[product] = trucks.units[scheduler.queue[turn], product]
                turn += 1
                continue
            units = min(missing, scheduler.stock[product])
            missing -= units
            scheduler.stock[product] -= units
            if turn:
                source = scheduler.queue[turn - 1]
                dock = scheduler.stays[source, DOCK]
                crossed = scheduler.stays[source, END] + trucks.moving_time
                goods_ready[dock] = max(goods_ready[dock], crossed)
        scheduler.turns[product] = turn
        drawn = max(drawn, turn)
    return drawn


@helper
def value_of_stays(trucks: Trucks, stays: Array) -> int:
    """Return the objective's value for these stays.

    If they miss deadlines, returns `trucks.worst_value` plus the total time by which they do.
    """
    value = 0
    overrun = 0
    for truck in range(len(stays)):
        value = with_cost_of(trucks, value, truck, stays[truck, END])
        overrun += max(0, stays[truck, END] - trucks.times[DEADLINE, truck])
    return trucks.worst_value + overrun if overrun else value
