"""What a table says of the terminal: a truck's docks, the opening stock and the moving times."""

import re

from ....runtime.errors import InputError, shown
from ... import limits
from ..draft import Draft, is_number, number
from .cells import Row, is_blank
from .headers import joined
from .suspects import is_total


def is_moving_times(sheet: str) -> bool:
    """Return whether a sheet's name says that it holds the moving times."""
    return bool(re.fullmatch("(moving|travel|transfer)times?(min|minutes)?", joined(sheet)))


def add_stock(draft: Draft, place: str, product: str, units: int) -> None:
    """Record the opening stock of one product."""
    if not units:
        return
    if not product:
        raise InputError(f"{place}: the stock of {units} has no product.")
    stock = draft.stated.setdefault("stock", {})
    if product in stock:
        raise InputError(f"{place}: the stock lists product {product} again. Add them up.")
    stock[product] = units


def read_stock(rows: list[Row], draft: Draft) -> None:
    """Read a sheet with a product and a quantity in each row, perhaps under a header."""
    for row in rows:
        if len(row.cells) > 2:
            raise InputError(
                f"{row.place}: a sheet of stock has two columns, product and quantity."
            )
        product, quantity = [*row.cells, ""][:2]
        if is_total(product):
            raise InputError(f"{row.place} looks like a totals row. Delete it.")
        is_header = row is rows[0] and not is_number(quantity)
        if not (is_header or is_blank(quantity)):
            add_stock(
                draft, row.place, product, number(quantity, f"{row.place}, product {product}")
            )


def docks_in(text: str, where: str) -> list[int] | None:
    """Return the docks of a cell such as 2, 1 3 or 1-4. None stands for all."""
    if joined(text) in ("all", "any"):
        return None
    with_plain_dashes = re.sub(r"\s*(-|\u2013|\.\.)\s*", "-", text.strip("[]() "))
    docks: list[int] = []
    for part in re.split(r"[\s,;]+", with_plain_dashes):
        found = re.fullmatch(r"(\d{1,7})(?:\.00?|-(\d{1,7}))?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= limits.DOCKS - len(docks):
            raise InputError(
                f"{where}: cannot tell the docks from {shown(str(text))}. Write them as 2, 1 3 or "
                "1-4. A spreadsheet turns 1-4 into a date, unless the column is formatted as text."
            )
        docks += span
    return sorted(set(docks))


def matrix_in(rows: list[Row]) -> list[list[int]]:
    """Return the moving times, which may stand under a header and beside the docks' names."""
    if not rows:
        raise InputError("The table of moving times is empty.")
    top = rows[0]
    has_header = _is_header(top.cells, [row.cells[0] for row in rows[1:]])
    body = rows[1:] if has_header else rows

    first_cells = [row.cells[0] for row in body]
    has_corner = has_header and not re.search(r"\d", top.cells[0])
    has_labels = not any(map(is_number, first_cells))
    has_labels = has_labels or (has_corner and all(map(is_number, first_cells)))
    first = 1 if has_labels else 0

    for names in (top.cells[first:] if has_header else [], first_cells if has_labels else []):
        if names and all(map(is_number, names)) and not _count(names):
            raise InputError(f"{top.place}: the moving times must list the docks in order, from 1.")
    return [
        [
            number(cell, f"{row.place}, column {column}, moving time")
            for column, cell in enumerate(row.cells[first:], first + 1)
        ]
        for row in body
    ]


def _is_header(cells: list[str], first_cells_below: list[str]) -> bool:
    """Return whether the first row of the moving times names docks, by words or by numbers."""
    corner, *rest = cells
    if is_number(corner):
        return False
    if not any(map(is_number, rest)):
        return True
    # A row such as "R1, 1, 2" is a dock's name and its times, unless the rows are numbered too.
    return _count(rest) and (not re.search(r"\d", corner) or _count(first_cells_below))


def _count(cells: list[str]) -> bool:
    """Return whether the cells count from 0 or from 1."""
    numbers = [cell.removesuffix(".0") for cell in cells]
    return any(numbers == list(map(str, range(first, first + len(cells)))) for first in (0, 1))
