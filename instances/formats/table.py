"""Tables: long (direction, truck, product, quantity) or wide (a column for each product)."""

import logging
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from ...runtime.errors import InputError, shown
from .. import limits
from ..instance import Instance, loads
from .draft import SIDES, Draft, number
from .grid import Row, keyword

log = logging.getLogger("crossdock")

LAYOUTS = ("long", "wide")

_ALIASES = {
    "direction": ("direction", "side"),
    "truck": ("truck", "trucks", "truck id", "truck name", "vehicle"),
    "product": ("product", "products", "product id", "product name", "item", "sku"),
    "quantity": ("quantity", "quantities", "qty", "units", "amount", "quantity units"),
}
_ROLES = {alias: role for role, aliases in _ALIASES.items() for alias in aliases}
_DIRECTIONS = dict.fromkeys(("inbound", "in", "receiving"), "inbound") | dict.fromkeys(
    ("outbound", "out", "shipping"), "outbound"
)
_TOTALS = {"total", "totals", "sum", "subtotal", "sub total", "grand total"}


def is_header(cells: list[str]) -> bool:
    return {"direction", "truck"} <= {_ROLES.get(keyword(cell)) for cell in cells}


def parse(rows: Iterator[Row]) -> Draft:
    place, header = _find_header(rows)
    columns = _columns(place, header)
    long = "product" in columns and "quantity" in columns
    others = [c for c in range(len(header)) if c not in (columns["direction"], columns["truck"])]
    body: Iterable[Row] = (row for row in rows if row[1] != header and not _is_comment(row[1]))
    if not long:  # it is read twice. One row too many is enough to be refused.
        body = list(islice(body, 2 * limits.TRUCKS + 1))
    unused = [c for c in others if (c not in columns.values() if long else _holds_notes(body, c))]
    if ignored := [header[c] for c in unused if header[c]]:
        log.warning("%s: these columns are not used: %s.", place, ", ".join(map(shown, ignored)))
    others = [c for c in others if c not in unused]
    if not long:
        _check_products(place, [header[c] for c in others])
    draft, side, truck = Draft(), None, ""
    for place, cells in body:
        if len(cells) > len(header):
            raise InputError(
                f"{place}: the cell {shown(cells[-1])} has no column. "
                "If a name or number holds the separator, put it in quotation marks."
            )
        cells += [""] * (len(header) - len(cells))
        labels = [cells[columns[role]] for role in ("direction", "truck", "product")[: 2 + long]]
        if any(map(_is_total, labels)):
            raise InputError(
                f"{place} looks like a totals row. Delete it, or rename what it names."
            )
        # As under a merged cell, an empty direction or truck repeats the one above.
        above, side = side, _direction(place, labels[0]) if labels[0] else side
        truck = labels[1] or (truck if long and side == above else "")
        if not side or not truck or not labels[-1]:
            missing = "direction" if not side else "truck" if not truck else "product"
            raise InputError(
                f"{place} has no {missing}. If it is a totals row or a note, delete it."
            )
        if long:
            draft.add(side, truck, labels[2], _quantity(cells[columns["quantity"]], place), place)
        else:
            _add_wide(draft, side, truck, place, ((header[c], cells[c]) for c in others))
    _warn_of_doubts(draft)
    return draft


def render(instance: Instance, layout: str) -> list[list[object]]:
    for name in (*instance.inbound_trucks, *instance.outbound_trucks, *instance.products):
        reserved = layout == "wide" and keyword(name) in _ROLES and name in instance.products
        if name != name.strip() or _is_total(name) or reserved:
            raise InputError(f"A {layout} table cannot hold the name {shown(name)}. Use JSON.")
    entries = [
        (side, truck, load)
        for side, trucks in zip(SIDES, loads(instance), strict=True)
        for truck, load in trucks.items()
    ]
    if layout == "wide":
        rows: list[list[object]] = [["direction", "truck", *instance.products]]
        return rows + [
            [s, t, *(load.get(k, 0) for k in instance.products)] for s, t, load in entries
        ]
    rows = [list(_ALIASES)]
    return rows + [[s, t, k, units] for s, t, load in entries for k, units in load.items()]


def _find_header(rows: Iterator[Row]) -> Row:
    for place, cells in rows:
        if is_header(cells):
            return place, cells
        if keyword(cells[0]) in _DIRECTIONS and len(cells) > 2:
            raise InputError(f"{place} looks like a truck's load, but stands above the header.")
    raise InputError("There is no header with the columns direction and truck.")


def _is_comment(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0].startswith("#")


def _holds_notes(body: Iterable[Row], column: int) -> bool:
    """A column with words, and not one digit, is no product."""
    texts = (cells[column] for _, cells in body if column < len(cells))
    words = False
    for text in texts:
        if any(map(str.isdigit, text)) or text.startswith("#"):
            return False
        words |= any(map(str.isalpha, text))
    return words


def _columns(place: str, header: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, cell in enumerate(header):
        if (role := _ROLES.get(keyword(cell))) and columns.setdefault(role, column) != column:
            raise InputError(
                f"{place}: both {shown(header[columns[role]])} and {shown(cell)} name the {role}."
            )
    if ("product" in columns) != ("quantity" in columns):
        raise InputError(f"{place}: a long table needs both a product and a quantity column.")
    return columns


def _check_products(place: str, products: list[str]) -> None:
    for product, count in Counter(filter(None, products)).items():
        if count > 1:
            raise InputError(f"{place}: product {product} has {count} columns.")
        if _is_total(product):
            raise InputError(
                f"{place}: {shown(product)} looks like a totals column. Delete or rename it."
            )


def _add_wide(
    draft: Draft, side: str, truck: str, place: str, cells: Iterable[tuple[str, str]]
) -> None:
    if truck in draft.loads[side]:
        raise InputError(
            f"{place}: {side} truck {truck} has a second row. Add them up, or remove one."
        )
    draft.loads[side][truck] = {}
    for product, cell in cells:
        if cell and not product:
            raise InputError(f"{place}: the cell {shown(cell)} stands in a column with no header.")
        if cell not in ("", "0"):
            draft.add(side, truck, product, _quantity(cell, f"{place}, product {product}"), place)


def _quantity(cell: str, place: str) -> int:
    return 0 if cell in ("", "-", "\u2013") else number(cell, place)


def _direction(place: str, cell: str) -> str:
    if keyword(cell) not in _DIRECTIONS:
        raise InputError(f"{place}: the direction must be inbound or outbound, not {shown(cell)}.")
    return _DIRECTIONS[keyword(cell)]


def _is_total(name: str) -> bool:
    words = keyword(name).split()
    return " ".join(word for word in words if word not in _DIRECTIONS) in _TOTALS


def _warn_of_doubts(draft: Draft) -> None:
    """What may be a slip, but may also be meant, is read as it stands and pointed out."""
    products = {
        product for side in SIDES for load in draft.loads[side].values() for product in load
    }
    for names in (*draft.loads.values(), sorted(products)):
        seen: dict[str, str] = {}
        for name in names:
            first = seen.setdefault(
                " ".join(unicodedata.normalize("NFKC", name).casefold().split()), name
            )
            if first != name:
                log.warning(
                    "%s and %s look alike, but are read as different names.",
                    shown(first),
                    shown(name),
                )
    for side, trucks in draft.loads.items():
        totals: Counter[str] = Counter()
        for load in trucks.values():
            totals.update(load)
        for truck, load in trucks.items() if len(trucks) > 2 else ():
            if len(load) > 1 and totals == Counter({k: 2 * units for k, units in load.items()}):
                log.warning(
                    "The %s truck %s equals all others together. Is it a totals row?", side, truck
                )
