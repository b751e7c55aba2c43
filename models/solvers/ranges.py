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
from ...runtime.linear_program import Program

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
    needs = _needs_of(system, ranges)
    size = len(system.cost)
    can_fall = np.isinf(ranges.upper) & (system.cost >= 0) & ~system.locked
    can_fall[needs.without_end] = False
    while (held_up := can_fall[needs.follower] & ~can_fall[needs.leader]).any():
        can_fall[needs.follower[held_up]] = False

    linked = can_fall[needs.follower]
    group = _connected_groups(size, needs.follower[linked], needs.leader[linked])
    threshold = np.full(size, -np.inf)
    np.maximum.at(threshold, group, ranges.lower)
    np.maximum.at(threshold, group[needs.with_threshold], needs.threshold)
    threshold[np.isinf(threshold)] = 0  # nothing holds this group up, so any end will do
    spacing = np.zeros(size)
    np.maximum.at(spacing, group[needs.follower[linked]], np.maximum(needs.lag[linked], 0) + 1)
    ends = (threshold + np.bincount(group, minlength=size) * spacing)[group]
    ends = np.where(system.integer, np.ceil(ends - _NOISE), ends)
    return np.where(can_fall, ends, ranges.upper)


class _Needs(NamedTuple):
    """What the rows need of the variables without an upper end. A variable may occur often."""

    with_threshold: Array  # variables that a row needs up to its `threshold` at most
    threshold: Array
    follower: Array  # variables that a row needs up to `lag` above its `leader` at most
    leader: Array
    lag: Array
    without_end: Array  # variables of which a row may need any amount


def _needs_of(system: _System, ranges: Ranges) -> _Needs:
    """Sort the terms that need an unbounded variable, by what else can grow in their rows."""
    rises = system.factor > 0
    is_unbounded = np.isinf(ranges.upper)[system.column]
    most = system.factor * np.where(rises, ranges.upper[system.column], ranges.lower[system.column])
    others, infinite_others = _sum_of_others(system.row, most)
    amount = (others - system.limit) / abs(system.factor)
    is_needed = ~rises & is_unbounded
    has_threshold = is_needed & (infinite_others == 0)

    # For each term, a term of its row that can grow without end, or −1 if there is none.
    endless_of_row = np.full(system.row.max(initial=0) + 1, -1)
    endless_of_row[system.row[rises & is_unbounded]] = np.flatnonzero(rises & is_unbounded)
    endless = endless_of_row[system.row]
    # A row gives a lag if that is its only endless term, ...
    has_lag = is_needed & (infinite_others == 1) & (endless >= 0)
    # ... if it stays as it is when both variables fall by 1, ...
    has_lag &= system.factor[endless] == -system.factor
    # ... and if it needs no third variable that could fall with them.
    has_lag &= np.bincount(system.row, is_needed)[system.row] == 1
    return _Needs(
        with_threshold=system.column[has_threshold],
        threshold=amount[has_threshold],
        follower=system.column[has_lag],
        leader=system.column[endless[has_lag]],
        lag=amount[has_lag],
        without_end=system.column[is_needed & ~has_threshold & ~has_lag],
    )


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
