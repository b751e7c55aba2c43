"""A mixed-integer linear program as arrays, which is how HiGHS and CP-SAT are given one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arrays import Array

_TOLERANCE = 1e-5  # by how much a solution may miss a row or a range


@dataclass(frozen=True)
class Program:
    """A mixed-integer linear program: minimise ``cost @ x + offset``.

    Attributes
    ----------
    cost, lower, upper, integer
        For each column: its cost, its range, and whether it must be an integer.
    entries
        The nonzero coefficients, as three arrays of equal length: rows, columns and values.
    row_lower, row_upper
        The range of each row's activity, which is the sum of its terms.
    """

    cost: Array
    lower: Array
    upper: Array
    integer: Array
    entries: tuple[Array, Array, Array]
    row_lower: Array
    row_upper: Array
    offset: float = 0.0

    @property
    def has_integer_objective(self) -> bool:
        """Whether every solution has an integer value, so that a bound may be rounded up."""
        terms = np.append(self.cost, self.offset)
        return bool(self.integer[self.cost != 0].all() and (terms == terms.round()).all())

    def relaxed(self) -> "Program":
        """Return the linear relaxation."""
        return replace(self, integer=np.zeros_like(self.integer))

    def with_row(self, factors: Array, lower: float, upper: float) -> "Program":
        """Return a copy with one more row. `factors` holds its coefficient for each column."""
        columns = np.flatnonzero(factors)
        rows = np.zeros_like(columns)
        return self.with_rows((rows, columns, factors[columns]), [lower], [upper])

    def with_rows(self, entries: tuple[Array, Array, Array], lower: Any, upper: Any) -> "Program":
        """Return a copy with more rows. In `entries`, the new rows are numbered from 0."""
        rows, columns, values = self.entries
        return replace(
            self,
            entries=(
                np.append(rows, entries[0] + len(self.row_lower)),
                np.append(columns, entries[1]),
                np.append(values, entries[2]),
            ),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def only_rows(self, kept: Array) -> "Program":
        """Return a copy with only the rows that are marked as kept."""
        rows, columns, values = self.entries
        kept_entries = kept[rows]
        new_row_numbers = kept.cumsum() - 1
        return replace(
            self,
            entries=(
                new_row_numbers[rows[kept_entries]],
                columns[kept_entries],
                values[kept_entries],
            ),
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
        )

    def is_feasible(self, values: Array) -> bool:
        """Return whether these values meet every row and range. Integrality is not tested."""
        inside = (values >= self.lower - _TOLERANCE) & (values <= self.upper + _TOLERANCE)
        return bool(inside.all() and not self.violated_rows(values).any())

    def violated_rows(self, values: Array) -> Array:
        """Return for each row whether these values violate it."""
        activities = self._activities(values)
        too_low = activities < self.row_lower - _TOLERANCE
        too_high = activities > self.row_upper + _TOLERANCE
        violated: Array = too_low | too_high
        return violated

    def restricted_to(self, free: Array, values: Array) -> "Program":
        """Return the program in the free columns alone, with the others fixed at these values.

        A row without a free column is dropped, unless it is violated. Then it stays, empty, and
        makes the new program infeasible.
        """
        rows, columns, coefficients = self.entries
        fixed_values = np.where(free, 0.0, values)
        fixed_activities = self._activities(fixed_values)
        kept_entries = free[columns]
        kept_rows = self.violated_rows(fixed_values)
        kept_rows[rows[kept_entries]] = True

        new_row_numbers = kept_rows.cumsum() - 1
        new_column_numbers = free.cumsum() - 1
        return Program(
            cost=self.cost[free],
            lower=self.lower[free],
            upper=self.upper[free],
            integer=self.integer[free],
            entries=(
                new_row_numbers[rows[kept_entries]],
                new_column_numbers[columns[kept_entries]],
                coefficients[kept_entries],
            ),
            row_lower=(self.row_lower - fixed_activities)[kept_rows],
            row_upper=(self.row_upper - fixed_activities)[kept_rows],
            offset=self.offset + float(self.cost @ fixed_values),
        )

    def _activities(self, values: Array) -> Array:
        """Return the sum of each row's terms at these values."""
        rows, columns, coefficients = self.entries
        return np.bincount(rows, coefficients * values[columns], len(self.row_lower))
