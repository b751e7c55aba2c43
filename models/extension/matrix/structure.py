"""Which rows of a changed model CP-SAT can do without, because it gets their meaning instead.

CP-SAT reasons well about intervals and cumulative constraints, and poorly about the big-M rows that
stand for them. Our parts and the helpers know what their rows mean. A group of rows is replaced
only if it stands unedited. Its variables are dropped only if no other row speaks of them.

Everything here is plain data by column, so that CP-SAT's thread never has to read the model.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ....instances.instance import docks_differ
from ....instances.queries import changeovers_of
from ....runtime.arrays import Array
from ...solvers.matrix import Form, Model
from ..changes import Changes
from ..expressions import form_of_expression, is_integer_valued
from ..meanings import LevelMeaning, fixed_length, standing_levels, truck_of
from .columns import Columns, Kind

_STAY_PARTS = ("skeleton", "loading_time")
_DOCK_PARTS = (
    "inbound_assignment",
    "outbound_assignment",
    "inbound_changeover",
    "outbound_changeover",
    "mixed_changeover",
)
_GOODS_PARTS = (
    "supply_balance",
    "demand_balance",
    "opening_stock",
    "flow_needs_link",
    "whole_trucks",
    "moving_times",
)


class Linear(NamedTuple):
    """A linear function of columns, with integer numbers."""

    columns: list[int]
    factors: list[int]
    constant: int


class Use(NamedTuple):
    """A demand on a level. If it lasts for exactly one truck's stay, `truck` says whose."""

    start: Linear | None
    end: Linear | None
    amount: Linear
    truck: int | None


class Cumulative(NamedTuple):
    """A level of the helpers, with its capacity."""

    uses: list[Use]
    capacity: int


class Structure:
    """What CP-SAT gets in place of rows.

    Attributes
    ----------
    is_replaced
        For each row, whether it is left out.
    is_dropped
        For each column, whether it is left out too. Its value is worked out afterwards.
    has_stays
        Whether the trucks' stays are intervals.
    has_dock_capacities, replaces_docks
        Whether the docks are cumulative constraints, and whether those take the place of the rows.
    replaces_goods
        Whether they take the place of the rows on goods, which they can under truck handover.
    cumulatives
        The levels that take the place of their rows.
    conditions
        For each big-M row of a helper, the literals under which it binds.
    keeps_start, keeps_departure
        For each outbound truck, whether something may want it to dock early, or to leave late.
    """

    def __init__(self, model: Model, changes: Changes, columns: Columns) -> None:
        self._model = model
        self._changes = changes
        self._columns = columns
        self.is_replaced = np.zeros(len(columns.theirs), bool)
        self.is_dropped = np.zeros(len(columns.kind), bool)

        # The columns that the bounds, the costs or the assigned numbers speak of.
        assignments = changes.assignments
        self._is_needed = columns.program.cost != 0
        self._is_needed[columns.columns_of(changes.limited)] = True
        tables = assignments.changeovers, assignments.moving_times, assignments.demands
        for quantity in [*assignments.handling, *(q for table in tables for q in table.values())]:
            self._is_needed[self.linear(quantity.form).columns] = True

        # Each step below may replace rows and need columns, and later steps depend on that.
        self.has_stays = changes.keeps_ranges and changes.intact(*_STAY_PARTS)
        self.cumulatives: list[Cumulative] = []
        for level in standing_levels(model):
            self._replace_level(level)
        self.conditions = self._conditions()
        self.has_dock_capacities = self._has_lengths() and changes.intact(*_DOCK_PARTS)
        by_whole_trucks = model.instance.handover == "truck"
        # Under unit handover the goods stay rows, and CP-SAT then proves much sooner if it can also
        # branch on the trucks' order at the docks. So those rows stay too, beside the intervals.
        self.replaces_docks = by_whole_trucks and self.has_dock_capacities and self._replace_docks()
        self.replaces_goods = self.has_stays and by_whole_trucks and changes.intact(*_GOODS_PARTS)
        if model.instance.moving_times and not self.replaces_docks:
            self.replaces_goods = False  # the moving times need the interval model's own docks
        if self.replaces_goods:
            self._replace_goods()
        self.keeps_start, self.keeps_departure = self._reasons_to_linger()

    def linear(self, form: Form) -> Linear:
        """Return a function of integer variables as one of columns."""
        factors = [round(factor) for factor in form.coefficients]
        return Linear(self._columns.columns_of(form.variables), factors, round(form.constant))

    def _rows_of_parts(self, parts: Iterable[str]) -> list[int]:
        """Return the rows of these parts of ours."""
        built = self._model.crossdock_origin.parts
        return self._columns.rows_of(row for part in parts for row, _ in built[part])

    def _is_private(self, own_columns: Array | list[int], own_rows: list[int]) -> bool:
        """Return whether nothing but these rows speaks of these columns."""
        rows, entries, _ = self._columns.program.entries
        is_own_row = np.zeros(len(self.is_replaced), bool)
        is_own_row[own_rows] = True
        is_spoken_of = self._is_needed.copy()
        is_spoken_of[entries[~is_own_row[rows]]] = True
        return not is_spoken_of[own_columns].any()

    def _has_lengths(self) -> bool:
        """Return whether every truck blocks its dock for some time.

        A cumulative constraint ignores an interval of length 0, which the rows on docks do not.
        """
        assignments = self._changes.assignments
        shortest_stay = min(time.least for time in assignments.handling)
        return self.has_stays and shortest_stay + assignments.shortest_changeover > 0

    def _replace_docks(self) -> bool:
        """Replace the rows on docks, and return True, unless the user's rows speak of the order."""
        columns = self._columns
        instance = self._model.instance
        rows = self._rows_of_parts(_DOCK_PARTS)
        if not self._is_private(columns.of(Kind.FIRST), rows):
            return False
        self.is_replaced[rows] = True
        self.is_dropped |= columns.of(Kind.FIRST)
        has_own_changeovers = self._changes.assignments.changeovers or np.ptp(
            changeovers_of(instance)
        )
        if not (instance.mixed_docks or docks_differ(instance) or has_own_changeovers):
            is_inbound = columns.trucks[0] < columns.inbound
            for is_of_side in (is_inbound, ~is_inbound):
                if self._is_private(columns.of(Kind.DOCK) & is_of_side, rows):
                    self.is_dropped |= columns.of(Kind.DOCK) & is_of_side
        return True

    def _replace_goods(self) -> None:
        """Replace the rows on goods. The flows go too, if only their totals count."""
        rows = self._rows_of_parts(_GOODS_PARTS)
        self.is_replaced[rows] = True
        flows = self._columns.of(Kind.FLOW, Kind.FROM_STOCK, Kind.LINK)
        has_moving_times = (
            self._model.instance.moving_times or self._changes.assignments.moving_times
        )
        if not has_moving_times and self._is_private(flows, rows):
            self.is_dropped |= flows

    def _replace_level(self, level: LevelMeaning) -> None:
        """Replace a level's rows by a cumulative constraint, where that says the same.

        Its times and amounts must be integers, no use may end before it starts, and no other row
        may speak of its own variables. A disjunction keeps its rows.
        """
        rows = self._columns.rows_of(row for row, _ in level.rows)
        own_columns = self._columns.columns_of([*level.switches, *level.integers])
        if level.is_disjunction or not self._is_private(own_columns, rows):
            return
        uses = []
        for demand in level.demands:
            forms = [form_of_expression(each) for each in demand if each is not None]
            if not all(form and is_integer_valued(form) for form in forms):
                return
            start, end, amount = (self._linear_or_none(each) for each in demand)
            assert amount is not None
            truck = truck_of(self._model, demand) if self.has_stays else None
            if start and end and truck is None:
                length = fixed_length(demand)
                if length is None or length < 0:
                    return  # it could end before it starts, which no interval can
            uses.append(Use(start, end, amount, truck))
        for use in uses:
            for function in (use.start, use.end, use.amount):
                self._is_needed[function.columns if function else []] = True
        self.cumulatives.append(Cumulative(uses, int(level.most + 1e-6)))
        self.is_replaced[rows] = True
        self.is_dropped[own_columns] = True

    def _linear_or_none(self, expression: Any) -> Linear | None:
        """Return an expression as a function of columns, or None if there is none."""
        form = None if expression is None else form_of_expression(expression)
        return None if form is None else self.linear(form)

    def _conditions(self) -> dict[int, list[int]]:
        """Return the literals of each helper's row whose conditions are single binaries."""
        found = {}
        for built, conditions, _, _ in self._model.crossdock_origin.conditionals:
            literals = [self._literal(condition) for condition in conditions]
            if built.stands_in(self._model) and None not in literals:
                for row in self._columns.rows_of([built.row]):
                    found[row] = [literal for literal in literals if literal is not None]
        return found

    def _literal(self, condition: Any) -> int | None:
        """Return a binary's column c, or ~c for 1 less that binary, or else None."""
        form = form_of_expression(condition)
        if form is None or len(form.variables) != 1 or not form.variables[0].is_binary():
            return None
        (column,), (factor,), constant = self.linear(form)
        return {(1, 0): column, (-1, 1): ~column}.get((factor, constant))

    def _reasons_to_linger(self) -> tuple[Array, Array]:
        """Return for each outbound truck whether its start may not rise, or its departure not fall.

        If either is free to move, some optimum lets the truck stay no longer than it must.
        """
        columns = self._columns
        program = columns.program
        rows, entries, factors = program.entries
        is_counted = (columns.theirs & ~self.is_replaced)[rows]
        has_upper = np.isfinite(program.row_upper)[rows]
        has_lower = np.isfinite(program.row_lower)[rows]
        cannot_rise = program.cost > 0
        cannot_fall = program.cost < 0
        cannot_rise[entries[is_counted & np.where(factors > 0, has_upper, has_lower)]] = True
        cannot_fall[entries[is_counted & np.where(factors > 0, has_lower, has_upper)]] = True
        is_unknown = np.zeros(len(program.cost), bool)
        is_unknown[columns.columns_of(self._changes.limited)] = True
        for cumulative in self.cumulatives:
            for use in cumulative.uses:
                for time in (use.start, use.end) if use.truck is None else ():
                    is_unknown[time.columns if time else []] = True
        if not self._changes.keeps_rules:
            is_unknown[:] = True
        if columns.instance.handover == "unit":  # a truck may have to wait for its last units
            cannot_fall[:] = True
        starts = columns.by_truck(Kind.START)[columns.inbound :]
        departures = columns.by_truck(Kind.END)
        return (cannot_rise | is_unknown)[starts], (cannot_fall | is_unknown)[departures]
