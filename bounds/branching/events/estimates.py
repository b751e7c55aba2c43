"""What the trucks placed so far leave to the others, under any options and objective."""

from typing import NamedTuple

from ....rules.orders import ANY, docks_for
from ....rules.trucks import ARRIVAL, DEADLINE, TARGET, WEIGHT, Trucks, add_load, charged, latest
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ..goods import Goods
from ..nodes import Tables
from ..pruning import HEADS, LATER, ROOM, TURNS
from ..room import has_places, has_room


class Estimates(NamedTuple):
    """Scratch, by truck unless it says otherwise."""

    volume: Array  # its units
    by_volume: Array  # each side's trucks, smallest first
    by_target: Array  # the outbound trucks
    start: Array  # it cannot dock sooner
    limit: Array  # it cannot leave later
    time: Array
    members: Array
    free: Array  # [dock]
    turns: Array  # [side, k]: no k + 1 more of its trucks have left sooner
    stock: Array  # [product]
    totals: Array


def estimates_for(trucks: Trucks) -> Estimates:
    (count, products), volume = trucks.units.shape, writable(trucks.units.sum(axis=1))
    sides = range(trucks.inbound), range(trucks.inbound, count)
    return Estimates(
        volume,
        writable([truck for side in sides for truck in sorted(side, key=volume.__getitem__)]),
        writable(sorted(sides[1], key=trucks.times[TARGET].__getitem__)),
        start=zeros(count),
        limit=zeros(count),
        time=zeros(count),
        members=zeros(count),
        free=zeros(sum(trucks.docks) + trucks.mixed_docks),
        turns=zeros(2, count),
        stock=zeros(products),
        totals=zeros(count + 1),
    )


@helper
def may_reach(
    trucks: Trucks,
    tables: Tables,
    goods: Goods,
    view: Estimates,
    free: Array,
    ends: Array,
    lacking: Array,
    now: int,
    value: int,
    most: int,
) -> bool:
    """Raise the unplaced trucks' earliest `ends`, and say whether a value of `most` is left.

    `lacking` gets what the stock does not hold of each outbound truck's load.
    """
    count, placed = len(ends), goods.placed
    for first, after in ((0, trucks.inbound), (trucks.inbound, count)):
        low, high = docks_for(trucks, first, ANY)
        opens = NEVER
        for dock in range(low, high):
            opens = min(opens, free[dock])
        for truck in range(first, after):
            if not placed[truck]:
                start = max(opens, trucks.times[ARRIVAL, truck])
                ends[truck] = max(ends[truck], start + trucks.loads[truck])
                view.start[truck] = ends[truck] - trucks.loads[truck]
    inbound = _take_turns(trucks, tables, placed, view, free, ends, 0)
    _await_goods(trucks, tables, goods, view, ends, lacking, now)
    least = value
    for truck in range(trucks.inbound, count):
        if not placed[truck]:
            if lacking[truck]:
                _await_feeders(trucks, tables, placed, view, ends, truck, lacking[truck])
            view.start[truck] = ends[truck] - trucks.loads[truck]
            least = charged(trucks, least, truck, ends[truck])
    if least > most or not _set_limits(trucks, tables, placed, view, ends, least, most):
        return False
    outbound = _take_turns(trucks, tables, placed, view, free, ends, 1)
    _await_volume(trucks, tables, goods, view, inbound, outbound)
    if _matched(trucks, tables, placed, view, ends, value, least) > most:
        return False
    for group in range(3 if trucks.mixed_docks else 2):
        if not _has_room(trucks, tables, placed, view, free, group):
            return False
    return True


@helper
def _gather(
    trucks: Trucks, placed: Array, view: Estimates, free: Array, group: int
) -> tuple[int, int]:
    """Sort the unplaced trucks and the docks of side 0, side 1 or both. Returns their numbers."""
    first = trucks.inbound if group == 1 else 0
    low, high = docks_for(trucks, first, ANY)
    count = 0
    for truck in range(first, len(placed) if group else trucks.inbound):
        view.members[count] = truck
        count += not placed[truck]
    sort_by(view.members[:count], view.start)
    for dock in range(low, len(free) if group else high):
        rank = dock - low
        while rank and view.free[rank - 1] > free[dock]:
            view.free[rank], rank = view.free[rank - 1], rank - 1
        view.free[rank] = free[dock]
    return count, (len(free) if group else high) - low


@helper
def _take_turns(
    trucks: Trucks,
    tables: Tables,
    placed: Array,
    view: Estimates,
    free: Array,
    ends: Array,
    side: int,
) -> int:
    """Fill in a side's turns: some docks have then shared at least the lightest trucks' work."""
    count, docks = _gather(trucks, placed, view, free, side)
    turns, gap, docks = view.turns[side], trucks.changeover_time, min(docks, count)
    for dock in range(docks):
        view.free[dock] = max(view.free[dock], view.start[view.members[dock]])
    sort_by(view.members[:count], ends)
    turn = work = shortest = 0
    for truck in tables.by_load[trucks.inbound :] if side else tables.by_load[: trucks.inbound]:
        if placed[truck]:
            continue
        job = trucks.loads[truck] + gap
        shortest, work = shortest or job, work + job
        total, shared = work + view.free[0], 1
        while shared < min(docks, turn + 1) and view.free[shared] * shared < total:
            total, shared = total + view.free[shared], shared + 1
        view.totals[turn] = (total + shared - 1) // shared - gap + tables.margins[TURNS]
        turn += 1
    for turn in range(count):  # and no truck is quicker than the lightest
        first = 0
        for dock in range(1, docks):
            first = dock if view.free[dock] < view.free[first] else first
        view.free[first] += shortest
        turns[turn] = max(ends[view.members[turn]], max(view.totals[turn], view.free[first] - gap))
    return count


@inlined
def _await_goods(
    trucks: Trucks,
    tables: Tables,
    goods: Goods,
    view: Estimates,
    ends: Array,
    lacking: Array,
    now: int,
) -> None:
    """What is lacking just before an inbound truck's goods are to be had is loaded after that."""
    stock, sources, count = view.stock, view.members, 0
    copy(stock, goods.stock)
    for truck in range(trucks.inbound):
        if not goods.placed[truck] or (trucks.truck_handover and ends[truck] > now):
            view.time[truck] = ends[truck] if trucks.truck_handover else view.start[truck]
            sources[count], count = truck, count + 1
            if goods.placed[truck]:
                add_load(trucks, stock, truck, -1)
    sort_by(sources[:count], view.time)
    waiting, left, short = view.totals, 0, view.limit
    for truck in range(trucks.inbound, len(ends)):
        lacking[truck] = short[truck] = 0
        for entry in range(
            trucks.product_starts[truck],
            0 if goods.placed[truck] else trucks.product_starts[truck + 1],
        ):
            product = trucks.products[entry]
            lacking[truck] += max(0, trucks.units[truck, product] - goods.stock[product])
            short[truck] += max(0, trucks.units[truck, product] - stock[product])
        waiting[left] = truck
        left += short[truck] > 0
    for source in sources[:count]:
        crossed, kept = view.time[source] + trucks.moving_time + tables.margins[HEADS], 0
        for truck in waiting[:left]:
            work = trucks.loads[truck] if trucks.truck_handover else short[truck]
            ends[truck] = max(ends[truck], crossed + work)
            for entry in range(trucks.product_starts[source], trucks.product_starts[source + 1]):
                product = trucks.products[entry]
                missing = max(0, trucks.units[truck, product] - stock[product])
                short[truck] -= min(missing, trucks.units[source, product])
            waiting[kept] = truck
            kept += short[truck] > 0
        left = kept
        if not left:
            break
        add_load(trucks, stock, source, 1)


@inlined
def _await_feeders(
    trucks: Trucks,
    tables: Tables,
    placed: Array,
    view: Estimates,
    ends: Array,
    truck: int,
    lacking: int,
) -> None:
    """Until q more inbound trucks have come, at most its q − 1 best unplaced feeders help."""
    turn, docks, target = 0, trucks.docks[0] + trucks.mixed_docks, truck - trucks.inbound
    crossing = trucks.moving_time + tables.margins[LATER]
    for source in tables.feeders[target]:
        if lacking <= 0:
            break
        if placed[source]:
            continue
        if trucks.truck_handover:
            ends[truck] = max(ends[truck], view.turns[0, turn] + crossing + trucks.loads[truck])
        elif turn >= docks:
            start = view.turns[0, turn - docks] + trucks.changeover_time
            ends[truck] = max(ends[truck], start + crossing + lacking)
        lacking, turn = lacking - tables.common[source, target], turn + 1


@inlined
def _await_volume(
    trucks: Trucks, tables: Tables, goods: Goods, view: Estimates, inbound: int, outbound: int
) -> None:
    """The k-th outbound truck needs as many inbound ones as hold the k smallest loads."""
    shortest = held = emptied = turn = 0
    for truck in tables.by_load[trucks.inbound :]:
        if trucks.truck_handover and not (shortest or goods.placed[truck]):
            shortest = trucks.loads[truck]
    for units in goods.stock:
        held += units
    largest = trucks.inbound - 1
    for truck in view.by_volume[trucks.inbound :]:
        if goods.placed[truck]:
            continue
        held, turn = held - view.volume[truck], turn + 1
        while held < 0:
            if not goods.placed[view.by_volume[largest]]:
                held, emptied = held + view.volume[view.by_volume[largest]], emptied + 1
            largest -= 1
        takes_all = turn == outbound and trucks.all_crosses
        if takes_all:
            emptied = inbound
        if emptied and (trucks.truck_handover or takes_all):
            ready = view.turns[0, emptied - 1] + trucks.moving_time + tables.margins[TURNS]
            view.turns[1, turn - 1] = max(view.turns[1, turn - 1], ready + shortest)


@inlined
def _matched(
    trucks: Trucks,
    tables: Tables,
    placed: Array,
    view: Estimates,
    ends: Array,
    value: int,
    least: int,
) -> int:
    """A bound on the value: at the least weight, the k-th departure meets the k-th target."""
    turn = late = alone = 0
    lightest = NEVER
    for truck in view.by_target:
        if not placed[truck]:
            target, weight = trucks.times[TARGET, truck], trucks.times[WEIGHT, truck]
            if weight:
                lightest, excess = min(lightest, weight), max(0, view.turns[1, turn] - target)
                late = late + excess if trucks.is_sum else max(late, excess)
                alone, turn = alone + max(0, ends[truck] - target), turn + 1
    if trucks.is_sum:
        return least + lightest * max(0, late - alone) if turn else least
    return max(value, late)


@inlined
def _set_limits(
    trucks: Trucks,
    tables: Tables,
    placed: Array,
    view: Estimates,
    ends: Array,
    value: int,
    most: int,
) -> bool:
    """If all crosses, an inbound truck's goods leave on a waiting truck that can use some."""
    for truck in range(len(ends) - 1, -1, -1):
        if placed[truck]:
            continue
        limit = latest(trucks, truck, ends[truck], value, most)
        if truck < trucks.inbound and trucks.all_crosses:
            needed = -1
            for taker in range(trucks.inbound, len(ends)):
                if not placed[taker] and tables.common[truck, taker - trucks.inbound]:
                    needed = max(
                        needed, view.limit[taker] - trucks.truck_handover * trucks.loads[taker]
                    )
            limit = min(trucks.times[DEADLINE, truck], needed - trucks.moving_time)
        view.limit[truck] = limit - tables.margins[ROOM] * (truck >= trucks.inbound)
        if ends[truck] > view.limit[truck]:
            return False
    return True


@inlined
def _has_room(
    trucks: Trucks, tables: Tables, placed: Array, view: Estimates, free: Array, group: int
) -> bool:
    """Whether the unplaced trucks of side 0, side 1 or both fit their docks by their limits."""
    count, docks = _gather(trucks, placed, view, free, group)
    waiting, gap, end = view.members[:count], trucks.changeover_time, 0
    if not has_room(
        trucks.loads, gap, waiting, view.start, view.limit, 0, view.free[:docks], False
    ):
        return False
    for truck in waiting:
        end = max(end, view.limit[truck])
    if group == 2 or not count:
        return True
    docks = min(docks, count)
    for dock in range(docks):
        view.free[dock] = max(view.free[dock], view.start[view.members[0]])
    side = tables.by_load[trucks.inbound :] if group else tables.by_load[: trucks.inbound]
    return has_places(trucks, tables, side, placed, view.free[:docks], end, view.totals)
