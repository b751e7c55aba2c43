"""Time windows and lower bounds at a node of the event tree, under any options and objective.

This is constraint propagation on the unplaced trucks, in one pass:

1. Heads. Each truck gets an earliest departure from its arrival, its docks and its goods. The
   objective never falls when a truck leaves later, so these departures bound it.
2. Deadlines. Each truck gets a latest departure from its own deadline and from the cutoff.
3. Positional bounds. The k-th departure of a side is bounded whichever truck it belongs to, and
   these bounds are matched with the sorted *targets*, which are the times from which a departure
   costs anything. That gives a second bound on the objective.
4. Energetic reasoning. The trucks' work must fit on the docks within those windows.

For such techniques in general, see Baptiste, Le Pape and Nuijten (2001), "Constraint-Based
Scheduling", Kluwer. The rules on goods are our own. Each function says why its rule is valid.
"""

from typing import NamedTuple

from ....rules.pools import ANY, docks_for
from ....rules.trucks import (
    ARRIVAL,
    DEADLINE,
    TARGET,
    WEIGHT,
    Trucks,
    add_load,
    latest,
    with_cost_of,
)
from ....runtime.arrays import Array, writable, zeros
from ....runtime.kernels.compiler import helper, inlined
from ....runtime.kernels.sequences import NEVER, copy, sort_by
from ..capacity import has_places, has_time_for
from ..goods import Goods
from ..nodes import Tables
from ..pruning import CAPACITY, FEEDERS, HEADS, TURNS

_INBOUND, _OUTBOUND, _BOTH_SIDES = range(3)  # the groups of trucks that share a set of docks


class Estimates(NamedTuple):
    """The tables and the scratch that `may_reach` needs.

    Some arrays serve two purposes, because numba copies the header of every array at every call.

    Attributes
    ----------
    volume
        The number of units that each truck brings or takes.
    by_volume
        The inbound trucks and then the outbound ones, each by rising volume.
    by_target
        The outbound trucks by rising target.
    earliest_start, latest_end
        The time window of each unplaced truck.
    sort_keys
        Scratch for a time by which trucks are sorted.
    members
        Scratch for a list of trucks.
    free
        Scratch for the times at which the docks of one group come free.
    kth_departure
        By [side, k], a time before which no k + 1 of the side's unplaced trucks can have left.
    stock
        Scratch for the units of each product.
    totals
        Scratch for one integer more than there are trucks.
    """

    volume: Array
    by_volume: Array
    by_target: Array
    earliest_start: Array
    latest_end: Array
    sort_keys: Array
    members: Array
    free: Array
    kth_departure: Array
    stock: Array
    totals: Array


def estimates_for(trucks: Trucks) -> Estimates:
    """Compute the tables of an instance, and allocate the scratch."""
    count, products = trucks.units.shape
    volume = writable(trucks.units.sum(axis=1))
    inbound = range(trucks.inbound)
    outbound = range(trucks.inbound, count)
    inbound_by_volume = sorted(inbound, key=lambda truck: volume[truck])
    outbound_by_volume = sorted(outbound, key=lambda truck: volume[truck])
    return Estimates(
        volume=volume,
        by_volume=writable(inbound_by_volume + outbound_by_volume),
        by_target=writable(sorted(outbound, key=lambda truck: trucks.times[TARGET, truck])),
        earliest_start=zeros(count),
        latest_end=zeros(count),
        sort_keys=zeros(count),
        members=zeros(count),
        free=zeros(sum(trucks.docks) + trucks.mixed_docks),
        kth_departure=zeros(2, count),
        stock=zeros(products),
        totals=zeros(count + 1),
    )


@helper
def may_reach(
    trucks: Trucks,
    tables: Tables,
    goods: Goods,
    estimates: Estimates,
    free: Array,
    ends: Array,
    lacking: Array,
    now: int,
    value: int,
    cutoff: int,
) -> bool:
    """Raise the unplaced trucks' earliest departures in `ends`, and test the node.

    The node's docks come free at the times `free`, its last event is at `now`, and its placed
    trucks cost `value`. `lacking` is filled with the units of each outbound truck's load that
    `goods.stock` does not hold. Returns False only if no completion has a value up to `cutoff`.
    """
    placed = goods.placed
    _wait_for_docks(trucks, placed, estimates, free, ends)
    inbound = _bound_kth_departures(trucks, tables, placed, estimates, free, ends, _INBOUND)
    _wait_for_goods(trucks, tables, goods, estimates, ends, lacking, now)
    bound = value
    for truck in range(trucks.inbound, len(ends)):
        if placed[truck]:
            continue
        if lacking[truck] > 0:
            _wait_for_feeders(trucks, tables, placed, estimates, ends, truck, lacking[truck])
        estimates.earliest_start[truck] = ends[truck] - trucks.handling[truck]
        bound = with_cost_of(trucks, bound, truck, ends[truck])
    if bound > cutoff:
        return False

    if not _set_latest_ends(trucks, tables, placed, estimates, ends, bound, cutoff):
        return False

    outbound = _bound_kth_departures(trucks, tables, placed, estimates, free, ends, _OUTBOUND)
    _wait_for_volume(trucks, tables, goods, estimates, inbound, outbound)
    if _matching_bound(trucks, placed, estimates, ends, value, bound) > cutoff:
        return False

    last_group = _BOTH_SIDES if trucks.mixed_docks else _OUTBOUND
    for group in range(last_group + 1):
        if not _has_capacity(trucks, tables, placed, estimates, free, group):
            return False
    return True


@inlined
def _wait_for_docks(
    trucks: Trucks, placed: Array, estimates: Estimates, free: Array, ends: Array
) -> None:
    """Let no unplaced truck start before it arrives, or before a dock of its side is free."""
    for first, after in ((0, trucks.inbound), (trucks.inbound, len(ends))):
        first_dock, after_dock = docks_for(trucks, first, ANY)
        first_free = NEVER
        for dock in range(first_dock, after_dock):
            first_free = min(first_free, free[dock])
        for truck in range(first, after):
            if not placed[truck]:
                start = max(first_free, trucks.times[ARRIVAL, truck])
                ends[truck] = max(ends[truck], start + trucks.handling[truck])
                estimates.earliest_start[truck] = ends[truck] - trucks.handling[truck]


@helper
def _gather_group(
    trucks: Trucks, placed: Array, estimates: Estimates, free: Array, group: int
) -> tuple[int, int]:
    """List a group's unplaced trucks by earliest start, and its docks' free times in rising order.

    They go to `estimates.members` and `estimates.free`. Returns the numbers of trucks and of docks.
    """
    first = trucks.inbound if group == _OUTBOUND else 0
    after = trucks.inbound if group == _INBOUND else len(placed)
    count = 0
    for truck in range(first, after):
        estimates.members[count] = truck
        count += not placed[truck]  # keeps only unplaced trucks, without a branch
    sort_by(estimates.members[:count], estimates.earliest_start)

    first_dock, after_dock = docks_for(trucks, first, ANY)
    if group != _INBOUND:
        after_dock = len(free)
    for dock in range(first_dock, after_dock):
        rank = dock - first_dock
        while rank > 0 and estimates.free[rank - 1] > free[dock]:
            estimates.free[rank] = estimates.free[rank - 1]
            rank -= 1
        estimates.free[rank] = free[dock]
    return count, after_dock - first_dock


@helper
def _bound_kth_departures(
    trucks: Trucks,
    tables: Tables,
    placed: Array,
    estimates: Estimates,
    free: Array,
    ends: Array,
    side: int,
) -> int:
    """Fill in `kth_departure` for one side. Returns the number of its unplaced trucks.

    The k-th departure is no sooner than the k-th of the trucks' earliest departures, nor than the
    docks can share the work of the k shortest jobs, nor than they can serve k copies of the
    shortest job. A job is a stay and one changeover.
    """
    count, docks = _gather_group(trucks, placed, estimates, free, side)
    docks = min(docks, count)
    changeover = trucks.changeover_time
    members = estimates.members
    opens = estimates.free
    # The k-th dock to begin work does so no sooner than the k-th truck can start.
    for dock in range(docks):
        opens[dock] = max(opens[dock], estimates.earliest_start[members[dock]])
    sort_by(members[:count], ends)

    split = trucks.inbound
    by_stay = tables.by_load[:split] if side == _INBOUND else tables.by_load[split:]
    workload_bounds = estimates.totals
    shortest_job = 0
    work = 0
    k = 0
    for truck in by_stay:
        if placed[truck]:
            continue
        job = trucks.handling[truck] + changeover
        if shortest_job == 0:
            shortest_job = job
        work += job
        # One more dock helps as long as it opens before the others would be done, on average.
        total = work + opens[0]
        used = 1
        while used < min(docks, k + 1) and opens[used] * used < total:
            total += opens[used]
            used += 1
        mean_end = (total + used - 1) // used  # rounded up
        workload_bounds[k] = mean_end - changeover + tables.margins[TURNS]
        k += 1

    for k in range(count):
        first_free = 0
        for dock in range(1, docks):
            if opens[dock] < opens[first_free]:
                first_free = dock
        opens[first_free] += shortest_job
        by_docks = max(workload_bounds[k], opens[first_free] - changeover)
        estimates.kth_departure[side, k] = max(ends[members[k]], by_docks)
    return count


@inlined
def _wait_for_goods(
    trucks: Trucks,
    tables: Tables,
    goods: Goods,
    estimates: Estimates,
    ends: Array,
    lacking: Array,
    now: int,
) -> None:
    """Fill in `lacking`, and raise the outbound departures by the times at which goods can come.

    The inbound trucks are swept in order of the earliest time at which their goods are available.
    What an outbound truck is still short of just before such a time, it must load after that time
    and the moving time. Under truck handover, its entire stay comes after that.
    """
    stock = estimates.stock
    source_count = _list_future_sources(trucks, goods, estimates, ends, now)

    # These two arrays are not in use yet. Trucks are kept in the list by adding a comparison to its
    # length, which avoids a branch in these hot loops.
    short_trucks = estimates.totals
    shortage = estimates.latest_end
    short_count = 0
    for truck in range(trucks.inbound, len(ends)):
        lacking[truck] = 0
        shortage[truck] = 0
        if goods.placed[truck]:
            continue
        for entry in range(trucks.product_starts[truck], trucks.product_starts[truck + 1]):
            product = trucks.products[entry]
            lacking[truck] += max(0, trucks.units[truck, product] - goods.stock[product])
            shortage[truck] += max(0, trucks.units[truck, product] - stock[product])
        short_trucks[short_count] = truck
        short_count += shortage[truck] > 0

    for source in estimates.members[:source_count]:
        available = estimates.sort_keys[source] + trucks.moving_time + tables.margins[HEADS]
        still_short = 0
        for truck in short_trucks[:short_count]:
            work = trucks.handling[truck] if trucks.truck_handover else shortage[truck]
            ends[truck] = max(ends[truck], available + work)
            for entry in range(trucks.product_starts[source], trucks.product_starts[source + 1]):
                product = trucks.products[entry]
                missing = max(0, trucks.units[truck, product] - stock[product])
                shortage[truck] -= min(missing, trucks.units[source, product])
            short_trucks[still_short] = truck
            still_short += shortage[truck] > 0
        short_count = still_short
        if short_count == 0:
            break
        add_load(trucks, stock, source, 1)


@inlined
def _list_future_sources(
    trucks: Trucks, goods: Goods, estimates: Estimates, ends: Array, now: int
) -> int:
    """List the inbound trucks whose goods are yet to come, in order of time. Returns their number.

    They go to `estimates.members`, and their times to `sort_keys`. `estimates.stock` becomes the
    stock without them.
    """
    copy(estimates.stock, goods.stock)
    count = 0
    for truck in range(trucks.inbound):
        if goods.placed[truck]:
            if not trucks.truck_handover or ends[truck] <= now:
                continue
            add_load(trucks, estimates.stock, truck, -1)
        if trucks.truck_handover:
            estimates.sort_keys[truck] = ends[truck]
        else:
            estimates.sort_keys[truck] = estimates.earliest_start[truck]
        estimates.members[count] = truck
        count += 1
    sort_by(estimates.members[:count], estimates.sort_keys)
    return count


@inlined
def _wait_for_feeders(
    trucks: Trucks,
    tables: Tables,
    placed: Array,
    estimates: Estimates,
    ends: Array,
    truck: int,
    lacking: int,
) -> None:
    """Raise the departure of an outbound truck by the number of inbound trucks that it needs.

    Any k unplaced inbound trucks give it no more than its k best unplaced feeders could. What it
    lacks even then, it loads after one more inbound truck has come.
    """
    outbound_number = truck - trucks.inbound
    docks = trucks.docks[_INBOUND] + trucks.mixed_docks
    moving_time = trucks.moving_time + tables.margins[FEEDERS]
    k = 0
    for source in tables.feeders[outbound_number]:
        if lacking <= 0:
            break
        if placed[source]:
            continue
        if trucks.truck_handover:
            unloaded = estimates.kth_departure[_INBOUND, k]
            ends[truck] = max(ends[truck], unloaded + moving_time + trucks.handling[truck])
        elif k >= docks:
            # With more trucks than docks, the next one starts only after another has left.
            start = estimates.kth_departure[_INBOUND, k - docks] + trucks.changeover_time
            ends[truck] = max(ends[truck], start + moving_time + lacking)
        lacking -= tables.common_units[source, outbound_number]
        k += 1


@inlined
def _wait_for_volume(
    trucks: Trucks, tables: Tables, goods: Goods, estimates: Estimates, inbound: int, outbound: int
) -> None:
    """Raise the outbound `kth_departure` by the volume of goods that must have come by then.

    The first k outbound trucks take at least the k smallest volumes, so they need at least as
    many inbound trucks as would supply that volume, largest first. Under unit handover those need
    not have left, so the rule then applies only to the last departure, and only if all goods cross.
    `inbound` and `outbound` are the numbers of unplaced trucks.
    """
    shortest_stay = 0  # the least time that a truck stays once its goods have come
    if trucks.truck_handover:
        for truck in tables.by_load[trucks.inbound :]:
            if shortest_stay == 0 and not goods.placed[truck]:
                shortest_stay = trucks.handling[truck]
    units_left = 0
    for units in goods.stock:
        units_left += units

    kth_departure = estimates.kth_departure
    source_rank = trucks.inbound - 1  # of the largest inbound truck that is not yet counted
    sources = 0
    k = 0
    for truck in estimates.by_volume[trucks.inbound :]:
        if goods.placed[truck]:
            continue
        units_left -= estimates.volume[truck]
        while units_left < 0:
            source = estimates.by_volume[source_rank]
            source_rank -= 1
            if not goods.placed[source]:
                units_left += estimates.volume[source]
                sources += 1
        needs_all = k == outbound - 1 and trucks.all_crosses
        if needs_all:
            sources = inbound
        if sources > 0 and (trucks.truck_handover or needs_all):
            unloaded = kth_departure[_INBOUND, sources - 1]
            ready = unloaded + trucks.moving_time + tables.margins[TURNS]
            kth_departure[_OUTBOUND, k] = max(kth_departure[_OUTBOUND, k], ready + shortest_stay)
        k += 1


@inlined
def _matching_bound(
    trucks: Trucks, placed: Array, estimates: Estimates, ends: Array, value: int, bound: int
) -> int:
    """Return a lower bound on the objective from matching departures with targets.

    Both total and maximum tardiness are least if the k-th departure gets the k-th target. For a
    sum, `bound` already charges each truck at its own earliest departure, and any further tardiness
    costs at least the least weight. `value` is the cost of the placed trucks alone.
    """
    matched_tardiness = 0
    own_tardiness = 0
    least_weight = NEVER
    k = 0
    for truck in estimates.by_target:
        weight = trucks.times[WEIGHT, truck]
        if placed[truck] or weight == 0:
            continue
        target = trucks.times[TARGET, truck]
        tardiness = max(0, estimates.kth_departure[_OUTBOUND, k] - target)
        if trucks.is_sum:
            matched_tardiness += tardiness
        else:
            matched_tardiness = max(matched_tardiness, tardiness)
        own_tardiness += max(0, ends[truck] - target)
        least_weight = min(least_weight, weight)
        k += 1

    if not trucks.is_sum:
        return max(value, matched_tardiness)
    if k == 0:
        return bound
    return bound + least_weight * max(0, matched_tardiness - own_tardiness)


@inlined
def _set_latest_ends(
    trucks: Trucks,
    tables: Tables,
    placed: Array,
    estimates: Estimates,
    ends: Array,
    bound: int,
    cutoff: int,
) -> bool:
    """Fill in `latest_end`, given that the departures in `ends` have the value `bound`.

    Returns False if some truck's time window is empty.
    """
    # The outbound trucks go first, as the inbound ones depend on them.
    for truck in range(len(ends) - 1, -1, -1):
        if placed[truck]:
            continue
        latest_end = latest(trucks, truck, ends[truck], bound, cutoff)
        if truck >= trucks.inbound:
            latest_end -= tables.margins[CAPACITY]
        elif trucks.all_crosses:
            # Its goods must cross before their last use. No placed outbound truck can take them, as
            # that truck's event is earlier.
            needed_by = _last_use_of_goods(trucks, tables, placed, estimates, truck)
            latest_end = min(trucks.times[DEADLINE, truck], needed_by - trucks.moving_time)
        estimates.latest_end[truck] = latest_end
        if ends[truck] > latest_end:
            return False
    return True


@inlined
def _last_use_of_goods(
    trucks: Trucks, tables: Tables, placed: Array, estimates: Estimates, source: int
) -> int:
    """Return the last time at which an unplaced outbound truck can take goods from this source.

    That is −1 if none has a product in common with it.
    """
    last_use = -1
    for truck in range(trucks.inbound, len(placed)):
        if not placed[truck] and tables.common_units[source, truck - trucks.inbound]:
            time = estimates.latest_end[truck]
            if trucks.truck_handover:
                time -= trucks.handling[truck]
            last_use = max(last_use, time)
    return last_use


@inlined
def _has_capacity(
    trucks: Trucks, tables: Tables, placed: Array, estimates: Estimates, free: Array, group: int
) -> bool:
    """Test whether a group's unplaced trucks can fit on its docks within their time windows.

    Their work is tested, and for a single side also their number. Returns False if they cannot fit.
    """
    count, docks = _gather_group(trucks, placed, estimates, free, group)
    waiting = estimates.members[:count]
    starts = estimates.earliest_start
    ends = estimates.latest_end
    opens = estimates.free
    changeover = trucks.changeover_time
    if not has_time_for(
        trucks.handling, changeover, waiting, starts, ends, 0, opens[:docks], False
    ):
        return False
    if group == _BOTH_SIDES or count == 0:
        return True

    last_end = 0
    for truck in waiting:
        last_end = max(last_end, ends[truck])
    docks = min(docks, count)
    for dock in range(docks):
        opens[dock] = max(opens[dock], starts[waiting[0]])
    split = trucks.inbound
    by_stay = tables.by_load[:split] if group == _INBOUND else tables.by_load[split:]
    return has_places(trucks, tables, by_stay, placed, opens[:docks], last_end, estimates.totals)
