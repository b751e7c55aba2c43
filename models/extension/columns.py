"""A changed model as one matrix, with what each column means for a schedule."""

from collections.abc import Iterable
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn

from ...instances.queries import times_of
from ...runtime.arrays import Array, zeros
from ...runtime.budget import Budget
from ...runtime.highs import Program
from ...schedules import Schedule
from ..solvers.dispatch import Solver, doubt_about, fault_in, free_variables, has_empty_range
from ..solvers.matrix import Model, bounds_of, translate
from ..solvers.scaling import scale
from ..starts import values_in
from .changes import Changes


class Kind(IntEnum):
    """THEIRS is the user's own. PACE is the rest of the handover parts, and COST our others."""

    THEIRS, DOCK, FIRST, START, END, FLOW, LINK, MARK, PACE, MAKESPAN, COST = range(11)


# What each index stands for: an inbound truck, an outbound one, a product, or a number.
_MEANINGS = {
    "inbound_dock": (Kind.DOCK, "in"),
    "outbound_dock": (Kind.DOCK, "on"),
    "inbound_first": (Kind.FIRST, "ii"),
    "outbound_first": (Kind.FIRST, "oo"),
    "unloads_first": (Kind.FIRST, "io"),
    "inbound_start": (Kind.START, "i"),
    "outbound_start": (Kind.START, "o"),
    "departure": (Kind.END, "o"),
    "flow": (Kind.FLOW, "iok"),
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
    """Every variable of ours has a column, even a fixed one. Values are in `scaled`'s units.

    Attributes
    ----------
    tells_all
        Whether each solution of the matrix is one of the model, as it is where all is linear.
    kind, trucks, number
        By column. `trucks` holds two, inbound trucks first, or −1. `number` is a dock, an
        interval or a product's position.
    touched
        By column: whether the changes are about its variable.
    routes_matter
        Whether they are about flows or links.
    theirs
        By row: whether it is the user's.
    """

    def __init__(self, model: Model, changes: Changes, budget: Budget) -> None:
        self._model, ours = model, model.crossdock_origin.variables
        self._translation = translation = translate(model, budget)
        self.tells_all = not (translation.left_out or has_empty_range(model, translation))
        self.horizon: int = model.horizon.value
        used = set(map(id, translation.variables))
        rest = [v for family, _ in ours.values() for v in family.values() if id(v) not in used]
        self._variables = translation.variables + rest
        lower, upper = np.reshape(
            [(v.value,) * 2 if v.fixed else bounds_of(v) for v in rest], (-1, 2)
        ).T
        program = translation.program
        self.scaled = scale(
            replace(
                program,
                cost=np.pad(program.cost, (0, len(rest))),
                lower=np.append(program.lower, lower),
                upper=np.append(program.upper, upper),
                integer=np.append(program.integer, np.array([v.is_integer() for v in rest], bool)),
            )
        )
        self.program = self.scaled.program
        rows = set(map(id, changes.rows))
        self.theirs = np.array([id(row) in rows for row in translation.constraints], bool)
        self.inbound, self.count = len(model.inbound), len(model.inbound) + len(model.outbound)
        self.instance, self.stays = model.instance, times_of(model.instance).handling
        self._column = {id(variable): n for n, variable in enumerate(self._variables)}
        self._describe(changes)
        self.routes_matter = bool(changes.touched & {"flow", "link"})
        self.our_cost = np.zeros(len(self._variables))  # the instance's own objective
        form = generate_standard_repn(model.crossdock_origin.objective)
        self.our_cost[[self._column[id(v)] for v in form.linear_vars]] = form.linear_coefs
        self.our_offset = float(form.constant)  # from variables that the user has fixed

    def _describe(self, changes: Changes) -> None:
        model, size = self._model, len(self._variables)
        self.kind, self.trucks, self.number = zeros(size), zeros(2, size) - 1, zeros(size)
        self.touched = np.ones(size, bool)
        sides = {
            "i": {truck: n for n, truck in enumerate(model.inbound)},
            "o": {truck: n for n, truck in enumerate(model.outbound, self.inbound)},
        }
        products = {product: n for n, product in enumerate(model.products)}
        for name, (family, _) in model.crossdock_origin.variables.items():
            kind, letters = _MEANINGS.get(name, (Kind.COST, ""))
            columns = [self._column[id(variable)] for variable in family.values()]
            self.kind[columns], self.touched[columns] = kind, name in changes.touched
            indices = [index if isinstance(index, tuple) else (index,) for index in family]
            for place, letter in enumerate(letters):
                if letter == "n":
                    self.number[columns] = [index[place] for index in indices]
                elif letter == "k":
                    self.number[columns] = [products[index[place]] for index in indices]
                else:
                    self.trucks[place, columns] = [sides[letter][index[place]] for index in indices]

    def of(self, *kinds: Kind) -> Array:
        return np.isin(self.kind, kinds)

    def blocks(self) -> tuple[Array, Array]:
        """For each truck the column of a time, and how long after that its least stay begins."""
        times = self.of(Kind.END) | (self.of(Kind.START) & (self.trucks[0] < self.inbound))
        columns = np.flatnonzero(times)[np.argsort(self.trucks[0, times])]
        return columns, -self.stays * (np.arange(self.count) >= self.inbound)

    def with_rows(self, relations: Iterable[Any]) -> Program:
        """The program with these inequalities on whole variables of ours, each as `a <= b`."""
        entries, sides = list[tuple[int, int, float]](), []
        for row, relation in enumerate(relations):
            form = generate_standard_repn(relation.args[0] - relation.args[1])
            terms = zip(form.linear_vars, form.linear_coefs, strict=True)
            entries += [(row, self._column[id(variable)], factor) for variable, factor in terms]
            sides.append(-form.constant)
        rows, columns, factors = np.reshape(entries, (-1, 3)).T
        triples = rows.astype(int), columns.astype(int), factors
        return self.program.with_rows(triples, np.full(len(sides), -np.inf), sides)

    def values_in(self, schedule: Schedule) -> Array:
        """The user's own variables get 0."""
        values, given = np.zeros(len(self._variables)), values_in(self._model, schedule)
        values[[self._column[key] for key in given]] = list(given.values())
        return values / self.scaled.columns

    def held_values(self) -> Array:
        """Those of the model's variables, with NaN for none."""
        values: Array = np.array([variable.value for variable in self._variables], float)
        return values / self.scaled.columns

    def doubt(self, solver: Solver) -> str:
        """Why this solver's bound on the matrix would be no proof, if that is so."""
        return doubt_about(self._model, solver, self._translation, self.scaled)

    def objective(self, values: Array) -> float:
        """In the model's own units, as a minimisation."""
        return self.unscaled(float(self.program.cost @ values))

    def unscaled(self, objective: float) -> float:
        return objective * self.scaled.objective + self._translation.program.offset

    def load(self, values: Array) -> str:
        """Put a solution into the model, and say what it breaks by Pyomo's own evaluation."""
        for variable, value in zip(self._variables, values * self.scaled.columns, strict=True):
            if not variable.fixed:
                variable.set_value(float(value), skip_validation=True)
        variables = free_variables(self._model, self._translation)
        return fault_in(self._model, variables, self._translation, self.scaled)
