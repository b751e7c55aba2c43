"""What a search can see of a changed model: its rows and objective on docks, times and goods.

Any other variable is given the value that suits a row best. If that costs something, as with a
tardiness, the row's shortage is charged to the objective instead. Where rows allow such
a variable only with some docks, as with a cost of travel, so they do its price. The guide may be
wrong in either direction, as the model itself judges every schedule.
"""

from typing import NamedTuple

import numpy as np

from ...rules import side_rows
from ...rules.side_rows import SideRows
from ...runtime.arrays import Array, writable
from .columns import Columns, Kind

_SEEN = {
    Kind.START: side_rows.STARTS,
    Kind.END: side_rows.ENDS,
    Kind.DOCK: side_rows.HAS_DOCK,
    Kind.FIRST: side_rows.PRECEDES,
    Kind.MAKESPAN: side_rows.LAST,
    Kind.LINK: side_rows.FEEDS,
    Kind.FLOW: side_rows.SENDS,
}


class Guide(NamedTuple):
    rows: SideRows
    counts_objective: bool  # whether the instance's own is part of the model's


class _Wishes(NamedTuple):
    """Rows that should reach `least`. A price of infinity marks a constraint."""

    rows: Array
    columns: Array
    factors: Array
    least: Array
    price: Array


def guide_for(columns: Columns) -> Guide:
    """A breach of a rule on docks, order or links counts as a delay by a stay, and a unit as 1."""
    ours, seen, stay = columns.our_cost, columns.of(*_SEEN), float(columns.stays.mean())
    ratios = columns.program.cost[ours > 0] / ours[ours > 0]
    share = max(0.0, float(ratios.min())) if len(ratios) else 0.0
    cost, times = (
        columns.program.cost - share * ours,
        columns.of(Kind.START, Kind.END, Kind.MAKESPAN, Kind.FLOW),
    )
    most = np.where(times, columns.horizon, 1) / columns.scaled.columns
    parts = _from_rows(columns, seen, cost), _from_columns(columns, seen, cost, most)
    shifted = parts[1]._replace(rows=parts[1].rows + len(parts[0].least))
    rows, entries, factors, least, price = map(np.concatenate, zip(parts[0], shifted, strict=True))
    lowest = np.bincount(rows, np.minimum(factors, 0) * most[entries], len(least))
    factors = factors / columns.scaled.columns[entries]
    steepest, sizes = np.zeros(len(least)), np.bincount(rows, minlength=len(least))
    np.maximum.at(steepest, rows, abs(factors) * times[entries])
    flat = np.full(len(least), np.inf)
    np.minimum.at(flat, rows, abs(factors) / stay)
    pace = np.where(steepest > 0, steepest, flat)  # of a row's shortage, for one time unit
    live, hard = (lowest < least - 1e-6) & (sizes > 0), np.isinf(price)
    soft = live & ~hard
    unit = share or (float((price * pace)[soft].mean()) if soft.any() else 1.0)
    price = np.where(hard, 1 / pace, price / unit)
    order = np.concatenate([np.flatnonzero(live & hard), np.flatnonzero(soft)])
    rank = np.full(len(least), len(least))
    rank[order] = range(len(order))
    terms = np.argsort(rank[rows], kind="stable")[: sizes[order].sum()]
    offers = _offers(columns, cost, rank)
    offers = offers[offers[:, 0] < len(order)]
    return Guide(
        SideRows(
            writable([0, *sizes[order].cumsum()]),
            _terms(columns, entries[terms], factors[terms]),
            factors[terms],
            least[order],
            price[order],
            int((live & hard).sum()),
            writable(np.searchsorted(offers[:, 0], range(len(order) + 1))),
            writable(offers[:, 2:]),
            offers[:, 1] / unit,
        ),
        share > 0,
    )


def _from_rows(columns: Columns, seen: Array, cost: Array) -> _Wishes:
    """Each of the user's rows twice, once for each of its sides."""
    program, count = columns.program, len(columns.theirs)
    rows, entries, factors = (part[columns.theirs[program.entries[0]]] for part in program.entries)
    rows, entries = np.append(rows, rows + count), np.tile(entries, 2)
    factors, least = np.append(factors, -factors), np.append(program.row_lower, -program.row_upper)
    paid = ~seen[entries] & (cost[entries] * factors > 0) & columns.of(Kind.THEIRS)[entries]
    value = np.where((factors > 0) != paid, program.upper[entries], program.lower[entries])
    value = np.where(seen[entries] | (paid & np.isinf(value)), 0, value)
    price = np.full(2 * count, np.inf)
    np.minimum.at(price, rows[paid], abs(cost[entries] / factors)[paid])
    least = least - np.bincount(rows, factors * value, 2 * count)
    kept = seen[entries]
    return _Wishes(rows[kept], entries[kept], factors[kept], least, price)


def _from_columns(columns: Columns, seen: Array, cost: Array, most: Array) -> _Wishes:
    """For each column: its two bounds, and what is left of its cost."""
    program, chosen = columns.program, np.flatnonzero(seen & columns.touched)
    ones, cost = np.ones(len(chosen)), cost[chosen]
    cheapest = np.where(cost < 0, most[chosen], np.where(cost > 0, 0, -np.inf))
    return _Wishes(
        np.arange(3 * len(chosen)),
        np.tile(chosen, 3),
        np.concatenate([ones, -ones, np.where(cost < 0, 1.0, -1.0)]),
        np.concatenate([program.lower[chosen], -program.upper[chosen], cheapest]),
        np.concatenate([np.inf * ones, np.inf * ones, abs(cost)]),
    )


def _offers(columns: Columns, cost: Array, rank: Array) -> Array:
    """For each paid variable of the user's that needs docks: a row's rank, a price, two docks."""
    program, (rows, entries, factors) = columns.program, columns.program.entries
    count, paid = len(columns.theirs), columns.of(Kind.THEIRS) & (cost > 0) & (program.lower == 0)
    docks: dict[int, list[int]] = {}
    for sign, side in ((1, program.row_upper), (-1, program.row_lower)):
        # Such a row says that a sum of these variables is at most a multiple of one dock's binary.
        is_dock = columns.of(Kind.DOCK)[entries] & (sign * factors < 0)
        others = np.bincount(rows, ~paid[entries] | (sign * factors < 0), count)
        dock = np.bincount(rows, is_dock * (entries + 1), count).astype(int) - 1
        gated = ((side == 0) & (others == 1) & (dock >= 0))[rows] & ~is_dock
        for column, own in zip(entries[gated].tolist(), dock[rows[gated]].tolist(), strict=True):
            docks.setdefault(column, []).extend((columns.trucks[0, own], columns.number[own] - 1))
    chosen = np.isin(entries, list(docks))
    table = [
        (rank[row + count * (factor < 0)], cost[column] / abs(factor), *(docks[column] * 2)[:4])
        for row, column, factor in zip(rows[chosen], entries[chosen], factors[chosen], strict=True)
    ]
    return np.reshape(sorted(table), (-1, 6))


def _terms(columns: Columns, entries: Array, factors: Array) -> Array:
    kinds, (truck, other) = columns.kind[entries], columns.trucks[:, entries]
    numbers, codes = columns.number[entries], [_SEEN[kind] for kind in kinds.tolist()]
    other = np.where(kinds == Kind.DOCK, numbers - 1, other)
    terms = writable(np.column_stack([codes, truck, other, numbers]))
    if columns.instance.handover == "unit":  # where a row wants it, a truck docks early and waits
        waits = (kinds == Kind.START) & (truck >= columns.inbound) & (factors < 0)
        terms[waits, side_rows.KIND] = side_rows.COULD_DOCK
        terms[waits, side_rows.OTHER] = columns.instance.changeover_time
    return terms
