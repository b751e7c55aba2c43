"""The best times and routing for given dock queues, by bisection and linear programming.

Nothing is lost if inbound trucks dock as early as their queues allow, and outbound trucks as late
as the makespan allows. A trial makespan therefore fixes all events and their order. What remains
is a multicommodity flow problem: how much of each product does each truck handle between two
events, so that no product's stock is ever negative?

That argument is for the paper's problem. `route_stays`, which is given the stays, also serves unit
handover with options. `timeline.py` says why the stock need be tested only at events.

The LP relaxation nearly always decides, and an integer program settles the rest. A claim of
infeasibility is confirmed in exact arithmetic, as lower bounds rest on it. The program is built
straight from arrays, because it is solved often. The formulation is our own.
"""

from dataclasses import replace

import numpy as np

from ..instances import Instance
from ..instances.queries import stock_of
from ..rules.stays import packed_stays
from ..runtime import exact, highs
from ..runtime.arrays import Array, Ints
from ..runtime.budget import Budget, OutOfTimeError, UnsettledError
from ..runtime.linear_program import Program
from ..schedules import Schedule
from ..schedules.schedule import Queues
from .lots import schedule_from_stock
from .timeline import Timeline, timeline

MOST_COLUMNS = 150_000  # a larger program is not built
_PRESOLVE_FROM = 1000  # an LP with fewer columns is solved without presolve
_TOLERANCE = 1e-6  # an LP's value up to this counts as 0


def shorten(
    instance: Instance, queues: Queues, lower_bound: int, cutoff: int, budget: Budget
) -> Schedule | None:
    """Find the shortest schedule with these queues, by bisection on the makespan.

    Only makespans from `lower_bound` to below `cutoff` are tried. Returns the best schedule found
    before the time ran out or an LP gave no answer, or None.
    """
    lower_bound = max(lower_bound, _busiest_dock(instance, queues))
    best = None
    # The lower bound is often reached, and otherwise there is often no gain at all.
    first_trials = [lower_bound, cutoff - 1]
    while lower_bound < cutoff:
        makespan = first_trials.pop(0) if first_trials else (lower_bound + cutoff) // 2
        try:
            schedule = realise(instance, queues, makespan, budget)
        except (OutOfTimeError, UnsettledError):
            break
        if schedule is None:
            lower_bound = makespan + 1
        else:
            best = schedule
            cutoff = makespan
    return best


def realise(instance: Instance, queues: Queues, makespan: int, budget: Budget) -> Schedule | None:
    """Return a schedule with these queues that ends by `makespan`, or None if provably none does.

    This is for the paper's problem, in which every unit must cross and no truck has options.
    Raises `OutOfTimeError`, or `UnsettledError` if the LP is too large or gives no answer.
    """
    if makespan < _busiest_dock(instance, queues):
        return None
    return route_stays(instance, packed_stays(instance, queues, makespan), budget)


def route_stays(instance: Instance, stays: Ints, budget: Budget) -> Schedule | None:
    """Return a schedule with these stays, or None if there provably is none.

    Each stay must be as long as its truck's load. Raises the same errors as `realise`.
    """
    program, labels = _stock_program(instance, timeline(instance, stays))
    all_units = int(instance.supply.sum() + stock_of(instance).sum())
    values = _integer_solution(program, all_units, budget)
    if values is None:
        return None
    handled = np.column_stack([labels, values[: len(labels)]])
    return schedule_from_stock(instance, stays, handled)


def _busiest_dock(instance: Instance, queues: Queues) -> int:
    """Return a lower bound on the makespan: the longest queue's duration plus the moving time."""
    sides = ((queues.inbound, instance.inbound_loads), (queues.outbound, instance.outbound_loads))
    return instance.moving_time + max(
        int(loads[list(queue)].sum()) + (len(queue) - 1) * instance.changeover_time
        for side, loads in sides
        for queue in side
    )


def _integer_solution(program: Program, most_value: int, budget: Budget) -> Ints | None:
    """Return an integer solution of the program, or None if it is proven that there is none.

    No variable can exceed `most_value`. The exact proofs need such a bound.
    """
    columns = len(program.cost)
    bounded = replace(program, upper=np.full(columns, float(most_value)))
    options = {"presolve": "off"} if columns < _PRESOLVE_FROM else {}
    solved = highs.run(program.relaxed(), budget, options=options, with_multipliers=True)
    if solved.infeasible and exact.is_refuted_by(bounded, solved.multipliers):
        return None
    if solved.values is not None and not program.is_feasible(solved.values.round()):
        # Few values of a vertex are fractional, and an integer solution usually lies close by.
        solved = highs.run(_neighbourhood(program, solved.values), budget)
        if solved.infeasible:
            solved = highs.run(program, budget)
    if solved.infeasible:
        values = exact.solve_exactly(bounded, budget)
        return None if values is None else values.astype(np.int64)
    if solved.values is None or not program.is_feasible(solved.values.round()):
        budget.check()
        raise UnsettledError("HiGHS did not settle the LP that routes the goods")
    return solved.values.round().astype(np.int64)


def _neighbourhood(program: Program, values: Array) -> Program:
    """Restrict the program's integer variables to the neighbourhood of a fractional solution.

    A positive value may go one unit beyond its roundings down and up, and a value of 0 may not.
    """
    radius = np.where(values > _TOLERANCE, 1.0, 0.0)
    radius = np.where(program.integer, radius, np.inf)
    lower = np.maximum(np.floor(values - radius), 0)
    return replace(program, lower=lower, upper=np.ceil(values + radius))


def _stock_program(instance: Instance, line: Timeline) -> tuple[Program, Ints]:
    """Build the feasibility problem of routing the goods on a timeline.

    The columns are x[t, k, e], the units of product k that truck t handles in interval e, and after
    those s[e, k], the stock at the end of the interval. None may be negative. The rows are:

    - Loads: the sum of x[t, k, e] over e is the truck's load of k.
    - Times: the sum of x[t, k, e] over k is the time that the truck spends in e.
    - Stocks: s[e − 1, k] + the units unloaded − the units loaded − s[e, k] = 0.

    Returns the program, and the interval, truck and product of each column x. Trucks are numbered
    across both sides.
    """
    units = np.concatenate([instance.supply, instance.demand])
    _, products = units.shape
    load_truck, load_product = np.nonzero(units)
    stocks = (len(line.events) - 1) * products
    if line.spans[load_truck].sum() + stocks > MOST_COLUMNS:
        raise UnsettledError(f"the LP that routes the goods has over {MOST_COLUMNS:,} columns")

    # Each load has a column x for every interval of its truck.
    load, step = _expand(line.spans[load_truck])
    truck = load_truck[load]
    product = load_product[load]
    interval = line.first[truck] + step
    x_columns = np.arange(len(load))
    s_columns = len(load) + np.arange(stocks)
    columns = len(load) + stocks

    first_time_rows = len(load_truck) + line.spans.cumsum() - line.spans
    stock_rows = len(load_truck) + line.spans.sum() + np.arange(stocks)
    effect_on_stock = np.where(truck < len(instance.supply), 1.0, -1.0)
    carried_over = stocks - products  # all stocks but those of the last interval
    blocks: list[tuple[Array, Array, Array]] = [  # each has rows, columns and coefficients
        (load, x_columns, np.ones(len(load))),
        (first_time_rows[truck] + step, x_columns, np.ones(len(load))),
        (stock_rows[interval * products + product], x_columns, effect_on_stock),
        (stock_rows, s_columns, -np.ones(stocks)),
        (stock_rows[products:], s_columns[:carried_over], np.ones(carried_over)),
    ]
    entry_rows, entry_columns, coefficients = map(np.concatenate, zip(*blocks, strict=True))
    right_hand_sides = np.concatenate(
        [
            units[load_truck, load_product],
            _times_in_intervals(line),
            -stock_of(instance),  # in place of s[−1, k]
            np.zeros(carried_over),
        ],
        dtype=float,
    )
    program = Program(
        cost=np.zeros(columns),
        lower=np.zeros(columns),
        upper=np.full(columns, np.inf),
        integer=np.arange(columns) < len(x_columns),
        entries=(entry_rows, entry_columns, coefficients),
        row_lower=right_hand_sides,
        row_upper=right_hand_sides,
    )
    return program, np.column_stack([interval, truck, product])


def _times_in_intervals(line: Timeline) -> Ints:
    """Return the time that each truck spends in each of its intervals, truck after truck."""
    truck, step = _expand(line.spans)
    interval = line.first[truck] + step
    begins = np.maximum(line.events[interval], line.start[truck])
    ends = np.minimum(line.events[interval + 1], line.end[truck])
    times: Ints = ends - begins
    return times


def _expand(counts: Array) -> tuple[Array, Array]:
    """List the pairs (i, j) with j < counts[i]. The counts [2, 1] give [0, 0, 1] and [0, 1, 0]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    first_of_owner = counts.cumsum() - counts
    return owners, np.arange(len(owners)) - first_of_owner[owners]
