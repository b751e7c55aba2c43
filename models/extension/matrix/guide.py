"""What the guided search can see of a changed model: its rows, levels and assigned numbers.

The guide may be wrong in either direction, as the model itself judges every schedule.
"""

import numpy as np

from ....rules.variants import Guide, Mode
from ...solvers.matrix import Form, Model, linear_form, objective_of
from ..assignments import Assignments
from ..changes import Changes
from ..costs import missing_prices
from ..levels import levels_in
from .columns import Columns
from .penalties import penalties_for


def guide_for(model: Model, changes: Changes, columns: Columns) -> Guide:
    """Return the guide to a model. Its costs are in the time units of the search."""
    assignments = changes.assignments
    penalties = penalties_for(columns)
    cost_unit = penalties.cost_unit * columns.scaled.objective
    costs = _costs(model, cost_unit)
    by_whole_trucks = model.instance.handover == "truck"
    trucks = range(columns.count)
    by_dock = {truck: assignments.handling_by_dock(truck) for truck in trucks if by_whole_trucks}
    may_miss = by_whole_trucks and not model.instance.moving_times
    prices = missing_prices(model, changes) if may_miss and assignments.demands else {}
    return Guide(
        rows=penalties.rows,
        counts_objective=penalties.counts_objective,
        steepness=penalties.steepness,
        levels=levels_in(model, changes),
        modes=[_modes(assignments, truck, costs, by_whole_trucks) for truck in trucks],
        handling_by_dock={truck: times for truck, times in by_dock.items() if times},
        changeovers={pair: time.most for pair, time in assignments.changeovers.items()},
        moving_time=assignments.longest_move,
        missing_prices={entry: price / cost_unit for entry, price in prices.items()},
    )


def _costs(model: Model, unit: float) -> Form:
    """Return the objective as a minimisation, in the search's unit of cost."""
    objective = objective_of(model)
    form = linear_form(objective) or Form([], [], 0.0)
    factors = int(objective.sense) * np.array(form.coefficients) / unit
    return Form(form.variables, factors.tolist(), 0.0)


def _modes(assignments: Assignments, truck: int, costs: Form, by_whole_trucks: bool) -> list[Mode]:
    """Return a truck's modes. Where none can be told, it gets its longest handling time."""
    if not by_whole_trucks or assignments.handling_by_dock(truck):
        return [Mode(assignments.least_stays[truck])]
    options = assignments.modes(truck)
    if not options:
        return [Mode(assignments.handling[truck].most)]
    prices = assignments.choices.share_by_option(costs, options)
    times = assignments.handling_by_mode(truck)
    return [Mode(time, price - min(prices)) for time, price in zip(times, prices, strict=True)]
