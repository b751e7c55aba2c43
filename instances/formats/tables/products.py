"""The columns of a wide table that may be no products.

A column of kilograms has the same total on both sides, just as a product has. So has a total, and
often a row number. A header may give such a column away, and in any language its numbers may.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....runtime.arrays import Array
from ....runtime.errors import shown
from ..draft import SIDES, Draft
from . import headers, suspects
from .cells import filled, sample
from .context import Context
from .doubts import as_role, ignoring
from .headers import Sureness
from .layout import Column
from .leftovers import counts_rows, likely_roles, only_counts_rows
from .records import Part

_DWARFING = 10  # this many times all the rest of each load is rather a mass than a count
_END_COLUMNS = 5  # of many columns, those at either end are tested for following from the others


def settle_by_headers(part: Part, context: Context) -> None:
    """Take the columns that look like no product out of the layout, each with a doubt."""
    layout = part.layout
    names = [column.header for column in layout.products]
    kept = []
    for column in layout.products:
        if column.is_stated and column.role == "product":
            kept.append(column)
        elif only_counts_rows(column, part):
            context.account.left_out.append(f"the column {shown(column.header)}")
        elif reason := _reason_against(column, names, part):
            _ask(column, reason, filled(part.cells(column)), context)
        else:
            kept.append(column)
    part.layout = replace(layout, products=kept)


def _reason_against(column: Column, neighbours: list[str], part: Part) -> str:
    """Return why a column may be no product, by its header or its place. It is empty if none."""
    if part.layout.is_addressed:
        return "may be a total" if suspects.is_total(column.header) else ""
    if suspects.words_of_no_product(column.header, neighbours):
        return "may be a measure, a total or a time"
    if column.sureness == Sureness.SURE or headers.is_description(column.header):
        return "may describe the trucks"
    cells = part.cells(column)
    if counts_rows(cells) and (len(cells) > 3 or column.position < part.layout.truck.position):
        return "may number the rows"
    return ""


def _ask(column: Column, reason: str, cells: list[str], context: Context) -> None:
    """Record the doubt whether a column is a product."""
    context.doubts.add(
        f"Is the column {shown(column.header)} a product? It {reason}: {sample(cells)}.",
        *likely_roles(column, cells),
        ignoring(column.header),
        as_role(column.header, "product", "is a product"),
    )


def settle_by_numbers(parts: list[Part], draft: Draft, context: Context) -> None:
    """Record a doubt about each column of the wide tables that follows from the other columns."""
    columns = {headers.product_in(c.header): c for part in parts for c in part.layout.products}
    is_addressed = any(part.layout.is_addressed for part in parts)
    sides = ("inbound",) if is_addressed else SIDES
    loads = [load for side in sides for load in draft.loads[side].values() if load]
    on_every_truck = [name for name in columns if loads and all(name in load for load in loads)]
    if len(on_every_truck) > 2 * _END_COLUMNS:
        del on_every_truck[_END_COLUMNS:-_END_COLUMNS]
    candidates = [name for name in on_every_truck if not columns[name].is_stated]
    if not candidates or len(columns) < 2:
        return

    names = list(columns)
    matrix = np.array([[load.get(name, 0) for name in names] for load in loads], float)
    # Where both sides have the same totals, the last row follows from the others and shows nothing.
    independent_rows = len(np.unique(matrix, axis=0)) - (0 if is_addressed else 1)
    for name in sorted(candidates, key=lambda name: -matrix[:, names.index(name)].sum()):
        own = matrix[:, names.index(name)]
        others = np.delete(matrix, names.index(name), axis=1)
        for reason in _dependences(own, others, independent_rows):
            _ask(columns[name], reason, [str(int(units)) for units in own], context)
            return  # the others would now seem to follow from this one


def _dependences(own: Array, others: Array, independent_rows: int) -> Iterator[str]:
    """Yield the ways in which a column follows from the others, more than chance would explain."""
    rest = others.sum(axis=1)
    if independent_rows < 2 or not rest.all():
        return
    if others.shape[1] > 1 and (own == rest).all():
        yield "is the sum of the others"
    if independent_rows > 2 and (own >= _DWARFING * rest).all():
        yield "dwarfs the others in every row, as a mass would"
    if others.shape[1] >= independent_rows:
        return  # any column could then be made of the others

    # A measure adds a fixed rate for each unit of a product. Each row beyond those that fix these
    # rates is a test of that. The rougher a fit is, the more such tests it must pass, and the
    # more the column must vary. By these figures, under 1% of random tables are asked about.
    rates, _, rank, _ = np.linalg.lstsq(others, own)
    tests = independent_rows - rank
    miss = np.abs(others @ rates - own).max()
    whole_rates = rates.round()
    has_whole_rates = whole_rates.min() >= 1 and (others @ whole_rates == own).all()
    is_exact = miss < 1e-6 and tests >= 2
    is_rounded = miss <= 1 and tests >= 3 and np.ptp(own) >= 10
    by_load = np.abs(rest * own.sum() / rest.sum() - own).max() <= 1 and np.ptp(own) >= 20
    if has_whole_rates or (rates.min() > 0 and (is_exact or is_rounded)) or by_load:
        yield "follows from the others in every row, as a weight or a volume would"
