"""Reading the tables of one file. What is certain is read, and any doubt stops the read.

The steps, each with its module:

1. `blocks` finds the tables in each sheet, and `settings` and `site` read what stands beside them.
2. `layout` gives the columns their roles, from the `headers` that are documented or stated.
3. `records` gives each row its side and truck, and leaves out those that the flags do not keep.
4. `leftovers`, `products` and `names` look for doubts about columns and names.
5. `loads` and `options` fill in the draft. Times pass through `notation` and `timeline`.

Each step adds its doubts to the `context` and goes on, so that one message can list them all.
"""

import difflib
import re
from collections.abc import Mapping
from typing import Any

from ....runtime.errors import InputError, shown
from ...options import TRUCK_OPTIONS
from ..draft import SIDES, Draft
from . import headers, names, products
from .blocks import Table, find_header, tables_in
from .cells import TITLE_ROWS, Sheet, sample, trimmed
from .context import Context
from .doubts import Answer, flag
from .headers import Rank, Vocabulary
from .layout import LONG_SAMPLE, layout_of
from .leftovers import settle_leftovers
from .loads import read_loads
from .options import read_options
from .records import Part, leave_out_everywhere, part_of
from .settings import doubt_missing_settings, is_settings, read_settings
from .site import is_moving_times, matrix_in, read_stock

_SAMPLE = f"A table looks like this:\n  {LONG_SAMPLE}"


def is_wanted(sheet: Sheet, context: Context) -> bool:
    """Return whether a workbook's sheet may be read, as far as its top rows can tell."""
    if sheet.name.casefold() in context.flags.skip_sheets:
        return False
    rank, _ = find_header(sheet, context.vocabulary)
    return bool(rank) or _is_of_the_site(sheet) or len(sheet.rows) < TITLE_ROWS


def parse(sheets: list[Sheet], given: Mapping[str, Any], context: Context) -> Draft:
    """Return what the sheets say, or raise an `InputError` that lists every doubt.

    `given` holds the settings that override the file's.
    """
    draft = Draft()
    with context.doubts.collecting():
        tables, unread = _tables(sheets, draft, context)
        _check_named_columns(tables, context)
        if context.flags.side and len(tables) == 1:
            tables[0].side = context.flags.side  # whatever its title seems to say
        parts = [part_of(layout_of(table, context), context) for table in tables]
        leave_out_everywhere(parts, context)
        if not (context.doubts or any(part.records for part in parts)):
            raise InputError("The flags leave out every row of the table.")

        for part in parts:
            products.settle_by_headers(part, context)
            settle_leftovers(part, context)
            names.doubt_words(part, context)
            context.account.roles += part.layout.roles()
        names.doubt_likenesses(parts, context)

        read_loads(parts, draft, context)
        products.settle_by_numbers(parts, draft, context)
        allows_surplus = (
            given.get("surplus", draft.stated.get("surplus")) or "stock" in draft.stated
        )
        is_addressed = any(part.layout.is_addressed for part in parts)
        names.doubt_sums(parts, draft, not (allows_surplus or is_addressed), context)
        read_options(parts, draft, context)
        _doubt_unread_sheets(unread, draft, context)
        doubt_missing_settings(draft, given, context)
        _finish(parts, draft, context)
    context.doubt_marks()
    context.doubts.raise_if_any()
    return draft


def _is_of_the_site(sheet: Sheet) -> bool:
    """Return whether a sheet's name says that it holds the stock or the moving times."""
    return headers.is_stock(sheet.name) or is_moving_times(sheet.name)


def _tables(sheets: list[Sheet], draft: Draft, context: Context) -> tuple[list[Table], list[Sheet]]:
    """Return the tables of trucks, and the sheets that have none. Read all else into the draft."""
    candidates = []
    for sheet in sheets:
        if sheet.name.casefold() in context.flags.skip_sheets:
            context.account.left_out.append(f"the sheet {shown(sheet.name)}")
        elif len(sheets) > 1 and _is_of_the_site(sheet):
            _read_site(_as_kept(sheet, context), draft, context)
        else:
            candidates.append(sheet)

    ranks = [find_header(sheet, context.vocabulary)[0] for sheet in candidates]
    best = max(ranks, default=Rank.NONE)
    tables = []
    unread = []
    for sheet, rank in zip(candidates, ranks, strict=True):
        # Beside a clear header, a weak one may be that of a list of products, or of notes.
        is_outranked = rank < Rank.CLEAR <= best and not headers.side_in(sheet.name)
        if rank and not is_outranked:
            tables += _tables_of_sheet(_as_kept(sheet, context), draft, context)
        else:
            unread.append(_without_settings(sheet, draft, context) if best else sheet)

    if not tables:
        top = candidates[0].rows[0] if candidates and candidates[0].rows else None
        seen = f"{top.place} holds {sample(top.cells, 8)}" if top else "There are no cells"
        raise InputError(
            f"{seen}, and no header that names the trucks is followed by loads. To say what a "
            f"column holds, give --column NAME=truck, for example. {_SAMPLE}"
        )
    return _with_rows(tables), unread


def _as_kept(sheet: Sheet, context: Context) -> Sheet:
    """Return a sheet without its hidden columns, or without any rows, if the flags say so."""
    if sheet.is_hidden and not context.keeps("hidden", f"The sheet {shown(sheet.name)}"):
        return sheet._replace(rows=[])
    skipped = set()
    for index in sheet.hidden_columns:
        if not context.keeps("hidden", f"Column {index + 1} of the sheet {shown(sheet.name)}"):
            skipped.add(index)
    rows = []
    for row in sheet.rows if skipped else ():
        cells = trimmed([cell for index, cell in enumerate(row.cells) if index not in skipped])
        if cells:
            rows.append(row._replace(cells=cells))
    return sheet._replace(rows=rows) if skipped else sheet


def _read_site(sheet: Sheet, draft: Draft, context: Context) -> None:
    """Read a sheet of the opening stock, or of the moving times."""
    rows = context.kept_rows(sheet.rows)
    if not rows:
        return
    if headers.is_stock(sheet.name):
        read_stock(rows, draft)
    elif "moving_times" in draft.stated:
        raise InputError(f"The sheet {shown(sheet.name)} gives the moving times a second time.")
    else:
        draft.stated["moving_times"] = matrix_in(rows)
    role = "opening stock" if headers.is_stock(sheet.name) else "moving times"
    context.account.roles.append(f"the sheet {shown(sheet.name)} = {role}")


def _tables_of_sheet(sheet: Sheet, draft: Draft, context: Context) -> list[Table]:
    """Return a sheet's tables, and read the settings above them."""
    if not find_header(sheet, context.vocabulary)[0]:
        return []  # its header was hidden
    title, tables = tables_in(sheet, context)
    read_settings(title, "", draft, context)
    return tables


def _without_settings(sheet: Sheet, draft: Draft, context: Context) -> Sheet:
    """Read the settings of a sheet that has no table of trucks, and return the rest of it."""
    if sheet.is_hidden:
        sheet = sheet._replace(rows=[row._replace(is_hidden=True) for row in sheet.rows])
    others = read_settings(sheet.rows, sheet.name, draft, context)
    return sheet._replace(rows=[] if is_settings(sheet.name) else others)


def _with_rows(tables: list[Table]) -> list[Table]:
    """Return the tables that have rows. One without may show that the file was cut short."""
    with_rows = [table for table in tables if table.rows]
    sides = {table.side for table in with_rows}
    for table in tables:
        if not table.rows and (not with_rows or (table.side not in sides and None not in sides)):
            raise InputError(
                f"{table.place} begins a table with no rows. If there are no such trucks, "
                f"delete it, or give --skip-sheet NAME. {_SAMPLE}"
            )
    return with_rows


def _check_named_columns(tables: list[Table], context: Context) -> None:
    """Refuse a flag that names a column which the file lacks, where that may be a slip."""
    present = {name.casefold() for table in tables for name in headers.named(table.header)}
    for condition in context.flags.only:
        if condition.header.casefold() not in present:
            raise InputError(
                f"--only names {shown(condition.header)}, but there is no such column."
            )

    # One file of settings serves many days, of which some may lack a column.
    stated = {header.strip().casefold(): header for header in context.flags.columns}
    for folded in stated.keys() - present:
        alike = difflib.get_close_matches(folded, present - stated.keys(), n=1, cutoff=0.8)
        if alike and not folded.startswith("column "):
            raise InputError(
                f"--column names {shown(stated[folded])}, but there is no such column. Did you "
                f"mean {shown(alike[0])}?"
            )


def _doubt_unread_sheets(sheets: list[Sheet], draft: Draft, context: Context) -> None:
    """Record a doubt for each sheet that is not read, but seems to be about the trucks."""
    trucks = {truck for side in SIDES for truck in draft.loads[side] if not truck.isdigit()}
    for sheet in sheets:
        rows = [row for row in sheet.rows if len(row.cells) > 1]
        mentions = [cell for row in rows for cell in row.cells if cell in trucks]
        mentions += [cell for row in rows[:3] for cell in row.cells if _names_option(cell)]
        mentions += [cell for row in rows for cell in row.cells if re.match(r"\d\d?:\d\d", cell)]
        if mentions or (rows and headers.side_in(sheet.name)):
            context.doubts.add(
                f"The sheet {shown(sheet.name)} has no header that we know, but may be about the "
                f"trucks: {sample(mentions or rows[0].cells)}.",
                Answer(
                    "--column NAME=truck", "with the header of its trucks, and so for its options"
                ),
                Answer(flag("skip-sheet", sheet.name), "leaves it out"),
            )


def _names_option(cell: str) -> bool:
    """Return whether a cell is the documented header of a truck's time or docks."""
    return Vocabulary().role(cell) in set(TRUCK_OPTIONS) - {"weight"}


def _finish(parts: list[Part], draft: Draft, context: Context) -> None:
    """Give the draft what follows from all its tables, and the account of them."""
    has_goods = any(load for side in SIDES for load in draft.loads[side].values())
    if not has_goods:
        draft.stated.setdefault("handover", "truck")  # without goods, nothing else makes sense
    draft.product_columns = {c.header for part in parts for c in part.layout.products}
    draft.account = context.account.text(draft)
