"""Tables: long, wide, or lists of flows or pallets, in one block or in one for each side."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice

from ....runtime.errors import InputError, one_of, shown
from ... import limits
from ...options import SINGLE_VALUED
from ..draft import SIDES, Day, Draft, Stated, is_number, number
from . import blocks, headers
from .account import Account, listed, some
from .blocks import Block
from .columns import LONG_SAMPLE, Columns, columns_of
from .doubts import Loads, blame_omissions, doubts, misfit, totals
from .grid import TITLE_ROWS, Fault, Merged, Row, Sheet, is_blank
from .headers import Vocabulary, keyword
from .options import add_options
from .site import add_stock, is_site, read_site

_SAMPLE = f"A table looks like this:\n  {LONG_SAMPLE}"
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_STOCK = "stock"  # in place of a side

Given = Mapping[str, object]  # the settings that override the file's


def parse(sheets: list[Sheet], words: Vocabulary, given: Given, label: str) -> Draft:
    """Read the tables, and say how. `label` names the file."""
    account = Account()
    if hidden := [place for sheet in sheets for place in sheet.hidden]:
        sheets = _minding_hidden(sheets, hidden, words, given, account)
    draft = _parse(sheets, words, given, account)
    account.tell(draft, label)
    blame_omissions(draft, account)
    return draft


def _minding_hidden(
    sheets: list[Sheet], hidden: list[str], words: Vocabulary, given: Given, account: Account
) -> list[Sheet]:
    """Rows that are filtered out are left out, if the others make an instance."""
    places = set(hidden)
    visible = [
        sheet._replace(rows=[(at, list(cells)) for at, cells in sheet.rows if at not in places])
        for sheet in sheets
    ]
    with contextlib.suppress(InputError):
        if not misfit(_parse(visible, words, given, Account(quiet=True))):
            account.omit(f"{len(hidden):,} hidden row{'s' * (len(hidden) > 1)}", ())
            account.warn(f"{some(hidden)}: hidden, and left out. To have them read, show them.")
            return visible
    account.warn(f"{some(hidden)}: hidden, but read, as the other rows alone make no instance.")
    return sheets


def _parse(sheets: list[Sheet], words: Vocabulary, given: Given, account: Account) -> Draft:
    """Sheets with surer headers come first. Once both sides are found, the others are notes."""
    draft, found, complete_at = Draft(), _Found(account), 0
    for sheet in (sheet for sheet in sheets if len(sheets) > 1 and is_site(sheet.name)):
        read_site(draft, sheet, account)
    sheets = [sheet for sheet in sheets if len(sheets) == 1 or not is_site(sheet.name)]
    ranked = sorted((_ranked(sheet, words) for sheet in sheets), key=lambda entry: -entry[0])
    for rank, top, sheet in ranked:
        spare = rank < complete_at or (complete_at and not _claims_a_side(sheet, rank))
        if rank == 0 or (spare and not _gives_options(top, words)):
            others = _read_settings(draft, top)
            if (len(others) > 1 or others == top) and ranked[0][0]:
                account.warn(f"The sheet {shown(sheet.name)} is not read.")
                account.omit(f"the sheet {shown(sheet.name)}", (c for _, row in top for c in row))
            continue
        title, in_sheet = blocks.split(sheet, words, account)
        for place, cells in _read_settings(draft, title):
            if not headers.side_in(" ".join(cells)):
                account.omit_row(place, filter(is_number, cells))
        for remark in sheet.remarks:
            account.warn(remark)
        for block in in_sheet:
            _read_block(draft, found, sheet.name, block, words)
        complete_at = rank if all(draft.loads.values()) or found.addressed else 0
    if found.addressed and not draft.loads["outbound"]:
        for load in draft.loads["inbound"].values():
            for address, units in load.items():
                wanted = draft.loads["outbound"].setdefault(address, {address: 0})
                wanted[address] += units
    has_goods = any(draft.loads.values())
    _add_empty_trucks(draft, account)
    if missing := [side for side in SIDES if not draft.loads[side]]:
        raise _not_found(missing, ranked[0][1] if ranked else [], account)
    draft.may_keep = bool(
        given.get("surplus", draft.stated.get("surplus")) or "stock" in draft.stated
    )
    if found.unnamed_axes and has_goods:
        _turn_if_need_be(draft, account)
    for doubt in doubts(draft):
        account.warn(doubt)
    add_options(draft, str(given.get("objective", draft.stated.get("objective"))), account)
    return draft


def _add_empty_trucks(draft: Draft, account: Account) -> None:
    """Those that only a table of options lists, with a side and a handling time."""
    has_goods = any(draft.loads.values())
    for _, side, truck, option, *_ in draft.cells:
        if option == "handling" and side and truck not in draft.loads[side]:
            draft.loads[side][truck] = {}
            if has_goods:
                account.warn(f"The {side} truck {truck} has no load, and is read as empty.")


class _Found:
    """What the blocks so far have shown, beside their loads."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.sheet_of: dict[str, str] = {}  # by side
        self.lots: set[tuple[str, ...]] = set()
        self.addressed = False
        self.unnamed_axes = True  # no block says whether its rows are trucks or products


def _ranked(sheet: Sheet, words: Vocabulary) -> tuple[int, list[Row], Sheet]:
    rows = iter(sheet.rows)
    top = list(islice(rows, TITLE_ROWS))
    return blocks.find_header(sheet.name, top, words)[0], top, sheet._replace(rows=chain(top, rows))


def _claims_a_side(sheet: Sheet, rank: int) -> bool:
    return rank > 1 or headers.side_in(sheet.name) is not None


def _gives_options(top: list[Row], words: Vocabulary) -> bool:
    header = top[blocks.find_header("", top, words)[1] % len(top)][1]
    return any(words.option(cell) and not words.is_doubtful(cell) for cell in header)


def _read_settings(draft: Draft, rows: list[Row]) -> list[Row]:
    """Take rows such as "moving time, 4", and return the others."""
    others = []
    for place, cells in rows:
        text = " ".join(cells)[:200].strip()
        worded = re.fullmatch(r"(?i)(handover|objective|surplus)[\s:=]+(.+)", text)
        line = worded or re.fullmatch(r"([^\d]+?)[\s:=]*(-?\d.*)", text)
        key = keyword(line[1]).replace(" ", "_") if line else ""
        if line is None or key not in (*SINGLE_VALUED, "surplus"):
            others.append((place, cells))
            continue
        value: object = keyword(line[2]).replace(" ", "-") if worded else number(line[2], place)
        if key == "surplus":
            value = _ANSWERS[one_of(value, f"answer for the surplus in {place.lower()}:", _ANSWERS)]
        if draft.stated.setdefault(key, value) != value:
            raise InputError(f"{place}: the {key.replace('_', ' ')} is given twice.")
    return others


def _not_found(sides: list[str], top: list[Row], account: Account) -> InputError:
    if bare := [place for place, side in account.bare_headers if side in (None, *sides)]:
        return InputError(
            f"{bare[-1]} is a header with no rows under it, so there are no "
            f"{' or '.join(sides)} trucks. {_SAMPLE}"
        )
    if len(sides) == 1:
        other = SIDES[sides[0] == "inbound"]
        return InputError(
            f"Found {other} trucks, but no {sides[0]} ones. Give them in further rows, under a "
            f"heading {sides[0]}, or in a sheet of that name. {_SAMPLE}"
        )
    seen = f"{top[0][0]} holds {listed(top[0][1])}" if top else "There are no cells"
    return InputError(
        f"{seen}, and no header that names the trucks is followed by loads. To say what a column "
        f"holds, give --column NAME=truck, for example. {_SAMPLE}"
    )


def _read_block(draft: Draft, found: _Found, sheet: str, block: Block, words: Vocabulary) -> None:
    header = block.head.header
    # One row more than a wide table can have is enough for it to be refused.
    first = list(islice(block.rows, 2 * limits.TRUCKS + 1))
    if not first:
        found.account.bare_headers.append((block.head.place, block.head.side))
        return
    columns = columns_of(block.head, first, words, found.account)
    draft.headers.update(cell.casefold() for cell in header)
    found.addressed |= columns.addressed
    if columns.has_loads:
        found.unnamed_axes &= not header[columns.truck] and columns[2:4] == (None, None)
    for place, side, truck, cells in _labelled(chain(first, block.rows), header, columns):
        if cells[0].startswith("#") and not cells[0][1:].strip().isdigit():
            found.account.warn(f"{place} begins with #, but has several cells, and is read.")
        stated = list(_stated(place, side, truck, cells, header, columns, words))
        if side == _STOCK:
            _add_stock(draft, place, cells, header, columns, stated)
            continue
        draft.cells += stated
        if not columns.has_loads:
            continue
        if found.sheet_of.setdefault(side, sheet) != sheet:
            raise InputError(
                f"The sheets {found.sheet_of[side]} and {sheet} each hold a table of {side} "
                "trucks. Keep only one."
            )
        if columns.product is None:
            _add_wide(draft, side, truck, place, ((header[c], cells[c]) for c in columns.products))
            continue
        product = cells[columns.product]
        if not product:
            draft.loads[side].setdefault(truck, {})
            continue
        if (
            columns.addressed
            and columns.quantity is not None
            and _is_missing(cells[columns.quantity])
        ):
            # No demand stands against a flow, so nothing else would show the gap.
            raise InputError(f"{place} has no quantity. If there is no such flow, write 0.")
        units = 1 if columns.quantity is None else _quantity(cells[columns.quantity], place)
        lot = "" if columns.lot is None else cells[columns.lot]
        if lot and (side, truck, product, lot) in found.lots:
            raise InputError(f"{place}: {side} truck {truck} lists {lot} of {product} again.")
        if lot or columns.quantity is None:
            found.lots.add((side, truck, product, lot))
            units += draft.loads[side].get(truck, {}).pop(product, 0)
        draft.add(side, truck, product, units, place)


def _add_stock(
    draft: Draft,
    place: str,
    cells: list[str],
    header: list[str],
    columns: Columns,
    stated: list[Stated],
) -> None:
    if stated:
        raise InputError(f"{place}: the opening stock cannot have a {stated[0].option}.")
    if columns.product is not None and columns.quantity is None:
        raise InputError(f"{place}: a row of opening stock needs a column of quantities.")
    for column in columns.products:
        add_stock(draft, place, header[column], cells[column])
    if columns.product is not None and columns.quantity is not None:
        add_stock(draft, place, cells[columns.product], cells[columns.quantity])


def _stated(
    place: str,
    side: str,
    truck: str,
    cells: list[str],
    header: list[str],
    columns: Columns,
    words: Vocabulary,
) -> Iterator[Stated]:
    """The options in a row. In a list of flows, a due time and a weight are the receiver's."""
    for option, column, day_column, sure in columns.options:
        whose: tuple[str | None, str] = side or None, truck
        addressed = columns.addressed and side == "inbound" and option in ("due", "weight")
        if addressed and columns.product is not None:
            whose = "outbound", cells[columns.product]
        text, name, day = cells[column], header[column], None
        if day_column is not None and not is_blank(cells[day_column]):
            day = Day(cells[day_column], header[day_column], sure)
            if is_blank(text) and words.option(day.header):
                text, name, day = day.text, day.header, None
        never = option in ("due", "deadline") and keyword(text) in ("inf", "infinity")
        if not (is_blank(text) or (never and "-" not in text)):
            yield Stated(place, *whose, option, text, name, words.is_doubtful(name), day)


def _labelled(
    rows: Iterable[Row], header: list[str], columns: Columns
) -> Iterator[tuple[str, str, str, list[str]]]:
    """Each row's place, side, truck and cells."""
    side, truck, long = columns.side or "", "", columns.product is not None
    for place, cells in rows:
        if len(cells) > len(header):
            raise InputError(
                f"{place}: the cell {shown(cells[-1])} has no column. "
                "If a name or number holds the separator, put it in quotation marks."
            )
        cells += [""] * (len(header) - len(cells))
        direction, name, product = labels = [
            "" if c is None else cells[c]
            for c in (columns.direction, columns.truck, columns.product)
        ]
        for label in labels:
            if isinstance(label, Fault):
                raise InputError(f"{place}: {label} is a spreadsheet's error, and no name.")
            if headers.is_total(label):
                raise InputError(
                    f"{place} looks like a totals row. Delete it, or rename what it names."
                )
        # As under a merged cell, an empty direction or truck repeats the one above.
        above, side = side, _direction(place, direction) if direction else side
        truck = name or (truck if long and side == above else "")
        truck, sideless = truck or _STOCK * (side == _STOCK), not side and columns.has_loads
        if sideless or not truck or (long and not product and not _is_empty(name, cells, columns)):
            missing = "direction" if sideless else "truck" if not truck else "product"
            raise InputError(
                f"{place} has no {missing}. If it is a totals row or a note, delete it."
            )
        yield place, side, truck, cells


def _is_empty(name: str, cells: list[str], columns: Columns) -> bool:
    """Whether a row with no product names a truck with a handling time, and no units."""
    handled = any(o.name == "handling" and not is_blank(cells[o.column]) for o in columns.options)
    units = "" if columns.quantity is None else cells[columns.quantity]
    return bool(name and handled) and (is_blank(units) or units in ("0", "0.0"))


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


def _is_missing(cell: str) -> bool:
    return not cell or (is_blank(cell) and any(map(str.isalpha, cell)))


def _quantity(cell: str, place: str) -> int:
    units = 0 if is_blank(cell) else number(cell, place)
    if units and isinstance(cell, Merged):
        raise InputError(
            f"{place}: the quantity {cell} is merged with another cell. Is it for each, or for "
            "both together? Give each its own."
        )
    return units


def _direction(place: str, cell: str) -> str:
    if (side := _STOCK if headers.is_stock(cell) else headers.direction(cell)) is None:
        raise InputError(
            f"{place}: the direction must be inbound or outbound, not {shown(cell)}. "
            "A row of opening stock has the direction stock."
        )
    return side


def _turn_if_need_be(draft: Draft, account: Account) -> None:
    """Rows are trucks, unless supply equals demand only if they are products."""

    def balanced(sides: dict[str, Loads]) -> bool:
        return totals(sides["inbound"]) == totals(sides["outbound"])

    turned: dict[str, Loads] = {side: {} for side in SIDES}
    for side in SIDES:
        for row, load in draft.loads[side].items():
            for column, units in load.items():
                turned[side].setdefault(column, {})[row] = units
    if balanced(turned):
        rows = "trucks" if balanced(draft.loads) else "products"
        account.warn(f"The rows are read as {rows}. To say so, head the first column {rows[:-1]}.")
        if rows == "products":
            draft.loads, account.roles = turned, {"each is a truck, and each row a product": None}
