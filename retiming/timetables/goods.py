"""Transfers for stays whose times are fixed, or the reason why there are none.

By any instant, the outbound trucks must have loaded some units, and only so many can have crossed.
Whether those suffice is a maximum flow problem, whose minimum cut names the trucks and products
that are short. Under truck handover with one moving time, passing that test at every instant is
enough. With moving times by dock, each product is a transportation problem. Under unit handover the
instants interact, as a truck unloads in one order for all of them, and `retiming/lp.py` decides.
"""

import itertools

import numpy as np

from ...instances.queries import stock_of
from ...rules.stays import whole_truck_schedule
from ...runtime.arrays import Array, Ints
from ...runtime.budget import Budget, UnsettledError
from ...runtime.max_flow import maximum_flow
from ...schedules import Schedule, Transfer, Violation
from ...schedules.assembly import STOCK
from ..lp import route_stays
from .stays import FixedStays, first_misfit, listed

NO_TRANSFERS = "no-transfers-fit"

Transfers = tuple[Transfer, ...]


def shortage(stays: FixedStays) -> Violation | None:
    """Return the first instant by which more must be loaded than can have crossed, if any.

    With moving times by dock, this takes the least of them.
    """
    instance = stays.instance
    inbound_start, outbound_start = np.split(stays.start, [stays.inbound])
    inbound_end, outbound_end = np.split(stays.end, [stays.inbound])
    if instance.handover == "truck":
        times = outbound_start
    else:
        times = np.append(inbound_start + instance.moving_time, outbound_end)

    for time in np.unique(times).tolist():
        unloaded_by = time - instance.moving_time
        if instance.handover == "truck":
            crossed = np.where(inbound_end <= unloaded_by, instance.inbound_loads, 0)
            loaded = np.where(outbound_start <= time, instance.outbound_loads, 0)
        else:
            crossed = (unloaded_by - inbound_start).clip(0, instance.inbound_loads)
            loaded = (instance.outbound_loads - (outbound_end - time).clip(0)).clip(0)
        short = _short_products(stays, crossed, loaded)
        # One product that is short by itself makes the plainest reason.
        single_products = [np.array([product]) for product in short]
        for products in [*single_products, short]:
            message = _shortage_of(stays, time, products, crossed, loaded)
            if message:
                return Violation(NO_TRANSFERS, message)
    return None


def _short_products(stays: FixedStays, crossed: Ints, loaded: Ints) -> Ints:
    """Return a set of products that is short, if the trucks have handled this many units each.

    The nodes of the network are the trucks, and after those the products.
    """
    instance = stays.instance
    trucks = len(stays.start)
    sources, brought = np.nonzero(instance.supply)
    targets, wanted = np.nonzero(instance.demand)
    flow = maximum_flow(
        held=np.concatenate([crossed, 0 * loaded, stock_of(instance)]),
        needed=np.concatenate([0 * crossed, loaded, 0 * stock_of(instance)]),
        tails=np.append(sources, trucks + wanted),
        heads=np.append(trucks + brought, stays.inbound + targets),
        capacities=np.append(instance.supply[sources, brought], instance.demand[targets, wanted]),
    )
    return np.flatnonzero(flow.is_short[trucks:])


def _shortage_of(stays: FixedStays, time: int, products: Ints, crossed: Ints, loaded: Ints) -> str:
    """Say by how much these products are short at this time. Return no text if they are not.

    In the best case, they are the first that each truck unloads, and the last that it loads.
    """
    instance = stays.instance
    other_goods = instance.outbound_loads - instance.demand[:, products].sum(axis=1)
    needs = (loaded - other_goods).clip(0)
    unloaded = np.minimum(crossed, instance.supply[:, products].sum(axis=1))
    available = int(unloaded.sum() + stock_of(instance)[products].sum())
    if needs.sum() <= available:
        return ""
    need = _need(stays, np.flatnonzero(needs), int(needs.sum()), products)
    source = "can have crossed or be in stock" if instance.stock else "can have crossed"
    return f"{need} by {time}, and {_only(available)} {source}."


def _need(stays: FixedStays, outbound: Ints, units: int, products: Array) -> str:
    """Say that these outbound trucks need this many units of these products."""
    verb = "needs" if len(outbound) == 1 else "need"
    goods = listed([stays.instance.products[product] for product in products])
    return f"{stays.names(stays.inbound + outbound)} {verb} {units} of {goods}"


def _only(units: int) -> str:
    """Return a number of units that is too small, in words."""
    return f"only {units}" if units else "none"


def transfers_at(stays: FixedStays, docks: Ints, budget: Budget) -> Transfers | Violation:
    """Return transfers for stays at these docks that have no `shortage`, or why there are none.

    Raises `OutOfTimeError` or `UnsettledError` if that stays open.
    """
    rows = stays.rows(docks)
    if stays.instance.handover == "unit":
        return _by_the_unit(stays, rows, budget)
    if stays.instance.moving_times:
        return _by_transportation(stays, rows)
    return whole_truck_schedule(stays.instance, rows).transfers


def _by_transportation(stays: FixedStays, rows: Ints) -> Transfers | Violation:
    """Route each product between the trucks whose docks are near enough for their times."""
    instance = stays.instance
    inbound, outbound = np.split(rows, [stays.inbound])
    moving_times = np.array(instance.moving_times)[np.ix_(inbound[:, 0], outbound[:, 0])]
    is_in_time = inbound[:, 2, None] + moving_times <= outbound[:, 1]
    # The stock is one more source, after the inbound trucks, and is always in time.
    is_in_time = np.vstack([is_in_time, np.ones(len(outbound), bool)])
    supplies = np.vstack([instance.supply, stock_of(instance)])

    lots = []
    for product, (held, needed) in enumerate(zip(supplies.T, instance.demand.T, strict=True)):
        sources, targets = np.nonzero(is_in_time & np.outer(held > 0, needed > 0))
        flow = maximum_flow(
            held=np.append(held, 0 * needed),
            needed=np.append(0 * held, needed),
            tails=sources,
            heads=len(held) + targets,
            capacities=held[sources] + 1,  # so that no minimum cut passes through these arcs
        )
        short = np.flatnonzero(flow.is_short[len(held) :])
        if len(short):
            available = int(held[is_in_time[:, short].any(axis=1)].sum())
            need = _need(stays, short, int(needed[short].sum()), np.array([product]))
            message = f"{need}, and {_only(available)} can cross in time between these docks."
            return Violation(NO_TRANSFERS, message)
        for arc in np.flatnonzero(flow.units).tolist():
            source = STOCK if sources[arc] == stays.inbound else int(sources[arc])
            lots.append((source, int(targets[arc]), product, int(flow.units[arc])))
    return whole_truck_schedule(instance, rows, lots).transfers


def _by_the_unit(stays: FixedStays, rows: Ints, budget: Budget) -> Transfers | Violation:
    """Route the goods under unit handover.

    Nothing is lost if each inbound truck unloads at once, and each outbound truck loads last.
    """
    instance = stays.instance
    work = rows.copy()
    inbound, outbound = np.split(work, [stays.inbound])  # views, through which `work` changes
    inbound[:, 2] = inbound[:, 1] + instance.inbound_loads
    outbound[:, 1] = outbound[:, 2] - instance.outbound_loads
    try:
        schedule = route_stays(instance, work, budget)
    except UnsettledError:  # the LP is too large
        schedule = _by_local_search(stays, work, budget)
    if schedule:
        return schedule.transfers

    by_departure = np.argsort(outbound[:, 2], kind="stable")

    def are_served(count: int) -> bool:
        served = by_departure[:count]
        fewer = instance.replace(
            demand=instance.demand[served],
            outbound_trucks=None,
            outbound_times=None,
            objective="makespan",
            surplus=True,
        )
        return route_stays(fewer, np.vstack([inbound, outbound[served]]), budget) is not None

    trucks = stays.inbound + by_departure[: first_misfit(len(outbound), are_served)]
    return Violation(
        NO_TRANSFERS,
        f"No order of unloading lets {stays.names(trucks)} have all their goods in time. The last "
        f"of them, {stays.names(trucks[-1:])}, leaves at {stays.end[trucks[-1]]}.",
    )


def _by_local_search(stays: FixedStays, work: Ints, budget: Budget) -> Schedule:
    """Look for a routing until the time is over. This can find one, but cannot rule one out."""
    # These load numba.
    from ...rules.trucks import trucks_of
    from ...runtime.kernels.randomness import stream
    from ..exchange import exchange, handled_rows, handling_for
    from ..lots import schedule_from_stock
    from ..settling import NOISES, tries_per_burst
    from ..timeline import timeline

    trucks = trucks_of(stays.instance)
    handling = handling_for(trucks, timeline(stays.instance, work))
    noises = itertools.cycle(NOISES)
    rng = stream(0, 0)
    while not exchange(trucks, handling, tries_per_burst(trucks), next(noises), rng):
        budget.check()
    return schedule_from_stock(stays.instance, work, handled_rows(handling))
