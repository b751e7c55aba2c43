"""Finding the tables in a sheet: below a title, under headings, side by side, or transposed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

from ....runtime.errors import InputError
from ... import limits
from ..draft import is_number
from . import headers
from .cells import TITLE_ROWS, Fault, Row, Sheet, trimmed
from .context import Context
from .headers import TRUCK_ROLES, Rank, Sureness, Vocabulary


@dataclass
class Table:
    """A header, and under it a row for each truck or lot.

    Attributes
    ----------
    place
        Where its header or heading stands, for messages.
    side
        The side that the sheet's name or a heading gives its trucks, if any.
    above
        The cells of the row above the header.
    """

    sheet: str
    place: str
    header: list[str]
    side: str | None
    above: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> tuple[Rank, int]:
    """Return the rank of a sheet's first header, and its index among the rows.

    That is the first row of the best rank. Without a clear one, it is the first that may be one.
    """
    top = [row.cells for row in sheet.rows[:TITLE_ROWS]]
    ranks = [vocabulary.rank(cells) for cells in top]
    best = max(ranks, default=Rank.NONE)
    if best >= Rank.CLEAR:
        return best, ranks.index(best)

    side = headers.side_in(sheet.name)
    for index, cells in enumerate(top):
        # Once the side is known, the trucks' column may have no header, or one as vague as ID.
        corner = vocabulary.meaning(cells[0])
        is_vague = not cells[0] or (corner is not None and corner.sureness == Sureness.VAGUE)
        own_side = headers.side_in(" ".join(cells))
        if ranks[index] or (side and is_vague and not own_side):
            return Rank.POSSIBLE, index
        side = side or own_side
    return Rank.NONE, len(top)


def tables_in(sheet: Sheet, context: Context) -> tuple[list[Row], list[Table]]:
    """Return the rows of a sheet's title, and its tables. The sheet must have a header."""
    vocabulary = context.vocabulary
    _, index = find_header(sheet, vocabulary)
    if index and vocabulary.is_direction_row(sheet.rows[index].cells):
        # Where products are rows, the trucks' names may stand above their directions.
        corner_above = next(filter(None, sheet.rows[index - 1].cells))
        if vocabulary.role(corner_above) in ("truck", "product"):
            index -= 1

    title = sheet.rows[:index]
    side = headers.side_in(sheet.name)
    for row in title:
        if headers.direction(row.cells[0]) and sum(map(bool, row.cells)) > 2:
            raise InputError(f"{row.place} looks like a truck's load, but stands above the header.")
        side = headers.side_in(" ".join(row.cells)) or side

    head = sheet.rows[index]
    first = Table(sheet.name, head.place, head.cells, side, title[-1].cells if title else [])
    tables = []
    for table in _one_below_another(first, sheet.rows[index + 1 :], context):
        tables += [_upright(part, context) for part in _side_by_side(table, vocabulary)]
    return title, tables


def _one_below_another(first: Table, rows: list[Row], context: Context) -> list[Table]:
    """Share the rows among tables. A heading or a further header begins a new one."""
    tables = [first]
    label = _label_column(first.header, context.vocabulary)
    follows_heading = False
    for row, next_row in zip_longest(rows, rows[1:]):
        table = tables[-1]
        cells = row.cells
        below = next_row.cells if next_row else []
        # Among flows, or in the last row, a truck's name is likelier than a further header.
        may_be_header = (
            follows_heading or label.role == "direction" or (below and not label.is_of_flows)
        )
        if _is_heading(cells, below, table, label, context.vocabulary):
            side = headers.side_in(cells[-1])
            tables.append(Table(table.sheet, row.place, table.header, side, cells))
            follows_heading = True
        elif _is_comment(cells):
            context.account.leave_out_row(row.place)
        elif cells == table.header:
            continue  # a header that is repeated, as on each printed page
        elif may_be_header and _is_header(cells, table, label, context.vocabulary, follows_heading):
            side = tables.pop().side if follows_heading else None
            tables.append(Table(table.sheet, row.place, cells, side))
            label = _label_column(cells, context.vocabulary)
            follows_heading = False
        else:
            table.rows.append(row)
            follows_heading = False
    return tables


@dataclass(frozen=True)
class _Label:
    """The column in which a further header would show, and its role."""

    index: int
    role: str | None
    is_of_flows: bool = False


def _label_column(header: list[str], vocabulary: Vocabulary) -> _Label:
    """Return the column of a table whose cells can tell a header from data."""
    roles = [vocabulary.role(cell) for cell in header]
    if "to" in roles and {"from", "truck"}.intersection(roles) and "" not in header:
        return _Label(0, "from", is_of_flows=True)
    for role in ("direction", *TRUCK_ROLES, "product"):
        if role in roles:
            return _Label(roles.index(role), role)
    first_named = next(index for index, cell in enumerate(header) if cell)
    return _Label(max(0, first_named - 1), None)


def _is_comment(cells: list[str]) -> bool:
    """Return whether a row is one cell that begins with #."""
    return len(cells) == 1 and cells[0].startswith("#") and not isinstance(cells[0], Fault)


def _is_heading(
    cells: list[str], below: list[str], table: Table, label: _Label, vocabulary: Vocabulary
) -> bool:
    """Return whether a row gives the side of the rows below it, as "Outbound trucks" does."""
    if any(cells[:-1]) or not headers.side_in(cells[-1]):
        return False
    is_remark = _is_comment(cells) and label.role == "direction"
    if headers.is_bare_heading(cells[-1]) and not is_remark:
        return True
    is_repeated = below == table.header
    return is_repeated or _is_header(below, table, label, vocabulary, follows_heading=True)


def _is_header(
    cells: list[str],
    table: Table,
    label: _Label,
    vocabulary: Vocabulary,
    follows_heading: bool,
) -> bool:
    """Return whether a row within a table is the header of another one.

    A truck may be called Source or Trailer, so one such word alone does not make a header.
    """
    if len(cells) < 2 or len(cells) <= label.index:
        return False
    role = vocabulary.role(cells[label.index])
    if label.role == "direction":
        return role == "direction" and not vocabulary.is_direction_row(cells)
    if follows_heading and (not cells[label.index] or vocabulary.rank(cells) >= Rank.CLEAR):
        return True

    if role not in (*TRUCK_ROLES, label.role or "truck"):
        return False
    return any(map(is_number, table.header)) or not any(map(is_number, cells))


def _side_by_side(table: Table, vocabulary: Vocabulary) -> Iterator[Table]:
    """Yield the table, or its two halves if they are tables with an empty column between them."""
    header = table.header
    starts = [i for i, cell in enumerate(header) if cell and (i == 0 or not header[i - 1])]
    spans = [slice(first, after) for first, after in pairwise([0, *starts[1:], None])]
    if len(spans) != 2 or not all(vocabulary.rank(trimmed(header[span])) for span in spans):
        yield table
        return
    sides = [headers.side_in(" ".join(table.above[span])) for span in spans]
    corners_tell = all(vocabulary.role(header[start]) in ("from", "to") for start in starts)
    if not (all(sides) or corners_tell):
        yield table
        return
    for span, side in zip(spans, sides, strict=True):
        rows = [row._replace(cells=trimmed(row.cells[span])) for row in table.rows]
        rows = [row for row in rows if row.cells]
        yield replace(table, header=trimmed(header[span]), side=side, rows=rows)


def _upright(table: Table, context: Context) -> Table:
    """Return the table, turned if its rows are products, so that they are trucks."""
    vocabulary = context.vocabulary
    top = [table.header, *(row.cells for row in table.rows[:1])]
    has_direction_row = any(map(vocabulary.is_direction_row, top))
    if not (has_direction_row or _begins_with_products(table.header, vocabulary)):
        return table

    grid = [table.header, *(row.cells for row in context.kept_rows(table.rows))]
    if len(grid) > limits.PRODUCTS + 100:
        raise InputError(f"{table.place}: more products than the limit of {limits.PRODUCTS:,}.")
    rows = []
    for number, cells in enumerate(zip_longest(*grid, fillvalue=""), 1):
        if any(cells):
            rows.append(Row(f"{table.place}, column {number}", trimmed(list(cells))))
    header = rows.pop(0).cells
    labels = top if has_direction_row else top[:1]
    roles = ["direction" if vocabulary.is_direction_row(cells) else "truck" for cells in labels]
    return replace(table, header=[*roles, *header[len(roles) :]], rows=rows)


def _begins_with_products(header: list[str], vocabulary: Vocabulary) -> bool:
    """Return whether a header's first column holds products, and the others must be trucks."""
    roles = []
    for cell, name in zip(header, headers.named(header), strict=True):
        meaning = vocabulary.meaning(name)
        if meaning and meaning.sureness > Sureness.VAGUE:
            roles.append(meaning.role)
        elif cell and not meaning:
            roles.append("")
    return roles[:1] == ["product"] and not {"direction", "quantity", *TRUCK_ROLES} & set(roles)
