"""Which column of a table has which role.

A *long* table has a row for each truck and product, and a *wide* one a column for each product. A
table with neither gives only the trucks' options. Roles come from headers alone. The columns that
are left over are handed on, to be asked about.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ...options import TRUCK_OPTIONS
from ..draft import SIDES, is_number
from . import headers
from .blocks import Table
from .cells import Fault, filled, sample
from .context import Context
from .doubts import as_role, ignoring
from .headers import INSTANTS, LITERAL, Meaning, Sureness
from .times import is_day

WIDE_SAMPLE = "direction,truck,bolts,nuts\n  inbound,North,30,10"
LONG_SAMPLE = "direction,truck,product,quantity\n  inbound,North,bolts,30"
_NO_MEANING = Meaning("", Sureness.VAGUE)


class Column(NamedTuple):
    """A table's column. One without a header is called "column 3" or the like."""

    position: int
    header: str
    has_header: bool
    role: str  # what its header says, be it used so or not
    sureness: Sureness
    unit: str

    @property
    def is_stated(self) -> bool:
        """Whether the user has given its role."""
        return self.sureness == Sureness.STATED

    @property
    def is_literal(self) -> bool:
        """Whether the user has said that its cells mean just what they say."""
        return self.unit == LITERAL


@dataclass
class Layout:
    """The roles of one table's columns.

    Attributes
    ----------
    side
        The side of the rows that give none themselves.
    product, quantity
        The columns of a long table. Without a quantity, a row is one pallet.
    products
        The columns of a wide table that hold numbers. Some may prove to be no products.
    is_addressed
        Whether the products are named after the outbound trucks, as in a list of flows.
    options
        The columns of the trucks' options, each with the column that gives its days, if any.
    others
        The columns that are left over.
    """

    table: Table
    truck: Column
    side: str | None = None
    direction: Column | None = None
    product: Column | None = None
    quantity: Column | None = None
    pallet: Column | None = None
    products: list[Column] = field(default_factory=list)
    is_addressed: bool = False
    options: dict[Column, Column | None] = field(default_factory=dict)
    others: list[Column] = field(default_factory=list)

    @property
    def has_loads(self) -> bool:
        """Whether the table gives loads, and not only the trucks' options."""
        return self.product is not None or bool(self.products)

    def roles(self) -> list[str]:
        """Return what each column is used for, in words for the account."""
        goods = "outbound truck" if self.is_addressed else "product"
        used = [
            (self.direction, "direction"),
            (self.truck, "truck"),
            (self.product, goods),
            (self.quantity, "quantity"),
            (self.pallet, "pallet, of one unit"),
            *((column, "date") for column in self.options.values()),
            *((column, column.role) for column in self.options),
        ]
        in_order = sorted((column, role) for column, role in used if column)
        phrases = [f"{shown(column.header)} = {role}" for column, role in in_order]
        if self.products:
            names = sample((column.header for column in self.products), 8)
            phrases.append(f"{names} = {goods}{'s' if len(self.products) > 1 else ''}")
        return phrases


def layout_of(table: Table, context: Context) -> Layout:
    """Give a table's columns their roles. Raise `InputError` if it lacks one that it needs."""
    free = _FreeColumns(table, context)
    options = _take_options(free, context)
    undated = [column for column in options if column.role in INSTANTS and not options[column]]
    if undated:
        options.update(dict.fromkeys(undated, free.take("date")))
    layout = _take_trucks(free)
    layout.options = options

    _take_long_loads(layout, free, context)
    # A column by which the user chooses rows is settled, and is no product.
    layout.others = [c for c in free.columns if not context.flags.chooses_by(c.header)]
    if layout.product is None:
        _take_wide_loads(layout, free, context)
    if not (layout.direction or layout.side or context.flags.side) and layout.has_loads:
        what = "a direction, which a heading, the sheet's name or --side may give"
        raise free.lacks(what, "direction")
    return layout


class _FreeColumns:
    """The columns of a table that have no role yet."""

    def __init__(self, table: Table, context: Context) -> None:
        self.table = table
        self.columns: list[Column] = []
        for position, header in enumerate(headers.named(table.header)):
            if isinstance(header, Fault):
                raise InputError(
                    f"{table.place}: {header} is a spreadsheet's error, and no header."
                )
            meaning = context.vocabulary.meaning(header) or _NO_MEANING
            column = Column(position, header, bool(table.header[position]), *meaning)
            if column.role == "ignore":
                context.account.left_out.append(f"the column {shown(header)}")
            elif column.has_header or self.cells(column):
                self.columns.append(column)

    def cells(self, column: Column) -> list[str]:
        """Return the cells of a column that are not empty."""
        position = column.position
        rows = (row.cells for row in self.table.rows)
        return [cells[position] for cells in rows if position < len(cells) and cells[position]]

    def holds_numbers(self, column: Column) -> bool:
        """Return whether all cells of a column that have a value are numbers."""
        return all(map(is_number, filled(set(self.cells(column)))))

    def find(self, role: str, least: Sureness = Sureness.LOOSE) -> Column | None:
        """Return the first of the columns that most surely have a role."""
        found = [c for c in self.columns if c.role == role and c.sureness >= least]
        return max(found, key=lambda column: column.sureness, default=None)

    def take(self, role: str) -> Column | None:
        """Find a column by its role, and count it as used."""
        column = self.find(role)
        self.use(column)
        return column

    def use(self, column: Column | None) -> None:
        """Count a column as used."""
        if column:
            self.columns.remove(column)

    def lacks(self, what: str, role: str) -> InputError:
        """Return the error for a table that has no column of this role."""
        roles = [role, *map(headers.Vocabulary().role, self.table.header)]
        is_long = "product" in roles or "quantity" in roles
        return InputError(
            f"{self.table.place}: found a table with the columns {sample(self.table.header, 8)}, "
            f"but not {what}. If one of them is that, give --column NAME={role}. A table looks "
            f"like this:\n  {LONG_SAMPLE if is_long else WIDE_SAMPLE}"
        )


def _take_options(free: _FreeColumns, context: Context) -> dict[Column, Column | None]:
    """Return the columns of the options, each with the column of its own days, if it has one.

    An option may have several columns, such as "unloading time" and "loading time", as long as no
    row fills more than one.
    """
    options: dict[Column, Column | None] = {}
    for name in TRUCK_OPTIONS:
        columns = [column for column in free.columns if column.role == name]
        for column in columns:
            free.use(column)
        days = [column for column in columns if name in INSTANTS and _holds_days(free, column)]
        if len(columns) == 2 and len(days) == 1:
            columns.remove(days[0])
            options[columns[0]] = days[0]
        elif any(_count_filled(row.cells, columns) > 1 for row in free.table.rows if columns[1:]):
            both = " and ".join(shown(column.header) for column in columns[:2])
            differ = len({column.header for column in columns}) > 1
            context.doubts.add(
                f"{free.table.place}: both {both} give the {name}. Keep one of them.",
                *(ignoring(column.header) for column in columns if differ),
            )
        else:
            options.update(dict.fromkeys(columns))
    return options


def _count_filled(cells: list[str], columns: list[Column]) -> int:
    """Return in how many of these columns a row has a value."""
    return len(filled(cells[c.position] for c in columns if c.position < len(cells)))


def _holds_days(free: _FreeColumns, column: Column) -> bool:
    """Return whether a column gives days without times, as "arrival date" may."""
    cells = filled(set(free.cells(column)))
    return bool(re.search("(?i)day", column.header) or (cells and all(map(is_day, cells))))


def _take_trucks(free: _FreeColumns) -> Layout:
    """Begin a layout with the columns that name each row's truck and its side."""
    direction = free.take("direction")
    if direction is None:
        unused = [column for column in free.columns if column.role in ("", "truck", "product")]
        direction = next((c for c in unused if _holds_directions(free.cells(c))), None)
        free.use(direction)

    # Without a direction, a header such as "inbound truck" or "from" names the trucks and their
    # side at once. Of two headers the surer counts, and of two as sure the earlier in this list.
    roles = ("truck",) if direction else ("truck", "from", "to")
    candidates = [column for role in roles if (column := free.find(role))]
    senders = [column for column in candidates if column.role != "to"]
    truck = max(senders or candidates, key=lambda column: column.sureness, default=None)
    if truck is None:
        # Under no header, or one as vague as ID, names come before numbers.
        vague = [c for c in free.columns if c.role == "truck" or not (c.has_header or c.role)]
        truck = min(vague, key=free.holds_numbers, default=None)
    if truck is None:
        raise free.lacks("a column of trucks", "truck")
    free.use(truck)
    side = {"from": "inbound", "to": "outbound"}.get(truck.role, free.table.side)
    return Layout(free.table, truck, side, direction)


def _holds_directions(cells: list[str]) -> bool:
    """Return whether all cells name a side, so that their column's header does not matter."""
    words = [cell for cell in set(cells) if not headers.is_stock(cell)]
    sides = set(map(headers.direction, words))
    names_one_side = len(sides) == 1 and all(headers.joined(word) in SIDES for word in words)
    return sides == set(SIDES) or names_one_side


def _take_long_loads(layout: Layout, free: _FreeColumns, context: Context) -> None:
    """If the table is long, give the layout its columns of products and quantities."""
    destination = free.find("to")
    has_side = layout.direction or layout.side
    if destination and not has_side:
        # These may be flows to outbound trucks, or outbound trucks with the towns that they go to.
        if destination.sureness < Sureness.SURE:
            context.doubts.add(
                f"{free.table.place}: the column {shown(destination.header)} may name outbound "
                f"trucks, or only places: {sample(free.cells(destination))}.",
                as_role(destination.header, "to", "each row is a flow between two trucks"),
                ignoring(destination.header),
            )
        layout.side = "inbound"
    is_flow_list = destination and (layout.truck.role == "from" or not has_side)
    layout.product = destination if is_flow_list else _product_column(free, destination)

    quantity = free.find("quantity", Sureness.SURE)
    if layout.product is None:
        if quantity and not _has_stated_products(free):
            free.use(quantity)
            context.doubts.add(
                f"{free.table.place}: the column {shown(quantity.header)} gives quantities, but "
                "not a column of products. If another column names them, give --column "
                "NAME=product.",
                as_role(quantity.header, "product", "all units are of one product"),
                ignoring(quantity.header),
            )
        return

    free.use(layout.product)
    layout.is_addressed = layout.product == destination
    layout.quantity = free.take("quantity")
    if layout.quantity is None:
        layout.pallet = free.take("pallet")
        if layout.pallet is None:
            raise free.lacks("a quantity, or a column of pallet IDs", "quantity")


def _has_stated_products(free: _FreeColumns) -> bool:
    """Return whether the user has said that some column is a wide table's product."""
    return free.find("product", Sureness.STATED) is not None


def _product_column(free: _FreeColumns, destination: Column | None) -> Column | None:
    """Return the column that names each row's product, or None if the table is wide."""
    has_sure_count = any(free.find(role, Sureness.SURE) for role in ("quantity", "pallet"))
    has_count = any(free.find(role) for role in ("quantity", "pallet"))
    candidates = [column for column in free.columns if column.role == "product"]
    candidates.sort(key=lambda column: -column.sureness)
    for column in [*candidates, destination] if destination else candidates:
        if headers.product_in(column.header) != column.header:
            continue
        if has_sure_count or (column.role == "product" and column.sureness == Sureness.SURE):
            return column
        # A column of numbers may be one product, whose name is "goods" or which the user has named.
        if not free.holds_numbers(column) and (has_count or column.is_stated):
            return column
    return None


def _take_wide_loads(layout: Layout, free: _FreeColumns, context: Context) -> None:
    """Take the columns with numbers for products, unless the table gives only options."""
    layout.is_addressed = headers.is_flow_matrix(layout.truck.header)
    has_side = layout.direction or layout.side or context.flags.side
    if layout.options and not has_side:
        return

    def may_be_product(column: Column) -> bool:
        if column.role == "product" and column.is_stated:
            return True
        cells = filled(set(free.cells(column)))
        if headers.is_description(column.header):
            return bool(cells) and all(map(is_number, cells))
        has_number = any(is_number(cell) or isinstance(cell, Fault) for cell in cells)
        return column.has_header and has_number

    layout.products = list(filter(may_be_product, layout.others))
    taken = set(layout.products)
    layout.others = [column for column in layout.others if column not in taken]
    names = Counter(headers.product_in(column.header) for column in layout.products)
    for name, count in names.items():
        if count > 1:
            raise InputError(f"{free.table.place}: product {name} has {count} columns.")
