"""A changed model as one matrix, with what each column means for a schedule."""

from collections.abc import Iterable
from dataclasses import replace
from enum import IntEnum, auto
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ....runtime.arrays import Array, zeros
from ....runtime.budget import Budget
from ....runtime.linear_program import Program
from ....schedules import Schedule
from ...solvers.dispatch import Solver, doubt_about, fault_in, free_variables, has_empty_range
from ...solvers.matrix import Model, bounds_of, translate
from ...solvers.scaling import scale
from ...starts import values_in
from ..changes import Changes
from ..expressions import form_of_expression


class Kind(IntEnum):
    """What a column stands for."""

    THEIRS = auto()  # a variable of the user's, or of a helper
    DOCK = auto()
    FIRST = auto()  # which of two trucks is first
    START = auto()
    END = auto()  # the departure of an outbound truck
    FLOW = auto()
    FROM_STOCK = auto()
    LINK = auto()
    MARK = auto()  # whether a truck's event lies before an interval of the handover parts
    PACE = auto()  # any other variable of the handover parts
    MAKESPAN = auto()
    OTHER = auto()  # any other of ours, such as a tardiness


# For each of our families, its kind and what its indices are: i for an inbound truck, o for an
# outbound truck, k for a product, and n for a number.
_FAMILIES = {
    "inbound_dock": (Kind.DOCK, "in"),
    "outbound_dock": (Kind.DOCK, "on"),
    "inbound_first": (Kind.FIRST, "ii"),
    "outbound_first": (Kind.FIRST, "oo"),
    "unloads_first": (Kind.FIRST, "io"),
    "inbound_start": (Kind.START, "i"),
    "outbound_start": (Kind.START, "o"),
    "departure": (Kind.END, "o"),
    "flow": (Kind.FLOW, "iok"),
    "from_stock": (Kind.FROM_STOCK, "ok"),
    "link": (Kind.LINK, "io"),
    "started": (Kind.MARK, "in"),
    "present": (Kind.MARK, "on"),
    "handed": (Kind.PACE, "io"),
    "sent": (Kind.PACE, "i"),
    "to_take": (Kind.PACE, "o"),
    "event_time": (Kind.PACE, ""),
    "makespan": (Kind.MAKESPAN, ""),
}


class Columns:
    """The linear part of a model. Every variable has a column, even a fixed one.

    So an array of values by column holds a whole solution. Values are in the units of `scaled`.

    Attributes
    ----------
    program
        The scaled matrix, as a minimisation.
    horizon
        The model's horizon when the matrix was made.
    is_complete
        Whether each solution of the matrix is one of the model, as it is where all is linear.
    inbound, count
        The number of inbound trucks, and of all trucks. Trucks are numbered inbound first.
    kind, number
        For each column its `Kind`, and its dock, its interval or its product's position.
    trucks
        The first and the second truck of each column, by [0 or 1, column], or −1 for none.
    touched
        For each column, whether the user's changes are about its family.
    theirs
        For each row, whether it is the user's.
    routes_matter
        Whether the changes make one routing of the goods better than another.
    modes
        For each truck that has modes, the column and the handling time of each.
    our_cost, our_offset
        The instance's own objective. The offset comes from variables that the user has fixed.
    """

    def __init__(self, model: Model, changes: Changes, budget: Budget) -> None:
        self._model = model
        self._translation = translate(model, budget)
        self.instance = model.instance
        self.horizon: int = model.horizon.value
        self.inbound = len(model.inbound)
        self.count = len(model.inbound) + len(model.outbound)
        self.is_complete = not (
            self._translation.left_out or has_empty_range(model, self._translation)
        )

        in_rows = set(map(id, self._translation.variables))
        everything = model.component_data_objects(pyo.Var, active=True)
        others = [variable for variable in everything if id(variable) not in in_rows]
        self._variables = self._translation.variables + others
        self._columns = {id(variable): column for column, variable in enumerate(self._variables)}
        self._rows = {id(row): number for number, row in enumerate(self._translation.constraints)}
        self.scaled = scale(_with_columns(self._translation.program, others))
        self.program = self.scaled.program

        self._describe_columns(changes)
        self.theirs = np.zeros(len(self._rows), bool)
        self.theirs[self.rows_of(changes.rows)] = True
        assignments = changes.assignments
        self.routes_matter = bool(
            changes.touched & {"flow", "link"} or assignments.demands or assignments.moving_times
        )
        self.modes = {}
        for truck in range(self.count):
            options = self.columns_of(assignments.modes(truck))
            if options:
                self.modes[truck] = np.array(options), np.array(assignments.handling_by_mode(truck))

        ours = form_of_expression(model.crossdock_origin.objective)
        assert ours is not None
        self.our_cost = np.zeros(len(self._variables))
        self.our_cost[self.columns_of(ours.variables)] = ours.coefficients
        self.our_offset = float(ours.constant)

    def _describe_columns(self, changes: Changes) -> None:
        """Fill in `kind`, `trucks`, `number` and `touched`."""
        model = self._model
        size = len(self._variables)
        self.kind = np.full(size, Kind.THEIRS)
        self.trucks = zeros(2, size) - 1
        self.number = zeros(size)
        self.touched = np.ones(size, bool)
        positions = {
            "i": {truck: number for number, truck in enumerate(model.inbound)},
            "o": {truck: number for number, truck in enumerate(model.outbound, self.inbound)},
            "k": {product: number for number, product in enumerate(model.products)},
        }
        for name, (family, _) in model.crossdock_origin.variables.items():
            kind, letters = _FAMILIES.get(name, (Kind.OTHER, ""))
            columns = self.columns_of(family.values())
            self.kind[columns] = kind
            self.touched[columns] = name in changes.touched
            indices = [index if isinstance(index, tuple) else (index,) for index in family]
            for place, letter in enumerate(letters):
                keys = [index[place] for index in indices]
                numbers = keys if letter == "n" else [positions[letter][key] for key in keys]
                if letter in "nk":
                    self.number[columns] = numbers
                else:
                    self.trucks[place, columns] = numbers

    def of(self, *kinds: Kind) -> Array:
        """Return for each column whether it is of one of these kinds."""
        return np.isin(self.kind, kinds)

    def by_truck(self, kind: Kind) -> Array:
        """Return the columns of the starts or of the departures, in the order of their trucks."""
        columns = np.flatnonzero(self.of(kind))
        in_order: Array = columns[np.argsort(self.trucks[0, columns])]
        return in_order

    def columns_of(self, variables: Iterable[Any]) -> list[int]:
        """Return the column of each of these variables."""
        return [self._columns[id(variable)] for variable in variables]

    def rows_of(self, constraints: Iterable[Any]) -> list[int]:
        """Return the row of each of these constraints that is active and linear."""
        return [self._rows[id(row)] for row in constraints if id(row) in self._rows]

    def with_cuts(self, cuts: Iterable[Any]) -> Program:
        """Return the program with more inequalities, each as ``a <= b`` in integer variables."""
        entries: list[tuple[int, int, float]] = []
        limits = []
        for row, cut in enumerate(cuts):
            left, right = cut.args
            form = form_of_expression(left - right)
            assert form is not None
            terms = zip(self.columns_of(form.variables), form.coefficients, strict=True)
            entries += [(row, column, factor) for column, factor in terms]
            limits.append(-form.constant)
        rows, columns, factors = np.reshape(entries, (-1, 3)).T
        new_entries = rows.astype(int), columns.astype(int), factors
        return self.program.with_rows(new_entries, np.full(len(limits), -np.inf), limits)

    def with_floor(self, program: Program, floor: int) -> Program:
        """Return a program with a row that holds the instance's own objective to a bound."""
        least = floor - self.our_offset if floor else -np.inf
        return program.with_row(self.our_cost, least, np.inf)

    def values_in(self, schedule: Schedule) -> Array:
        """Return the values that a schedule gives our variables. The user's own get 0."""
        given = values_in(self._model, schedule)
        values = np.zeros(len(self._variables))
        values[[self._columns[key] for key in given]] = list(given.values())
        return values / self.scaled.columns

    def held_values(self) -> Array:
        """Return the values that the model's variables hold, with NaN for none."""
        values: Array = np.array([variable.value for variable in self._variables], float)
        return values / self.scaled.columns

    def doubt(self, solver: Solver) -> str:
        """Return why this solver's bound on the matrix would be no proof, or else an empty text."""
        return doubt_about(self._model, solver, self._translation, self.scaled)

    def objective(self, values: Array) -> float:
        """Return a solution's objective in the model's own units, as a minimisation."""
        return self.unscaled(float(self.program.cost @ values))

    def unscaled(self, objective: float) -> float:
        """Return a value of the scaled objective in the model's own units."""
        return objective * self.scaled.objective + self._translation.program.offset

    def load(self, values: Array) -> str:
        """Put a solution into the model, and say what it breaks by Pyomo's own evaluation."""
        for variable, value in zip(self._variables, values * self.scaled.columns, strict=True):
            if not variable.fixed:
                variable.set_value(None if np.isnan(value) else float(value), skip_validation=True)
        variables = free_variables(self._model, self._translation)
        return fault_in(self._model, variables, self._translation, self.scaled)


def _with_columns(program: Program, variables: list[Any]) -> Program:
    """Return the program with a further column, in no row, for each of these variables."""
    ranges = [(v.value, v.value) if v.fixed else bounds_of(v) for v in variables]
    lower, upper = np.array(ranges, float).reshape(-1, 2).T
    return replace(
        program,
        cost=np.pad(program.cost, (0, len(variables))),
        lower=np.append(program.lower, lower),
        upper=np.append(program.upper, upper),
        integer=np.append(program.integer, np.array([v.is_integer() for v in variables], bool)),
    )
