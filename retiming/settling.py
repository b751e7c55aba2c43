"""A short schedule for given dock queues in milliseconds, with no proof that it is the shortest.

The functions yield often, so that a large instance keeps no thread for long.
"""

from collections.abc import Callable, Generator

from ..instances import Instance
from ..instances.queries import value_of
from ..rules.docks import set_windows
from ..rules.shortfall import Inventory, inventory_for, shortfall
from ..rules.stays import whole_truck_schedule
from ..rules.trucks import Trucks
from ..runtime.arrays import Array, writable
from ..runtime.budget import Budget
from ..runtime.kernels.compiler import kernel
from ..runtime.kernels.sequences import sort_by
from ..schedules import Schedule
from ..schedules.incumbent import Incumbent
from .exchange import exchange, handled_rows, handling_for
from .lots import schedule_from_stock
from .lp import route_stays
from .timeline import timeline

# Exchanges are tried in short bursts: mostly careful, and now and then shaken out of a rut.
_NOISES = (0.02, 0.02, 0.02, 0.02, 1.0, 0.1, 0.02, 0.02) * 2


def least_makespan(
    trucks: Trucks, plan: Array, low: int, high: int | None = None
) -> Generator[None, None, int]:
    """The least from `low` on at which a plan has no shortfall, as it has none at `high`.

    For a plan that cannot keep the deadlines, it is above any optimum.
    """
    inventory, stride = inventory_for(trucks), 1
    events, order = writable(trucks.loads), writable(range(len(trucks.loads)))
    while high is None or low < high:
        if high is None and low > trucks.worst_value and not trucks.is_plain:
            return low
        # Gallop from the end that is known, and bisect once both are.
        trial = low + stride - 1 if high is None else max(high - stride, (low + high) // 2)
        passes = passes_at(trucks, inventory, plan, trial - trucks.moving_time, events, order)
        low, high = (low, trial) if passes else (trial + 1, high)
        stride *= 4
        yield
    return high


def by_exchanges(
    instance: Instance, trucks: Trucks, stays: Array, rng: Array
) -> Generator[None, None, Callable[[], Schedule] | None]:
    """A function that builds a schedule with these stays, if a routing is found."""
    handling = handling_for(trucks, timeline(instance, stays))
    for noise in _NOISES:
        if exchange(trucks, handling, 300 + 4 * len(trucks.products), noise, rng):
            return lambda: schedule_from_stock(instance, stays, handled_rows(handling))
        yield
    return None


def offer_stays(
    instance: Instance,
    trucks: Trucks,
    stays: Array,
    best: Incumbent,
    rng: Array,
    proof: Budget | None = None,
) -> Generator[None, None, bool]:
    """Offer a schedule with stays that pass the shortfall test, and say whether there was one.

    With a budget for `proof`, no means that there is none.
    """
    value = value_of(instance, stays[:, 2])
    if trucks.truck_handover:
        best.promise(value, lambda: whole_truck_schedule(instance, stays))
    elif build := (yield from by_exchanges(instance, trucks, stays, rng)):
        best.promise(value, build)
    elif proof and (found := route_stays(instance, stays, proof)):
        best.offer(found)
    else:
        return False
    return True


@kernel
def passes_at(
    trucks: Trucks, inventory: Inventory, plan: Array, horizon: int, events: Array, order: Array
) -> bool:
    if set_windows(trucks, plan, horizon, inventory.start, inventory.end):
        return False
    for truck in range(len(events)):
        events[truck] = inventory.start[truck] if truck < trucks.inbound else inventory.end[truck]
    sort_by(order, events)  # the inventory is cheapest to move in small steps
    for truck in order:
        if 0 < events[truck] < horizon and shortfall(trucks, inventory, events[truck]):
            return False
    return True
