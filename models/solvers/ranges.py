"""Finite ranges for the variables of a linear program, within which some optimum lies.

Two steps of MIP presolve give them. *Bound tightening* finds the ends that the rows imply, and so
holds for every solution. *Dual bound strengthening* finds an end beyond which no row needs a
variable to go, and so holds for some optimum. See Achterberg, Bixby, Gu, Rothberg and Weninger,
"Presolve reductions in mixed integer programming" (2020).

Each step is written for upper ends. It finds lower ends when every variable changes its sign.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.highs import Program

_NOISE = 1e-6


class Ranges(NamedTuple):
    """The least and the greatest value of each variable. An end that is not known is infinite."""

    lower: Array
    upper: Array

    def negated(self) -> "Ranges":
        """The ranges of the variables' negatives."""
        return Ranges(-self.upper, -self.lower)


class _System(NamedTuple):
    """A program whose rows all read ``sum of factor * variable <= limit``.

    The first five arrays have an entry for each term, and the others one for each variable.
    """

    row: Array
    column: Array
    factor: Array
    limit: Array
    always_holds: Array
    cost: Array
    integer: Array
    locked: Array

    def negated(self) -> "_System":
        """The same program, in the variables' negatives."""
        return self._replace(factor=-self.factor, cost=-self.cost)


def finite_ranges(
    program: Program, conditional: Array | None = None, locked: Array | None = None
) -> Ranges:
    """Narrow the program's ranges until no further infinite end can be made finite.

    Parameters
    ----------
    conditional
        Marks the rows that a solution may switch off. They imply nothing, but must not be broken.
    locked
        Marks the variables that also stand in constraints outside the program. Their ends come
        from bound tightening alone.
    """
    system = _system_of(program, conditional, locked)
    ranges = Ranges(program.lower, program.upper)
    while True:
        infinite_ends = _count_infinite(ranges)
        ranges = _at_both_ends(_implied_upper_ends, system, ranges)
        if _count_infinite(ranges) == infinite_ends:
            ranges = _at_both_ends(_sufficient_upper_ends, system, ranges)
        if _count_infinite(ranges) == infinite_ends:
            return ranges


def _system_of(program: Program, conditional: Array | None, locked: Array | None) -> _System:
    """Write each row as one inequality for each of its finite sides."""
    rows, columns, factors = program.entries
    count = len(program.row_lower)
    if conditional is None:
        conditional = np.zeros(count, bool)
    if locked is None:
        locked = np.zeros(len(program.cost), bool)
    limits = np.append(program.row_upper[rows], -program.row_lower[rows])
    finite = np.isfinite(limits)
    return _System(
        row=np.append(rows, rows + count)[finite],
        column=np.tile(columns, 2)[finite],
        factor=np.append(factors, -factors)[finite],
        limit=limits[finite],
        always_holds=np.tile(~conditional[rows], 2)[finite],
        cost=program.cost,
        integer=program.integer,
        locked=locked,
    )


def _count_infinite(ranges: Ranges) -> int:
    return int(np.isinf(ranges).sum())


def _at_both_ends(
    step: Callable[[_System, Ranges], Array], system: _System, ranges: Ranges
) -> Ranges:
    """Apply a step to the upper ends, and then to the lower ends."""
    ranges = ranges._replace(upper=step(system, ranges))
    return ranges._replace(lower=-step(system.negated(), ranges.negated()))


def _implied_upper_ends(system: _System, ranges: Ranges) -> Array:
    """A term can be no more than its row's limit, less the least that the other terms can be."""
    rises = system.factor > 0
    least = system.factor * np.where(
        rises, ranges.lower[system.column], ranges.upper[system.column]
    )
    others, infinite_others = _sum_of_others(system.row, least)
    usable = rises & system.always_holds & (infinite_others == 0)
    implied = (system.limit - others) / system.factor
    upper = ranges.upper.copy()
    np.minimum.at(upper, system.column[usable], implied[usable])
    return np.where(system.integer, np.floor(upper + _NOISE), upper)


def _sufficient_upper_ends(system: _System, ranges: Ranges) -> Array:
    """Give an upper end to each variable that has none, if lowering it to that end loses nothing.

    Lowering a variable whose cost is not negative can only break the rows that *need* it, which
    are those in which its factor is negative. If the other terms of such a row are bounded, there
    is a threshold above which the row is sure to hold.

    A row may also keep the variable some lag above another unbounded one, as with the times of
    two tasks. Take a group of variables that such rows connect, and sort their values. Where two
    neighbours above all thresholds lie more than the longest lag plus 1 apart, all higher values
    can fall by 1. So in some optimum, each value adds at most that much to the highest threshold.
    """
    size = len(system.cost)
    rises = system.factor > 0
    unbounded = np.isinf(ranges.upper)
    most = system.factor * np.where(rises, ranges.upper[system.column], ranges.lower[system.column])
    others, infinite_others = _sum_of_others(system.row, most)
    need = (others - system.limit) / abs(system.factor)  # a threshold, or else a lag
    is_needed = ~rises & unbounded[system.column]
    has_threshold = is_needed & (infinite_others == 0)

    # For each term, `leader` is a term of its row that can grow without end, if there is one.
    leader_of_row = np.full(system.row.max(initial=0) + 1, -1)
    endless = np.flatnonzero(rises & unbounded[system.column])
    leader_of_row[system.row[endless]] = endless
    leader = leader_of_row[system.row]
    has_lag = is_needed & (infinite_others == 1) & (leader >= 0)
    has_lag &= system.factor[leader] == -system.factor
    has_lag &= np.bincount(system.row, is_needed)[system.row] == 1

    can_fall = unbounded & (system.cost >= 0) & ~system.locked
    can_fall[system.column[is_needed & ~has_threshold & ~has_lag]] = False
    followers, leaders = system.column[has_lag], system.column[leader[has_lag]]
    while (held_up := can_fall[followers] & ~can_fall[leaders]).any():
        can_fall[followers[held_up]] = False

    linked = can_fall[followers]
    group = _connected_groups(size, followers[linked], leaders[linked])
    threshold = np.full(size, -np.inf)
    np.maximum.at(threshold, group, ranges.lower)
    np.maximum.at(threshold, group[system.column[has_threshold]], need[has_threshold])
    threshold[np.isinf(threshold)] = 0  # nothing holds this group up, so any end will do
    spacing = np.zeros(size)
    np.maximum.at(spacing, group[followers[linked]], np.maximum(need[has_lag][linked], 0) + 1)
    ends = (threshold + np.bincount(group, minlength=size) * spacing)[group]
    ends = np.where(system.integer, np.ceil(ends - _NOISE), ends)
    return np.where(can_fall, ends, ranges.upper)


def _sum_of_others(rows: Array, terms: Array) -> tuple[Array, Array]:
    """For each term, the sum of the other finite terms in its row, and how many are infinite."""
    infinite = np.isinf(terms)
    finite_terms = np.where(infinite, 0, terms)
    sums = np.bincount(rows, finite_terms)[rows] - finite_terms
    return sums, np.bincount(rows, infinite)[rows] - infinite


def _connected_groups(size: int, tails: Array, heads: Array) -> Array:
    """For each node of a graph, the least node of its connected component."""
    group = np.arange(size)
    while (group[tails] != group[heads]).any():
        np.minimum.at(group, tails, group[heads])
        np.minimum.at(group, heads, group[tails])
    return group
