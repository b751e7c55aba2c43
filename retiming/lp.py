"""The best times and routing for given dock queues, by linear programming.

Nothing is lost if inbound trucks dock as early as their queues allow, and outbound trucks as
late as the makespan allows. A trial makespan therefore fixes all events and their order.
What remains is an LP: how much of each product each truck handles between two events, so
that no product's stock is ever negative. It is built straight from arrays, as it is solved often.
"""

from dataclasses import replace

import numpy as np

from ..instances import Instance
from ..instances.queries import stock_of
from ..rules.stays import packed_stays
from ..runtime import exact, highs
from ..runtime.arrays import Array, Ints
from ..runtime.budget import Budget, OutOfTimeError, UnsettledError
from ..schedules import Schedule
from ..schedules.schedule import Queues
from .lots import schedule_from_stock
from .timeline import Timeline, timeline

MOST_COLUMNS = 150_000


def shorten(
    instance: Instance, queues: Queues, floor: int, ceiling: int, budget: Budget
) -> Schedule | None:
    """The best schedule for these queues that ends before `ceiling`, and not before `floor`."""
    floor = max(floor, _busiest_dock(instance, queues))
    best = None
    # The floor is often right, and else there is often no gain at all. Then bisect.
    trials = [ceiling - 1, floor]
    try:
        while floor < ceiling:
            makespan = trials.pop() if trials else (floor + ceiling) // 2
            if found := realise(instance, queues, makespan, budget):
                best, ceiling = found, makespan
            else:
                floor = makespan + 1
    except (OutOfTimeError, UnsettledError):
        pass
    return best


def realise(instance: Instance, queues: Queues, makespan: int, budget: Budget) -> Schedule | None:
    """A schedule with these queues that ends by `makespan`, or None if there provably is none.

    This is for the paper's problem, in which every unit must cross and no truck has options.
    Raises `OutOfTimeError`, or `UnsettledError` if the LP is too large or gives no answer.
    """
    if makespan < _busiest_dock(instance, queues):
        return None
    return route_stays(instance, packed_stays(instance, queues, makespan), budget)


def route_stays(instance: Instance, stays: Ints, budget: Budget) -> Schedule | None:
    """A schedule with these stays, each as long as its load, or None if there provably is none."""
    program, columns = _stock_program(instance, timeline(instance, stays))
    units = int(instance.supply.sum() + stock_of(instance).sum())
    values = _whole_solution(program, units, budget)
    if values is None:
        return None
    return schedule_from_stock(instance, stays, np.column_stack([columns, values[: len(columns)]]))


def _whole_solution(program: highs.Program, units: int, budget: Budget) -> Ints | None:
    """A solution, or None if it is proven that there is none. No value can exceed `units`."""
    bounded = replace(program, upper=np.full(len(program.cost), float(units)))
    options = {"presolve": "off"} if len(program.cost) < 1000 else {}
    outcome = highs.run(program.relaxed(), budget, options=options, with_multipliers=True)
    if outcome.infeasible and exact.is_refuted_by(bounded, outcome.multipliers):
        return None
    if (near := outcome.values) is not None and not program.holds(near.round()):
        # Few values of a vertex are fractional, and a whole solution usually lies close by.
        reach = np.where(program.integer, near > 1e-6, np.inf)
        nearby = replace(
            program, lower=np.maximum(np.floor(near - reach), 0), upper=np.ceil(near + reach)
        )
        outcome = highs.run(nearby, budget)
        if outcome.infeasible:
            outcome = highs.run(program, budget)
    if outcome.infeasible:
        values = exact.solve_exactly(bounded, budget)
        return None if values is None else values.astype(np.int64)
    if outcome.values is None or not program.holds(outcome.values.round()):
        budget.check()
        raise UnsettledError("HiGHS did not settle the LP that routes the goods")
    return outcome.values.round().astype(np.int64)


def _busiest_dock(instance: Instance, queues: Queues) -> int:
    sides = ((queues.inbound, instance.inbound_loads), (queues.outbound, instance.outbound_loads))
    return instance.moving_time + max(
        int(loads[list(queue)].sum()) + (len(queue) - 1) * instance.changeover_time
        for side, loads in sides
        for queue in side
    )


def _stock_program(instance: Instance, line: Timeline) -> tuple[highs.Program, Ints]:
    """The program, and the interval, truck and product of its leading columns.

    Trucks are numbered across both sides. The remaining columns are the stocks.
    """
    loads = np.concatenate([instance.supply, instance.demand])
    trucks, products = np.nonzero(loads)
    start, end, events, first, spans = line
    stocks = (len(events) - 1) * loads.shape[1]
    if spans[trucks].sum() + stocks > MOST_COLUMNS:
        raise UnsettledError(f"the LP that routes the goods has over {MOST_COLUMNS:,} columns")

    # Rows: each truck's load of each product, its time in each interval, and each stock.
    load_row, step = _expand(spans[trucks])
    truck, product = trucks[load_row], products[load_row]
    interval = first[truck] + step
    time_row = len(trucks) + (spans.cumsum() - spans)[truck] + step
    stock_rows = len(trucks) + spans.sum() + np.arange(stocks)
    busy_truck, busy_step = _expand(spans)
    busy = first[busy_truck] + busy_step
    overlap = np.minimum(events[busy + 1], end[busy_truck])
    overlap -= np.maximum(events[busy], start[busy_truck])

    column, stock_columns = np.arange(len(truck)), len(truck) + np.arange(stocks)
    sign = np.where(truck < len(instance.supply), 1.0, -1.0)
    carried = stocks - loads.shape[1]
    blocks: list[tuple[Array, Array, Array | float]] = [
        (load_row, column, 1.0),
        (time_row, column, 1.0),
        (stock_rows[interval * loads.shape[1] + product], column, sign),
        (stock_rows, stock_columns, -1.0),
        (stock_rows[loads.shape[1] :], stock_columns[:carried], 1.0),
    ]
    rows, columns, values = (
        np.concatenate(part)
        for part in zip(*(np.broadcast_arrays(*b) for b in blocks), strict=True)
    )
    opening = np.pad(-stock_of(instance), (0, carried))
    sides = np.concatenate([loads[trucks, products], overlap, opening]).astype(float)
    count = len(truck) + stocks
    program = highs.Program(
        cost=np.zeros(count),
        lower=np.zeros(count),
        upper=np.full(count, np.inf),
        integer=np.arange(count) < len(truck),
        entries=(rows, columns, values),
        row_lower=sides,
        row_upper=sides,
    )
    return program, np.column_stack([interval, truck, product])


def _expand(counts: Array) -> tuple[Array, Array]:
    """For counts [2, 1], the owners [0, 0, 1] and the steps [0, 1, 0]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
