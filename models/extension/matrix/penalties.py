"""A changed model's rows and objective, as penalties on docks, times and goods.

A search *sees* only the columns that a schedule decides. Any other variable is given the value that
suits a row best. If that costs something, as with a tardiness, the row's violation is charged to
the objective instead. Where rows allow such a variable only with some docks, as with a cost of
travel, its price depends on those docks too.
"""

from typing import NamedTuple

import numpy as np

from ....instances.queries import times_of
from ....rules import side_rows
from ....rules.side_rows import SideRows
from ....runtime.arrays import Array, writable
from .columns import Columns, Kind

_UNSEEN = -1
_TERM_OF_KIND = {
    Kind.START: side_rows.STARTS,
    Kind.END: side_rows.ENDS,
    Kind.DOCK: side_rows.HAS_DOCK,
    Kind.FIRST: side_rows.PRECEDES,
    Kind.MAKESPAN: side_rows.LAST,
    Kind.LINK: side_rows.FEEDS,
    Kind.FLOW: side_rows.SENDS,
}


class Penalties(NamedTuple):
    """The rows for the search. The other fields are as in `Guide`.

    `cost_unit` is what the search's unit of cost is worth in the scaled objective.
    """

    rows: SideRows
    counts_objective: bool
    steepness: float
    cost_unit: float


class _Rows(NamedTuple):
    """Rows whose terms should reach `least`. A price of infinity marks a constraint.

    The first three arrays have an entry for each term, and the others one for each row.
    """

    row: Array
    column: Array
    factor: Array
    least: Array
    price: Array


def penalties_for(columns: Columns) -> Penalties:
    """Return the penalties. A broken rule on docks, order or links counts as a delay by a stay."""
    # The instance's own objective has some share in the model's. The search knows that part itself.
    ours = columns.our_cost
    ratios = columns.program.cost[ours > 0] / ours[ours > 0]
    share = max(0.0, float(ratios.min())) if len(ratios) else 0.0
    cost = columns.program.cost - share * ours

    terms, is_definition = _terms_by_column(columns)
    is_seen = terms[:, side_rows.KIND] != _UNSEEN
    is_gradual = columns.of(Kind.START, Kind.END, Kind.MAKESPAN, Kind.FLOW)
    most = np.where(is_gradual, columns.horizon, 1) / columns.scaled.columns
    rows = _joined(
        _from_rows(columns, columns.theirs & ~is_definition, is_seen, cost),
        _from_columns(columns, is_seen, cost, most),
    )
    count = len(rows.least)
    sizes = np.bincount(rows.row, minlength=count)
    lowest = np.bincount(rows.row, np.minimum(rows.factor, 0) * most[rows.column], count)
    can_fail = (lowest < rows.least - 1e-6) & (sizes > 0)
    hard = np.flatnonzero(can_fail & np.isinf(rows.price))
    soft = np.flatnonzero(can_fail & np.isfinite(rows.price))

    rows = rows._replace(factor=rows.factor / columns.scaled.columns[rows.column])
    slopes = _slopes(columns, rows, is_gradual)
    mean_soft_cost = float((rows.price[soft] * slopes[soft]).mean()) if len(soft) else 0.0
    cost_unit = share or mean_soft_cost or 1.0
    order = np.append(hard, soft)
    rank = np.full(count, count)
    rank[order] = range(len(order))
    kept = np.argsort(rank[rows.row], kind="stable")[: sizes[order].sum()]
    offers = _offers(columns, cost, rank)
    offers = offers[offers[:, 0] < len(order)]
    packed = SideRows(
        first=writable([0, *sizes[order].cumsum()]),
        terms=_with_early_docking(columns, terms[rows.column[kept]], rows.factor[kept]),
        factors=rows.factor[kept],
        least=rows.least[order],
        price=np.append(1 / slopes[hard], rows.price[soft] / cost_unit),
        hard=len(hard),
        first_offer=writable(np.searchsorted(offers[:, 0], range(len(order) + 1))),
        offers=writable(offers[:, 2:]),
        offer_price=offers[:, 1] / cost_unit,
    )
    on_times = np.intersect1d(soft, rows.row[columns.of(Kind.START, Kind.END)[rows.column]])
    steepness = float((rows.price[on_times] * slopes[on_times]).mean()) if len(on_times) else 0.0
    return Penalties(packed, share > 0, max(1.0, steepness / cost_unit), cost_unit)


def _slopes(columns: Columns, rows: _Rows, is_gradual: Array) -> Array:
    """Return by how much each row's sum changes in one time unit.

    For a row with neither times nor flows, its least term stands for a mean stay.
    """
    steepest = np.zeros(len(rows.least))
    np.maximum.at(steepest, rows.row, abs(rows.factor) * is_gradual[rows.column])
    flattest = np.full(len(rows.least), np.inf)
    np.minimum.at(flattest, rows.row, abs(rows.factor) / times_of(columns.instance).handling.mean())
    return np.where(steepest > 0, steepest, flattest)


def _terms_by_column(columns: Columns) -> tuple[Array, Array]:
    """Return what each column is as a term of `SideRows`, and which rows only define such a term.

    A row such as ``flow <= 40 * used`` makes a binary of the user's say whether those goods pass.
    """
    kinds = np.full(len(columns.kind), _UNSEEN)
    for kind, term in _TERM_OF_KIND.items():
        kinds[columns.kind == kind] = term
    trucks, others = columns.trucks
    others = np.where(columns.of(Kind.DOCK), columns.number - 1, others)
    terms = np.column_stack([kinds, trucks, others, columns.number])

    program = columns.program
    rows, entries, _ = program.entries
    is_binary = columns.of(Kind.THEIRS) & program.integer & (program.upper == 1)
    is_definition = np.zeros(len(columns.theirs), bool)
    for row, switch in _gates(columns, columns.of(Kind.FLOW), is_binary):
        flows = entries[(rows == row) & (entries != switch)]
        is_one_pair = (columns.trucks[:, flows] == columns.trucks[:, flows[:1]]).all()
        if is_one_pair and terms[switch, side_rows.KIND] == _UNSEEN:
            terms[switch] = terms[flows[0]]
            terms[switch, side_rows.KIND] = (
                side_rows.FEEDS if flows[1:].size else side_rows.SENDS_ANY
            )
            is_definition[row] = True
    return terms, is_definition


def _gates(columns: Columns, is_gated: Array, is_gate: Array) -> list[tuple[int, int]]:
    """Return the user's rows that hold a sum of gated columns below a multiple of one gate.

    Each row comes with the column of its gate.
    """
    program = columns.program
    rows, entries, factors = program.entries
    count = len(columns.theirs)
    found: list[tuple[int, int]] = []
    for sign, side in ((1, program.row_upper), (-1, program.row_lower)):
        is_gated_term = is_gated[entries] & (sign * factors > 0)
        is_gate_term = is_gate[entries] & (sign * factors < 0)
        has_form = columns.theirs & (side == 0) & (np.bincount(rows, is_gated_term, count) > 0)
        has_form &= np.bincount(rows, ~is_gated_term, count) == 1
        chosen = has_form[rows] & is_gate_term
        found += zip(rows[chosen].tolist(), entries[chosen].tolist(), strict=True)
    return found


def _joined(first: _Rows, second: _Rows) -> _Rows:
    """Return the rows of both."""
    second = second._replace(row=second.row + len(first.least))
    return _Rows(*map(np.concatenate, zip(first, second, strict=True)))


def _from_rows(columns: Columns, is_chosen: Array, is_seen: Array, cost: Array) -> _Rows:
    """Return each chosen row of the matrix as two rows of the form "at least".

    With n rows in the matrix, row r is the lower side of its row r, and row n + r is the upper side
    with its sign changed.
    """
    program = columns.program
    count = len(is_chosen)
    rows, entries, factors = (part[is_chosen[program.entries[0]]] for part in program.entries)
    rows = np.append(rows, rows + count)
    entries = np.tile(entries, 2)
    factors = np.append(factors, -factors)

    # An unseen variable helps as much as it can, unless that costs. Then it is as cheap as can be.
    is_paid = columns.of(Kind.THEIRS)[entries] & ~is_seen[entries] & (cost[entries] * factors > 0)
    values = np.where((factors > 0) != is_paid, program.upper[entries], program.lower[entries])
    values = np.where(is_seen[entries] | (is_paid & np.isinf(values)), 0, values)
    least = np.append(program.row_lower, -program.row_upper)
    least = least - np.bincount(rows, factors * values, 2 * count)
    price = np.full(2 * count, np.inf)
    np.minimum.at(price, rows[is_paid], abs(cost[entries] / factors)[is_paid])
    kept = is_seen[entries]
    return _Rows(rows[kept], entries[kept], factors[kept], least, price)


def _from_columns(columns: Columns, is_seen: Array, cost: Array, most: Array) -> _Rows:
    """Return three rows for each column that the changes touch: its two bounds, and its cost."""
    program = columns.program
    chosen = np.flatnonzero(is_seen & columns.touched)
    ones = np.ones(len(chosen))
    cost = cost[chosen]
    cheapest = np.where(cost < 0, most[chosen], np.where(cost > 0, 0, -np.inf))
    return _Rows(
        row=np.arange(3 * len(chosen)),
        column=np.tile(chosen, 3),
        factor=np.concatenate([ones, -ones, np.where(cost < 0, 1.0, -1.0)]),
        least=np.concatenate([program.lower[chosen], -program.upper[chosen], cheapest]),
        price=np.concatenate([np.inf * ones, np.inf * ones, abs(cost)]),
    )


def _offers(columns: Columns, cost: Array, rank: Array) -> Array:
    """Return the prices that depend on docks, as sorted rows of a table.

    There is one for each row in which a paid variable stands that only some docks allow. It has the
    row's rank, the price, and two trucks, each with its dock.
    """
    program = columns.program
    rows, entries, factors = program.entries
    is_paid = columns.of(Kind.THEIRS) & (cost > 0) & (program.lower == 0)
    gate_of_row = np.full(len(columns.theirs), -1)
    for row, gate in _gates(columns, is_paid, columns.of(Kind.DOCK)):
        gate_of_row[row] = gate
    is_gated = (gate_of_row[rows] >= 0) & is_paid[entries]
    docks: dict[int, list[int]] = {}
    for column, gate in zip(entries[is_gated], gate_of_row[rows[is_gated]], strict=True):
        docks.setdefault(int(column), []).extend(
            (columns.trucks[0, gate], columns.number[gate] - 1)
        )

    table = []
    chosen = np.isin(entries, list(docks))
    for row, column, factor in zip(rows[chosen], entries[chosen], factors[chosen], strict=True):
        side = row if factor > 0 else row + len(columns.theirs)
        two_docks = (docks[column] * 2)[:4]  # a single dock is named twice
        table.append((rank[side], cost[column] / abs(factor), *two_docks))
    return np.reshape(sorted(table), (-1, 6))


def _with_early_docking(columns: Columns, terms: Array, factors: Array) -> Array:
    """Return the terms, in which an outbound truck docks early wherever a row wants that."""
    terms = writable(terms)
    if columns.instance.handover == "unit":
        is_start = terms[:, side_rows.KIND] == side_rows.STARTS
        waits = is_start & (terms[:, side_rows.TRUCK] >= columns.inbound) & (factors < 0)
        terms[waits, side_rows.KIND] = side_rows.COULD_DOCK
        terms[waits, side_rows.OTHER] = columns.instance.changeover_time
    return terms
