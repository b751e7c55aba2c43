"""Finding the tables in a sheet: below a title, under headings, side by side, or transposed."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice, pairwise, zip_longest
from typing import NamedTuple

from ....runtime.errors import InputError
from ... import limits
from ..draft import is_number
from . import headers
from .account import Account
from .grid import TITLE_ROWS, Fault, Row, Sheet, trimmed
from .headers import LABELS, Vocabulary


class Head(NamedTuple):
    place: str
    header: list[str]
    side: str | None  # from the sheet's name or a heading
    above: list[str]  # the row above the header


class Block(NamedTuple):
    """A header, and under it a row for each truck or lot."""

    head: Head
    rows: Iterator[Row]


def find_header(name: str, top: list[Row], words: Vocabulary) -> tuple[int, int]:
    """The rank of the sheet's first header, 0 if it has none, and its index among the top rows."""
    ranks = [words.rank(cells) for _, cells in top]
    best, side = max(ranks, default=0), headers.side_in(name)
    for index, (_, cells) in enumerate(top if best < 2 else ()):
        # Under a heading, an index column may have no header, or one as vague as ID.
        vague = not cells[0] or headers.is_serial(cells[0])
        named = [cell for cell in cells if cell]
        if ranks[index] or (side and vague and not headers.side_in(" ".join(named))):
            return 1, index
        side = side or headers.side_in(" ".join(cells))
    return best, ranks.index(best) if best else len(top)


def split(sheet: Sheet, words: Vocabulary, account: Account) -> tuple[list[Row], Iterator[Block]]:
    """The rows of the title, and the blocks. Each block must be read before the next."""
    rows = iter(sheet.rows)
    top = list(islice(rows, TITLE_ROWS))
    rank, index = find_header(sheet.name, top, words)
    if not rank:
        return top, iter(())
    if rank == 3 and index and words.is_direction_row(top[index][1]):
        index -= words.role(_corner(top[index - 1][1])) in ("truck", "product")
    title, side = top[:index], headers.side_in(sheet.name)
    for place, cells in title:
        if headers.direction(cells[0]) and sum(map(bool, cells)) > 2:
            raise InputError(f"{place} looks like a truck's load, but stands above the header.")
        side = headers.side_in(" ".join(cells)) or side
    head = Head(*top[index], side, title[-1][1] if title else [])
    headed = _under_heads(head, chain(top[index + 1 :], rows), words, account)
    blocks = (
        Block(head, (row for _, row in group)) for head, group in groupby(headed, lambda p: p[0])
    )
    return title, (_upright(part, words) for block in blocks for part in _parts(block, words))


def _corner(cells: list[str]) -> str:
    return next(cell for cell in cells if cell)


def _under_heads(
    head: Head, rows: Iterable[Row], words: Vocabulary, account: Account
) -> Iterator[tuple[Head, Row]]:
    """Each row of data, with the header and the heading that it stands under."""
    label, after_heading = _label_column(head.header, words), False
    unfilled = {head.place: head.side}
    for (place, cells), (_, below) in pairwise(chain(rows, [("", [])])):
        comment = len(cells) == 1 and cells[0][0] == "#" and not isinstance(cells[0], Fault)
        if len(cells) - cells.count("") == 1 and (side := headers.side_in(cells[-1])):
            bare = headers.is_bare_heading(cells[-1]) and not (
                comment and label.role == "direction"
            )
            if bare or below == head.header or _is_header(below, head, label, words, True):
                head, after_heading = Head(place, head.header, side, cells), True
                unfilled[place] = side
                continue
        if comment:
            account.omit_row(place, cells)
        if comment or cells == head.header:
            continue
        last = not (below or after_heading or label.role == "direction")
        if not last and _is_header(cells, head, label, words, after_heading):
            head = Head(place, cells, head.side if after_heading else None, [])
            label = _label_column(cells, words)
            unfilled[place] = head.side
        else:
            unfilled.pop(head.place, None)
            yield head, (place, cells)
        after_heading = False
    account.bare_headers += unfilled.items()


class _Label(NamedTuple):
    column: int
    role: str | None


def _label_column(header: list[str], words: Vocabulary) -> _Label:
    """The column in which a further header would show."""
    roles = list(map(words.role, header))
    if "to" in roles and {"from", "truck"}.intersection(roles) and "" not in header:
        return _Label(0, "flows")
    for role in ("direction", *LABELS, "product"):
        if role in roles:
            return _Label(roles.index(role), role)
    return _Label(max(0, header.index(_corner(header)) - 1), None)


def _is_header(
    cells: list[str], head: Head, label: _Label, words: Vocabulary, after_heading: bool
) -> bool:
    """A truck may be called Source or Trailer, so one such word alone does not make a header."""
    if len(cells) < 2 or len(cells) <= label.column:
        return False
    role = words.role(cells[label.column])
    if label.role == "direction":
        return role == "direction" and not words.is_direction_row(cells)
    if after_heading and (not cells[label.column] or words.rank(cells) > 1):
        return True
    if role not in (*LABELS, label.role or "truck") or (
        label.role == "flows" and not after_heading
    ):
        return False
    return any(map(is_number, head.header)) or not any(map(is_number, cells))


def _parts(block: Block, words: Vocabulary) -> Iterator[Block]:
    """Tables side by side have an empty column between them, and each has a header of its own."""
    header = block.head.header
    starts = [c for c, cell in enumerate(header) if cell and (c == 0 or not header[c - 1])]
    spans = list(pairwise([0, *starts[1:], None]))
    if len(spans) != 2 or not all(words.rank(trimmed(header[a:b])) for a, b in spans):
        yield block
        return
    sides = [headers.side_in(" ".join(block.head.above[a:b])) for a, b in spans]
    if not all(sides) and not all(words.role(header[c]) in ("from", "to") for c in starts):
        yield block
        return
    rows = list(block.rows)
    for (a, b), side in zip(spans, sides, strict=True):
        part = ((place, trimmed(cells[a:b])) for place, cells in rows)
        head = Head(block.head.place, trimmed(header[a:b]), side, [])
        yield Block(head, (row for row in part if row[1]))


def _upright(block: Block, words: Vocabulary) -> Block:
    """A block with products as rows, turned so that they are columns."""
    head, first = block.head, list(islice(block.rows, 1))
    rows = chain(first, block.rows)
    by_direction = any(map(words.is_direction_row, [head.header, *(cells for _, cells in first)]))
    named = [words.role(cell) for cell in head.header if cell and not headers.is_serial(cell)]
    by_product = named[:1] == ["product"] and not {"direction", "quantity", *LABELS} & set(named)
    if not (by_direction or by_product):
        return Block(head, rows)
    grid = [head.header, *(cells for _, cells in islice(rows, limits.PRODUCTS + 100))]
    if next(rows, None):
        raise InputError(f"{head.place}: more products than the limit of {limits.PRODUCTS:,}.")
    columns = enumerate(map(list, zip_longest(*grid, fillvalue="")), 1)
    (_, header), *trucks = ((number, cells) for number, cells in columns if any(cells))
    for row, cells in enumerate(grid[: 1 + by_direction]):
        header[row] = "direction" if words.is_direction_row(cells) else "truck"
    turned = ((f"{head.place}, column {number}", trimmed(cells)) for number, cells in trucks)
    return Block(head._replace(header=header), turned)
