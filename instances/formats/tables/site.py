"""What a table says of the terminal: a truck's docks, the opening stock and the moving times."""

import re
from collections.abc import Iterable

from ....runtime.errors import InputError, shown
from ... import limits
from ..draft import Draft, is_number, number
from .account import Account
from .grid import Row, Sheet, is_blank
from .headers import is_stock, keyword

_MOVING_TIMES = re.compile(r"(moving|travel|transfer) ?times?( min| minutes)?")


def is_site(sheet: str) -> bool:
    """Whether a sheet's name says that it holds the stock or the moving times."""
    return is_stock(sheet) or bool(_MOVING_TIMES.fullmatch(keyword(sheet)))


def read_site(draft: Draft, sheet: Sheet, account: Account) -> None:
    rows = [(place, cells) for place, cells in sheet.rows]
    if is_stock(sheet.name):
        _read_stock(draft, rows)
    elif "moving_times" in draft.stated:
        raise InputError(f"The sheet {shown(sheet.name)} gives the moving times a second time.")
    else:
        draft.stated["moving_times"] = matrix_in(rows)
    role = "opening stock" if is_stock(sheet.name) else "moving times"
    account.roles[f"the sheet {shown(sheet.name)} = {role}"] = None


def add_stock(draft: Draft, place: str, product: str, cell: str) -> None:
    if is_blank(cell) or not (units := number(cell, f"{place}, product {product}")):
        return
    if not product:
        raise InputError(f"{place}: the stock of {cell} has no product.")
    if product in (stock := draft.stated.setdefault("stock", {})):
        raise InputError(f"{place}: the stock lists product {product} again. Add them up.")
    stock[product] = units


def _read_stock(draft: Draft, rows: list[Row]) -> None:
    for turn, (place, cells) in enumerate(rows):
        if len(cells) > 2:
            raise InputError(f"{place}: a sheet of stock has two columns, product and quantity.")
        product, quantity = [*cells, ""][:2]
        if turn or is_number(quantity):  # or else this is the header
            add_stock(draft, place, product, quantity)


def docks_in(text: str, where: str) -> list[int] | None:
    """From a cell such as 2, 1 3 or 1-4. None stands for all."""
    if keyword(text) in ("all", "any"):
        return None
    docks: list[int] = []
    for part in re.split(r"[\s,;]+", re.sub(r"\s*(-|\u2013|\.\.)\s*", "-", text.strip("[]() "))):
        found = re.fullmatch(r"(\d{1,7})(?:\.0|-(\d{1,7}))?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (1, 0)
        if not 0 <= last - first <= limits.DOCKS - len(docks):
            raise InputError(
                f"{where}: cannot tell the docks from {shown(text)}. Write them as 2, 1 3 or 1-4. "
                "A spreadsheet turns 1-4 into a date, unless the column is formatted as text."
            )
        docks += range(first, last + 1)
    return sorted(set(docks))


def matrix_in(given: Iterable[Row]) -> list[list[int]]:
    """Whole numbers, perhaps under a header and beside a column that names the docks."""
    rows = list(given)
    if not rows:
        raise InputError("The table of moving times is empty.")
    (place, top), body = rows[0], [cells[0] for _, cells in rows[1:]]
    is_numbered = _counts(top[1:]) and (not top[0] or _counts(body) or not re.search(r"\d", top[0]))
    has_header = not is_number(top[0]) and (is_numbered or not any(map(is_number, top[1:])))
    rows = rows[has_header:]
    labels = [cells[0] for _, cells in rows]
    has_labels = not any(map(is_number, labels))
    has_labels |= has_header and not re.search(r"\d", top[0]) and all(map(is_number, labels))
    for names in (top[has_labels:] * has_header, labels * has_labels):
        if names and all(map(is_number, names)) and not _counts(names):
            raise InputError(f"{place}: the moving times must list the docks in order, from 1.")
    return [
        [
            number(cell, f"{place}, column {column}, moving time")
            for column, cell in enumerate(cells[has_labels:], 1 + has_labels)
        ]
        for place, cells in rows
    ]


def _counts(cells: list[str]) -> bool:
    numbers = [cell.removesuffix(".0") for cell in cells]
    return any(numbers == list(map(str, range(n, n + len(cells)))) for n in (0, 1))
