"""What each column of a block holds, from its header and from what stands under it."""

import re
from collections import Counter
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ..draft import is_number
from . import headers
from .account import Account, flag, listed
from .blocks import Head
from .clock import is_date
from .grid import Fault, Row, is_blank
from .headers import GIVEN, INSTANTS, LOOSE, LOOSEST, QUALIFIED, Vocabulary

WIDE_SAMPLE = "direction,truck,bolts,nuts\n  inbound,North,30,10"
LONG_SAMPLE = "direction,truck,product,quantity\n  inbound,North,bolts,30"


class Option(NamedTuple):
    name: str
    column: int
    day: int | None = None  # the column with the day of its times
    sure: bool = True  # that this column is meant so


class Columns(NamedTuple):
    """A long table has a `product` column, and a wide one `products`."""

    side: str | None  # of the rows that give none
    truck: int
    direction: int | None = None
    product: int | None = None
    quantity: int | None = None  # without one, a row is one unit
    lot: int | None = None  # tells apart rows of one truck and product, which then add up
    products: tuple[int, ...] = ()
    addressed: bool = False  # whether the products are named after outbound trucks
    options: tuple[Option, ...] = ()

    @property
    def has_loads(self) -> bool:
        return self.product is not None or bool(self.products) or not self.options


def columns_of(head: Head, rows: list[Row], words: Vocabulary, account: Account) -> Columns:
    """`rows` are the block's first rows: all of them, if it can be a wide table."""
    table = _Table(head, rows, words, account)
    columns = _assigned(head, table)
    roles = {columns.direction: "direction", columns.truck: "truck", columns.lot: "lot"}
    roles[columns.product] = "outbound truck" if columns.addressed else "product"
    roles[columns.quantity] = "quantity"
    roles |= {option.day: "date" for option in columns.options}
    roles |= {option.column: option.name for option in columns.options}
    products = set(columns.products)
    for column, header in enumerate(head.header):
        name = shown(header) if header else f"number {column + 1}"
        if column in roles:
            account.roles[f"{name} = {roles[column]}"] = None
        elif column not in products and (values := table.values(column)):
            counts = values if table.is_numeric(column) else ()
            account.omit(f"the column {name}", counts, header)
    if named := [head.header[column] for column in columns.products if head.header[column]]:
        kind = "outbound truck" if columns.addressed else "product"
        account.roles[f"{listed(named)} = {kind}{'s' * (len(named) > 1)}"] = None
    return columns


def _assigned(head: Head, table: "_Table") -> Columns:
    options, direction = table.take_options(), table.take("direction")
    source, target = table.find("from"), table.find("to")
    truck, side = table.find("truck"), head.side
    if direction is None and source is not None and not table.is_sure(truck):
        truck, side = source, "inbound"
    elif direction is None and target is not None and (truck is None or table.is_vague(truck)):
        truck, side, target = target, "outbound", None
    if truck is None or table.is_vague(truck):
        truck = table.index_column()
    if truck is None:
        raise table.lacks("a column of trucks", "truck")
    table.free.discard(truck)
    if direction is None and side is None:
        direction = table.take_directions()
    # With no side in sight, a truck and a destination make a list of flows.
    flows = direction is None and target is not None and (side is None or truck == source)
    if flows:
        side = "inbound"
    if table.gives_only(options):
        table.leave(sorted(table.free))
        return Columns(side, truck, direction, options=options)
    if direction is None and side is None:
        raise table.lacks("a direction, which a heading or the sheet's name may give", "direction")
    product = target if flows else table.product_column(target)
    if product is None:
        addressed, products = headers.is_flow_matrix(head.header[truck]), table.products(truck)
        return Columns(side, truck, direction, None, None, None, products, addressed, options)
    table.free.discard(product)
    quantity, lot = table.take("quantity"), table.take("pallet")
    if quantity is None:
        table.check_pallets(truck, product, lot)
    elif flows and lot is None and (lot := table.find("product")) is not None:
        table.notice(lot, "only tells rows apart, as the flows fix each unit's route")
        table.free.discard(lot)
    table.leave(sorted(table.free))
    for option in options if flows else ():
        table.check_flow_option(option.name, option.column)
    return Columns(side, truck, direction, product, quantity, lot, (), product == target, options)


class _Table:
    def __init__(self, head: Head, rows: list[Row], words: Vocabulary, account: Account) -> None:
        self._place, self._header, self._rows = head.place, head.header, rows
        self._meanings = list(map(words.meaning, head.header))
        self.free = {c for c, meaning in enumerate(self._meanings) if meaning != ("ignore", GIVEN)}
        self._own_products: set[int] = set()
        self._words, self._account = words, account
        for cell in head.header:
            if isinstance(cell, Fault):
                raise InputError(f"{head.place}: {cell} is a spreadsheet's error, and no header.")

    def values(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self._rows if column < len(cells) and cells[column]]

    def _filled(self, column: int) -> list[str]:
        return [value for value in self.values(column) if not is_blank(value)]

    def find(self, role: str) -> int | None:
        """The free column that most surely has this role."""
        found = sorted(
            (meaning.sureness, column)
            for column in self.free
            if (meaning := self._meanings[column]) and meaning.role == role
        )
        if len(found) > 1 and found[0][0] == found[1][0] < LOOSE:
            first, second = (shown(self._header[column]) for _, column in found[:2])
            raise InputError(
                f"{self._place}: both {first} and {second} name the {role}. "
                "Leave one out with --column NAME=ignore."
            )
        return found[0][1] if found else None

    def take(self, role: str) -> int | None:
        self.free.discard(column := self.find(role))
        return column

    def take_options(self) -> tuple[Option, ...]:
        found: dict[str, Option] = {}
        for column in sorted(self.free):
            if name := self._words.option(self._header[column]):
                self.free.remove(column)
                found[name] = (
                    self._paired(found[name], column) if name in found else Option(name, column)
                )
        undated = [o for o in found.values() if o.name in INSTANTS and o.day is None]
        if undated and (day := self._day_column()) is not None:
            self.free.remove(day)
            sure = self._meanings[day] == ("date", GIVEN)
            found |= {option.name: option._replace(day=day, sure=sure) for option in undated}
        return tuple(found.values())

    def _paired(self, option: Option, column: int) -> Option:
        """Two columns give one option where one has its day, and the other its time."""
        both = option.column, column
        days = [c for c in both if self._holds_dates(c) or re.search("(?i)day", self._header[c])]
        if option.name not in INSTANTS or option.day is not None or len(days) != 1:
            first, second = (shown(self._header[c]) for c in both)
            raise InputError(
                f"{self._place}: both {first} and {second} give the {option.name}. "
                "Leave one out with --column NAME=ignore."
            )
        return Option(option.name, sum(both) - days[0], days[0])

    def _day_column(self) -> int | None:
        if (given := self.find("date")) is not None:
            return given
        unknown = [c for c in sorted(self.free) if not self._meanings[c] and self._filled(c)]
        found = [c for c in unknown if headers.is_day(self._header[c]) or self._holds_dates(c)]
        found = [c for c in found if self._holds_dates(c)] or found
        if len(found) == 1 and headers.is_day(self._header[found[0]]):
            return found[0]
        for name in (self._header[c] for c in found if len(set(self._filled(c))) > 1):
            raise InputError(
                f"{self._place}: does the column {shown(name)} give the day of the times in its "
                f"row? Give {flag(name, 'date')} or {flag(name, 'ignore')}."
            )
        return None

    def _holds_dates(self, column: int) -> bool:
        return bool(values := self._filled(column)) and all(map(is_date, values))

    def gives_only(self, options: tuple[Option, ...]) -> bool:
        """Whether this is a table of the trucks' options, with their loads elsewhere."""
        sure = any(not self._words.is_doubtful(self._header[o.column]) for o in options)
        roles = {meaning.role for c in self.free if (meaning := self._meanings[c])}
        return sure and roles <= {"truck"} and not self._unexplained(set())

    def check_flow_option(self, option: str, column: int) -> None:
        """A row of a list of flows names two trucks."""
        if option == "arrival":
            self.notice(column, "is read as the inbound truck's")
        elif option not in ("due", "weight"):
            raise InputError(
                f"{self._place}: the column {shown(self._header[column])} could be either truck's. "
                f"Give it in a table of its own, with the columns direction, truck and {option}."
            )

    def _sureness(self, column: int | None) -> int | None:
        meaning = None if column is None else self._meanings[column]
        return meaning.sureness if meaning else None

    def is_sure(self, column: int | None) -> bool:
        return self._sureness(column) in range(QUALIFIED + 1)

    def is_vague(self, column: int) -> bool:
        return self._sureness(column) == LOOSEST

    def index_column(self) -> int | None:
        """Trucks under no header, or under one such as ID. Names come before numbers."""
        unnamed = [c for c in sorted(self.free) if not self._header[c] or self.is_vague(c)]
        filled = [column for column in unnamed if self.values(column)]
        return min(filled, key=self.is_numeric, default=None)

    def take_directions(self) -> int | None:
        """A column of any name that says in or out in every row."""
        for column in sorted(self.free):
            values = (value for value in self.values(column) if not headers.is_stock(value))
            if set(map(headers.direction, values)) == {"inbound", "outbound"}:
                self.free.discard(column)
                return column
        return None

    def product_column(self, destination: int | None) -> int | None:
        """The column of product names, if the table is long."""
        quantity, pallet = self.find("quantity"), self.find("pallet")
        counts = self.is_sure(quantity) or self.is_sure(pallet)
        # In a wide table, the role product says that a column is a product.
        self._own_products = {
            column
            for column in self.free
            if self._meanings[column] == ("product", GIVEN)
            and self.is_numeric(column)
            and not counts
        }
        self.free -= self._own_products
        product = self.find("product")
        self.free |= self._own_products
        if self.is_sure(product):
            return product
        product = destination if product is None else product
        if product is None and self.is_sure(quantity):
            raise self.lacks("a column of products beside the quantity", "product")
        if product is None or counts:
            return product
        wide = self.is_numeric(product) or self._unexplained({product, quantity, pallet})
        return None if wide or (quantity is None and pallet is None) else product

    def check_pallets(self, truck: int, product: int, pallet: int | None) -> None:
        """Without a quantity a row is one unit, but only where nothing else could be meant."""
        pairs = Counter(
            (*cells[truck : truck + 1], *cells[product : product + 1]) for _, cells in self._rows
        )
        named = pallet is not None and (self.is_sure(pallet) or not self.is_numeric(pallet))
        if self._unexplained({pallet}) or not (named or max(pairs.values()) > 1):
            raise self.lacks("a quantity, or a column of pallet IDs", "quantity")
        self._account.warn(f"{self._place}: there is no quantity column, so each row is one unit.")

    def products(self, truck: int) -> tuple[int, ...]:
        """The columns of a wide table that are products."""
        products, others = [], []
        measures = headers.measures([self._header[column] for column in self.free])
        for column in sorted(self.free):
            name, serial = self._header[column], self._is_serial(column)
            if column in self._own_products:
                products.append(column)
            elif not name:
                products += [] if serial and column < truck else [column]
            elif self._holds_notes(column) or headers.is_time(name):
                others.append(column)
            elif name in measures or headers.is_no_product(name) or (serial and column < truck):
                self.notice(column, "is not read as a product", "product")
            else:
                products.append(column)
                if serial or column < truck:
                    self.notice(column, "is read as a product", "ignore")
        self.leave(others)
        self._check_packaging([column for column in products if self._header[column]])
        for name, count in Counter(filter(None, (self._header[c] for c in products))).items():
            if count > 1:
                raise InputError(f"{self._place}: product {name} has {count} columns.")
            if headers.is_total(name):
                raise InputError(
                    f"{self._place}: {shown(name)} looks like a totals column. Delete or rename it."
                )
        return tuple(products)

    def _check_packaging(self, products: list[int]) -> None:
        packaging = [c for c in products if headers.is_packaging(self._header[c])]
        unsaid = [c for c in packaging if c not in self._own_products and self._counts(c, products)]
        if unsaid and len(packaging) < len(products):
            name = self._header[unsaid[0]]
            raise InputError(
                f"{self._place}: is {shown(name)} a product, or does it count the others? "
                f"Give {flag(name, 'product')} or {flag(name, 'ignore')}."
            )

    def _counts(self, column: int, products: list[int]) -> bool:
        """Whether it could count the others. It cannot where it is all that a truck has."""
        return [column] not in (
            [c for c in products if c < len(cells) and re.search("[1-9]", cells[c])]
            for _, cells in self._rows
        )

    def leave(self, columns: list[int]) -> None:
        """Say which columns are not used. One that would change the problem is refused."""
        for column in columns:
            if headers.is_time(name := self._header[column]) and self._filled(column):
                raise InputError(
                    f"{self._place}: the column {shown(name)} gives times, but which, or in what "
                    f"unit? Say so, as in {flag(name, 'due')}, or give {flag(name, 'ignore')}. "
                    "The roles are arrival, deadline, due and handling."
                )
        if unused := [shown(self._header[column]) for column in columns if self._header[column]]:
            self._account.warn(f"{self._place}: these columns are not used: {', '.join(unused)}.")

    def notice(self, column: int, reading: str, other_role: str = "") -> None:
        name = self._header[column]
        otherwise = f" To say otherwise, give {flag(name, other_role)}." if other_role else ""
        self._account.warn(f"{self._place}: the column {shown(name)} {reading}.{otherwise}")

    def lacks(self, what: str, role: str) -> InputError:
        long = role in ("product", "quantity") or self.find("product") is not None
        return InputError(
            f"{self._place}: found a table with the columns {listed(self._header)}, but not "
            f"{what}. If one of them is that, give --column NAME={role}. A table looks like this:"
            f"\n  {LONG_SAMPLE if long else WIDE_SAMPLE}"
        )

    def is_numeric(self, column: int) -> bool:
        return all(map(is_number, self._filled(column)))

    def _unexplained(self, known: set[int | None]) -> bool:
        """Whether some other column of numbers could hold quantities."""
        return any(
            self.is_numeric(c) and not (self._is_serial(c) or headers.is_attribute(self._header[c]))
            for c in self.free - known
            if self.values(c)
        )

    def _holds_notes(self, column: int) -> bool:
        """A column with words, and not one digit, is no product."""
        words = False
        for _, cells in self._rows:
            text = cells[column] if column < len(cells) else ""
            if any(map(str.isdigit, text)) or text.startswith("#"):
                return False
            words |= any(map(str.isalpha, text)) and not is_blank(text)
        return words

    def _is_serial(self, column: int) -> bool:
        """Whether it counts the rows, from 0 or 1, perhaps afresh for the second side."""
        last, fresh_starts = None, 0
        for _, cells in self._rows:
            text = cells[column].removesuffix(".0") if column < len(cells) else ""
            if last is None or text != str(last + 1):
                fresh_starts += 1
                if text not in ("0", "1") or fresh_starts > 2:
                    return False
            last = int(text)
        return len(self._rows) > fresh_starts
