"""From the records of all tables to the trucks' loads and the opening stock."""

from collections.abc import Iterator
from typing import NamedTuple

from ....runtime.errors import InputError, shown
from ..draft import SIDES, Draft, number
from . import headers
from .cells import Merged, is_blank, some
from .context import Context
from .doubts import Answer, as_role, flag, ignoring, without
from .layout import Column, Layout
from .names import Loads, as_written, totals
from .records import STOCK, Part, Record, ask_for_side
from .site import add_stock


class _Lot(NamedTuple):
    """So many units of one product, and the column that gives them."""

    product: str
    cell: str
    column: Column | None  # None where a row is one pallet


def read_loads(parts: list[Part], draft: Draft, context: Context) -> None:
    """Put every truck into the draft, with its load."""
    with_loads = [part for part in parts if part.layout.has_loads]
    _doubt_repeated_sides(with_loads or parts, context)
    for part in with_loads:
        with context.doubts.collecting():
            _read_part(part, draft, context)
        _doubt_repeated_rows(part, context)

    if any(part.layout.is_addressed for part in parts) and not draft.loads["outbound"]:
        for address, units in totals(draft.loads["inbound"]).items():
            draft.loads["outbound"][address] = {address: units}
    for part in parts:
        if not part.layout.has_loads:
            _add_empty_trucks(part, draft, bool(with_loads), context)
    _doubt_unnamed_axes(with_loads, draft, context)


def _read_part(part: Part, draft: Draft, context: Context) -> None:
    """Add one table's loads. In a long table, the rows of one truck and product add up."""
    layout = part.layout
    faulty_columns: set[Column | None] = set()
    for record in part.records:
        assert record.side  # a table with loads has sides
        if record.side != STOCK:
            if layout.products and record.truck in draft.loads[record.side]:
                raise InputError(
                    f"{record.place}: {record.side} truck {record.truck} has a second row. "
                    "Add them up, or remove one."
                )
            load = draft.loads[record.side].setdefault(record.truck, {})
        for lot in _lots(record, layout):
            try:
                units = _units(lot, record, layout)
            except InputError as error:
                if lot.column not in faulty_columns:  # one cell is enough to show the fault
                    answers = (
                        [ignoring(lot.column.header)] if layout.products and lot.column else []
                    )
                    context.doubts.add(str(error), *answers)
                faulty_columns.add(lot.column)
                continue
            if record.side == STOCK:
                add_stock(draft, record.place, lot.product, units)
            elif units:
                load[lot.product] = load.get(lot.product, 0) + units


def _lots(record: Record, layout: Layout) -> Iterator[_Lot]:
    """Yield the lots of a row."""
    for column in layout.products:
        if record.cells[column.position] not in ("", "0"):
            yield _Lot(headers.product_in(column.header), record.cells[column.position], column)
    if layout.product:
        cell = record.cells[layout.quantity.position] if layout.quantity else "1"
        yield _Lot(str(record.cells[layout.product.position]), cell, layout.quantity)


def _units(lot: _Lot, record: Record, layout: Layout) -> int:
    """Return the units of a lot. A cell without a value is 0."""
    place = f"{record.place}, product {lot.product}" if layout.products else record.place
    if not lot.product:
        # Such a row lists an empty truck, which must have a handling time.
        handling = [column for column in layout.options if column.role == "handling"]
        has_handling = any(not is_blank(record.cells[column.position]) for column in handling)
        if has_handling and (
            lot.column is None or is_blank(lot.cell) or not number(lot.cell, place)
        ):
            return 0
        raise InputError(f"{place} has no product. If it is a totals row or a note, delete it.")
    # A dash says that there is none, but an empty cell or NA that nobody knows.
    is_missing = is_blank(lot.cell) and (not lot.cell or any(map(str.isalpha, lot.cell)))
    if layout.is_addressed and is_missing:
        # No demand stands against a flow, so nothing else would show the gap.
        raise InputError(f"{place} has no quantity. If there is no such flow, write 0.")
    units = 0 if is_blank(lot.cell) else number(lot.cell, place)
    if units and isinstance(lot.cell, Merged):
        raise InputError(
            f"{place}: the quantity {lot.cell} is merged with another cell. Is it for each, or for "
            "both together? Give each its own."
        )
    return units


def _doubt_repeated_sides(parts: list[Part], context: Context) -> None:
    """Record a doubt if several sheets list trucks of one side, as those of several days may."""
    for side in (*SIDES, None):
        own = [part for part in parts if any(record.side == side for record in part.records)]
        sheets = list(dict.fromkeys(part.layout.table.sheet for part in own))
        if len(sheets) > 1:
            context.doubts.add(
                f"The sheets {some(sheets)} each hold a table of the same side.",
                *(Answer(flag("skip-sheet", name), "leaves it out") for name in sheets[:8]),
            )
            return


def _doubt_repeated_rows(part: Part, context: Context) -> None:
    """Record a doubt if a long table has a row twice, or a pallet twice on one truck."""
    layout = part.layout
    if layout.product is None or (layout.quantity and layout.quantity.is_literal):
        return
    seen = set()
    for record in part.records:
        product = record.cells[layout.product.position]
        key = tuple(record.cells)
        if layout.pallet:
            key = (str(record.side), record.truck, product, record.cells[layout.pallet.position])
        if key in seen and record.side != STOCK:
            answers = [as_written(layout.quantity, "adds them up")] if layout.quantity else []
            context.doubts.add(
                f"{record.place}: {record.side} truck {record.truck} lists product {product} "
                "again, and nothing tells the two rows apart. One may have been pasted twice.",
                *answers,
            )
            return
        seen.add(key)


def _add_empty_trucks(part: Part, draft: Draft, has_goods: bool, context: Context) -> None:
    """Add the trucks that only a table of options lists, and give its records their sides."""
    layout = part.layout
    if not has_goods and any(record.side is None for record in part.records):
        if not any(column.role == "due" for column in layout.options):
            ask_for_side(layout.table.place, context)
        # Only outbound trucks have due times.
        part.records = [record._replace(side=record.side or "outbound") for record in part.records]

    listed = {record.truck for record in part.records}
    unlisted = {side: [t for t in draft.loads[side] if t not in listed] for side in SIDES}
    for record in part.records:
        if record.side not in SIDES or record.truck in draft.loads[record.side]:
            continue
        if has_goods and unlisted[record.side] and not layout.truck.is_literal:
            context.doubts.add(
                f"{record.place}: the {record.side} truck {shown(str(record.truck))} has no load. "
                f"It may be another spelling of {some(unlisted[record.side])}.",
                as_written(layout.truck, "takes it for an empty truck"),
                without(layout.truck.header, record.truck),
            )
        draft.loads[record.side][record.truck] = {}


def _doubt_unnamed_axes(parts: list[Part], draft: Draft, context: Context) -> None:
    """Record a doubt if nothing says what the rows are, and they would balance as products."""
    layouts = [part.layout for part in parts]
    if not layouts or any(each.truck.role or each.direction or each.product for each in layouts):
        return
    inbound, outbound = (_row_sums(draft.loads[side]) for side in SIDES)
    if inbound == outbound:
        header = layouts[0].truck.header
        context.doubts.add(
            f"The first column has no header, and its rows may be products: {some(inbound)}.",
            as_role(header, "product", "the rows are products, and the columns trucks"),
            as_role(header, "truck", "the rows are trucks"),
        )


def _row_sums(trucks: Loads) -> dict[str, int]:
    """Return the units in each row."""
    return {truck: sum(load.values()) for truck, load in trucks.items()}
