"""A short schedule for given dock queues in milliseconds, with no proof that it is the shortest.

An exponential search finds the least makespan at which the queues pass the shortfall test of
`rules/shortfall.py`. The local search of `exchange.py` then looks for a routing. The functions are
generators that yield often, so that a large instance keeps no thread for long.
"""

from collections.abc import Callable, Generator

from ..instances import Instance
from ..instances.queries import value_of
from ..rules.docks import set_windows
from ..rules.orders import END
from ..rules.shortfall import Inventory, inventory_for, shortfall
from ..rules.stays import whole_truck_schedule
from ..rules.trucks import Trucks
from ..runtime.arrays import Array, writable, zeros
from ..runtime.budget import Budget
from ..runtime.kernels.compiler import kernel
from ..runtime.kernels.sequences import sort_by
from ..schedules import Schedule
from ..schedules.incumbent import Incumbent
from .exchange import exchange, handled_rows, handling_for
from .lots import schedule_from_stock
from .lp import route_stays
from .timeline import timeline

_STRIDE_GROWTH = 4  # the factor by which each stride of the exponential search exceeds the last

# The noise of each burst of exchanges: mostly low, and at times high to leave a local optimum.
NOISES = (0.02, 0.02, 0.02, 0.02, 1.0, 0.1, 0.02, 0.02) * 2
# A burst has this many tries, and this many more for each product of each truck.
_TRIES_PER_BURST = 300
_TRIES_PER_LOAD = 4


def least_makespan(
    trucks: Trucks, plan: Array, low: int, high: int | None = None
) -> Generator[None, None, int]:
    """Return the least makespan, from `low` on, at which a plan passes the shortfall test.

    If `high` is given, the plan must pass there. For a plan that cannot keep the deadlines, the
    result is above `trucks.worst_value`.
    """
    inventory = inventory_for(trucks)
    events = zeros(len(trucks.handling))
    order = writable(range(len(trucks.handling)))
    stride = 1
    while high is None or low < high:
        if high is None:
            if low > trucks.worst_value and not trucks.is_plain:
                return low
            trial = low + stride - 1
        else:
            # Stride down from the makespan that passes, until bisection takes the shorter step.
            trial = max(high - stride, (low + high) // 2)
        if passes_at(trucks, inventory, plan, trial - trucks.moving_time, events, order):
            high = trial
        else:
            low = trial + 1
        stride *= _STRIDE_GROWTH
        yield
    return high


def by_exchanges(
    instance: Instance, trucks: Trucks, stays: Array, rng: Array
) -> Generator[None, None, Callable[[], Schedule] | None]:
    """Look for a routing of these stays by local search.

    Returns a function that builds the schedule, so that a caller can put that work off, or None if
    no routing was found.
    """
    handling = handling_for(trucks, timeline(instance, stays))
    for noise in NOISES:
        if exchange(trucks, handling, tries_per_burst(trucks), noise, rng):
            return lambda: schedule_from_stock(instance, stays, handled_rows(handling))
        yield
    return None


def tries_per_burst(trucks: Trucks) -> int:
    """Return how many exchanges one burst of the local search tries."""
    return _TRIES_PER_BURST + _TRIES_PER_LOAD * len(trucks.products)


def offer_stays(
    instance: Instance,
    trucks: Trucks,
    stays: Array,
    best: Incumbent,
    rng: Array,
    proof: Budget | None = None,
) -> Generator[None, None, bool]:
    """Route stays that pass the shortfall test, and offer the schedule to the incumbent.

    Returns whether a routing was found. With a budget for `proof`, the LP decides where the local
    search fails, so that False means that there is none.
    """
    value = value_of(instance, stays[:, END])
    if trucks.truck_handover:  # the test is exact
        best.promise(value, lambda: whole_truck_schedule(instance, stays))
        return True
    build = yield from by_exchanges(instance, trucks, stays, rng)
    if build is not None:
        best.promise(value, build)
        return True
    if proof is None:
        return False
    schedule = route_stays(instance, stays, proof)
    if schedule is None:
        return False
    best.offer(schedule)
    return True


@kernel
def passes_at(
    trucks: Trucks, inventory: Inventory, plan: Array, horizon: int, events: Array, order: Array
) -> bool:
    """Return whether a plan fits within the horizon, with no shortfall at any event.

    The horizon is a makespan less the moving time. `events` and `order` are working memory, and
    `order` must hold every truck once.
    """
    overrun = set_windows(trucks, plan, horizon, inventory.start, inventory.end)
    if overrun:
        return False
    for truck in range(len(events)):
        events[truck] = inventory.start[truck] if truck < trucks.inbound else inventory.end[truck]
    sort_by(order, events)  # the inventory is cheapest to move in small steps
    for truck in order:
        if 0 < events[truck] < horizon and shortfall(trucks, inventory, events[truck]):
            return False
    return True
