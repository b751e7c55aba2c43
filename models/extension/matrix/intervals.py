"""A changed model for CP-SAT: the instance as intervals, the helpers as their own constraints, and
whatever else the matrix holds as rows. `structure.py` decides which is which.

Under unit handover the handover parts stay rows, so that the model is exact. The rules on docks are
then given both as rows and as intervals, for speed. An outbound truck *lingers* if it stays for
longer than its handling time. It may do so only where that could be of use.

CP-SAT has a variable for each column of the matrix. Its solutions are completed to solutions of the
matrix, and its bounds count only where `in_integers` shows that rounding loses no optimum.
"""

import heapq
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....runtime import ortools
from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.linear_program import Program
from ....runtime.solver_result import SolverResult
from ....schedules.assembly import STOCK
from ...intervals.constraints import Constraints
from ...intervals.variables import Amount, Expression, Numbers, Variables
from ...solvers.cpsat import improve_in_integers
from ...solvers.integers import Integers
from ...solvers.matrix import Model
from ..assignments import Quantity
from ..changes import Changes
from ..cuts import holding_cuts
from .columns import Columns, Kind
from .completion import completed
from .structure import Cumulative, Linear, Structure

_COMPLETION_SECONDS = 2.0  # even after the time is over, as the solution would otherwise be lost


class IntervalModel:
    """Solves a changed model with CP-SAT. It reads the Pyomo model only when it is made."""

    def __init__(self, model: Model, changes: Changes, columns: Columns) -> None:
        self._columns = columns
        self._assignments = changes.assignments
        self._structure = Structure(model, changes, columns)
        self._program = columns.with_cuts(holding_cuts(model, changes))
        self._keeps_rules = changes.keeps_rules
        by_dock = {
            truck: changes.assignments.handling_by_dock(truck) for truck in range(columns.count)
        }
        self._handling_by_dock = {truck: times for truck, times in by_dock.items() if times}
        lingers = self._structure.keeps_start & self._structure.keeps_departure
        self._may_linger = [False] * columns.inbound + lingers.tolist()

    @property
    def size(self) -> int:
        """The number of entries in the rows that CP-SAT gets."""
        rows, _, _ = self._columns.program.entries
        return int((~self._structure.is_replaced)[rows].sum())

    def solve_with_cpsat(
        self, best: Array | None, floor: int, seed: int, budget: Budget, settings: Mapping[str, Any]
    ) -> SolverResult:
        """Return a better solution and a bound within the matrix's horizon, in the scaled units.

        CP-SAT starts from `best`. `floor` is a bound on the instance's own objective, or 0.
        """

        def hinted_model(integers: Integers) -> Any:
            cp = self._cp_model(integers)
            if best is not None:
                known = np.flatnonzero(~self._structure.is_dropped)
                ortools.set_hint(cp, known, self._without_lingering(best)[known])
                ortools.complete_hint(cp, budget)
            return cp

        program = self._columns.with_floor(self._program, floor)
        result = improve_in_integers(program, best, hinted_model, budget, seed, settings)
        if result.values is None:
            return result
        return result._replace(values=self._completed(result.values))

    def _cp_model(self, integers: Integers) -> Any:
        """Return the CP-SAT model: the rows that are left, and the constraints for the others."""
        structure = self._structure
        program = integers.program
        is_kept = np.ones(len(program.row_lower), bool)
        is_kept[: len(structure.is_replaced)] = ~structure.is_replaced
        new_rows = is_kept.cumsum() - 1
        conditions = {int(new_rows[row]): each for row, each in structure.conditions.items()}
        upper = np.where(structure.is_dropped, program.lower, program.upper)
        cp = ortools.model_of(replace(program.only_rows(is_kept), upper=upper), conditions)

        writer = _Writer(cp, program)
        stays = []
        if structure.has_stays:
            constraints = self._add_instance(writer)
            stays = constraints.stays
        for cumulative in structure.cumulatives:
            writer.add_cumulative(cumulative, stays)
        return cp

    def _add_instance(self, writer: "_Writer") -> Constraints:
        """Add those rules of the instance that still hold, as constraints on intervals."""
        structure = self._structure
        assignments = self._assignments
        variables = self._variables(writer)
        longest_handling = max(handling.most for handling in assignments.handling)
        latest = self._columns.horizon + longest_handling + assignments.longest_move
        constraints = Constraints(writer.cp, variables, self._numbers(writer), latest)
        if structure.has_dock_capacities:
            constraints.add_dock_capacities()
        if structure.replaces_docks:
            constraints.add_dock_assignment()
            constraints.add_changeovers()
        if structure.replaces_docks and self._keeps_rules:
            constraints.add_dock_workloads()
        if structure.replaces_goods:
            constraints.add_stock_levels()
            constraints.add_flow_balances()
            constraints.add_links()
            constraints.add_precedences()
        return constraints

    def _variables(self, writer: "_Writer") -> Variables:
        """Return the columns that are not dropped, as the variables of the interval model."""
        columns = self._columns
        departures = map(writer.variable, columns.by_truck(Kind.END))
        variables = Variables(
            starts=[writer.variable(column) for column in columns.by_truck(Kind.START)],
            departures=dict(enumerate(departures, columns.inbound)),
            makespan=writer.variable(columns.of(Kind.MAKESPAN).argmax()),
        )
        kinds = [Kind.DOCK] if self._structure.replaces_docks else []
        if self._structure.replaces_goods:
            kinds += [Kind.FLOW, Kind.FROM_STOCK, Kind.LINK]
        chosen = np.flatnonzero(columns.of(*kinds) & ~self._structure.is_dropped)
        for column in chosen[np.lexsort((columns.number[chosen], columns.trucks[0, chosen]))]:
            first, second = columns.trucks[:, column].tolist()
            number = int(columns.number[column])
            if columns.kind[column] == Kind.DOCK:
                variables.at_dock.setdefault(first, []).append(writer.boolean(column))
            elif columns.kind[column] == Kind.LINK:
                variables.links[first, second] = writer.boolean(column)
            elif columns.kind[column] == Kind.FLOW:
                variables.flows[first, second, number] = writer.variable(column)
            else:
                variables.flows[STOCK, first, number] = writer.variable(column)
        return variables

    def _numbers(self, writer: "_Writer") -> Numbers:
        """Return the assigned times and demands in CP-SAT's variables."""

        def amount(quantity: Quantity) -> Amount:
            value = writer.expression(self._structure.linear(quantity.form))
            return Amount(value, quantity.least, quantity.most)

        assignments = self._assignments
        return Numbers(
            instance=self._columns.instance,
            handling=list(map(amount, assignments.handling)),
            may_linger=self._may_linger,
            handling_by_dock=self._handling_by_dock,
            changeovers={key: amount(each) for key, each in assignments.changeovers.items()},
            moving_times={key: amount(each) for key, each in assignments.moving_times.items()},
            demands={key: amount(each) for key, each in assignments.demands.items()},
        )

    def _lengths(self, values: Array) -> Array:
        """Return each truck's handling time in a solution."""
        functions = [self._structure.linear(time.form) for time in self._assignments.handling]
        return np.array([values[f.columns] @ f.factors + f.constant for f in functions])

    def _without_lingering(self, values: Array) -> Array:
        """Return a solution in which no truck lingers that may not."""
        columns = self._columns
        structure = self._structure
        values = values.copy()
        starts = columns.by_truck(Kind.START)[columns.inbound :]
        departures = columns.by_truck(Kind.END)
        spare = values[departures] - values[starts] - self._lengths(values)[columns.inbound :]
        docks_later = ~structure.keeps_start
        leaves_sooner = structure.keeps_start & ~structure.keeps_departure
        values[starts[docks_later]] += spare[docks_later]
        values[departures[leaves_sooner]] -= spare[leaves_sooner]
        return values

    def _completed(self, values: Array) -> Array | None:
        """Return a solution of the matrix with CP-SAT's values, and with the dropped ones found."""
        columns = self._columns
        is_dropped = self._structure.is_dropped
        starts = values[columns.by_truck(Kind.START)]
        ends = np.append(
            (starts + self._lengths(values))[: columns.inbound], values[columns.by_truck(Kind.END)]
        )
        values = values.copy()
        first, second = columns.trucks
        orders = is_dropped & columns.of(Kind.FIRST)
        values[orders] = starts[first[orders]] <= starts[second[orders]]
        docks = _docks_by_colouring(columns, starts, ends)
        at_dock = is_dropped & columns.of(Kind.DOCK)
        values[at_dock] = docks[first[at_dock]] == columns.number[at_dock]
        free = is_dropped & ~orders & ~at_dock
        return completed(columns, values, free, Budget(_COMPLETION_SECONDS))


def _docks_by_colouring(columns: Columns, starts: Array, ends: Array) -> Array:
    """Return a dock from 1 for each truck, by greedy colouring of each side's interval graph."""
    instance = columns.instance
    docks = np.zeros(columns.count, int)
    sides = (
        (range(columns.inbound), instance.receiving_docks),
        (range(columns.inbound, columns.count), instance.shipping_docks),
    )
    for trucks, count in sides:
        free = [(-math.inf, dock) for dock in range(1, max(count, 1) + 1)]
        for truck in sorted(trucks, key=lambda truck: starts[truck]):
            _, docks[truck] = free[0]
            heapq.heapreplace(free, (ends[truck], int(docks[truck])))
    return docks


class _Writer:
    """Writes functions of columns, and cumulative constraints on them, into a CP-SAT model."""

    def __init__(self, cp: Any, program: Program) -> None:
        self.cp = cp
        self._program = program

    def variable(self, column: Any) -> Expression:
        """Return a column's variable."""
        return self.cp.get_int_var_from_proto_index(int(column))

    def boolean(self, column: Any) -> Expression:
        """Return a binary column's variable, as one that can be negated."""
        return self.cp.get_bool_var_from_proto_index(int(column))

    def expression(self, function: Linear) -> Expression:
        """Return a linear function in CP-SAT's variables."""
        terms = zip(function.columns, function.factors, strict=True)
        return sum(factor * self.variable(column) for column, factor in terms) + function.constant

    def _range(self, function: Linear) -> tuple[int, int]:
        """Return the least and the greatest value of a function, by its columns' ranges."""
        bounds = self._program.lower[function.columns], self._program.upper[function.columns]
        ends = np.array(bounds) * function.factors
        least = int(ends.min(0).sum()) + function.constant
        most = int(ends.max(0).sum()) + function.constant
        return least, most

    def _affine(self, function: Linear) -> Expression:
        """Return a function as an expression in at most one variable."""
        if len(function.columns) <= 1:
            return self.expression(function)
        variable = self.cp.new_int_var(*self._range(function), "")
        self.cp.add(variable == self.expression(function))
        return variable

    def add_cumulative(self, cumulative: Cumulative, stays: list[Any]) -> None:
        """Add a level. A use that is no truck's stay is written as in `add_stock_levels`.

        Its rise holds the amount from then on. Its fall holds the amount until then, and adds it to
        the capacity. For an amount a from s to e, the use at time t is a·[t ≥ s] − a·[t ≥ e], and
        that equals a·[t ≥ s] + a·[t < e] − a.
        """
        cp = self.cp
        times = [time for use in cumulative.uses for time in (use.start, use.end) if time]
        limits = [end for time in times for end in self._range(time)]
        before_all = min(limits, default=0) - 1
        after_all = max(limits, default=0) + 1
        intervals = []
        amounts = []
        capacity = Linear([], [], cumulative.capacity)
        for use in cumulative.uses:
            spans = []
            if use.truck is not None:
                spans.append(stays[use.truck])
            if use.truck is None and use.start:
                rise = self._affine(use.start)
                spans.append((rise, after_all - rise, after_all))
            if use.truck is None and use.end:
                fall = self._affine(use.end)
                spans.append((before_all, fall - before_all, fall))
                capacity = _sum(capacity, use.amount)
            intervals += [cp.new_interval_var(*span, "") for span in spans]
            amounts += [self._affine(use.amount)] * len(spans)
        cp.add_cumulative(intervals, amounts, self._affine(capacity))


def _sum(first: Linear, second: Linear) -> Linear:
    """Return the sum of two linear functions."""
    columns = first.columns + second.columns
    return Linear(columns, first.factors + second.factors, first.constant + second.constant)
