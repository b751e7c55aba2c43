"""The columns that have no role. Each is left out if it cannot bear on the answer, or is a doubt.

Numbers, times and dates may be an option that we have missed. Words may say which trucks come.
"""

from collections import Counter

from ....runtime.errors import shown
from ..draft import is_number
from . import headers, suspects
from .cells import filled, sample
from .context import Context
from .doubts import Answer, as_role, flag, ignoring, without
from .headers import INSTANTS, Sureness
from .layout import Column
from .records import STOCK, Part
from .times import is_day, is_time, looks_like_time

_MOST_STATUSES = 4  # a column of words with more values than this is taken for a description


def settle_leftovers(part: Part, context: Context) -> None:
    """Leave out each column that has no role, or record a doubt about it."""
    for column in part.layout.others:
        cells = part.cells(column)
        if filled(cells):
            context.account.left_out.append(f"the column {shown(column.header)}")
            if not only_counts_rows(column, part):
                _ask_if_need_be(column, cells, part, context)


def counts_rows(cells: list[str]) -> bool:
    """Return whether the cells count from 0 or 1, perhaps afresh for the second side."""
    texts = [cell.removesuffix(".0") for cell in cells]
    starts = 0
    expected = None
    for text in texts:
        if text != expected:
            starts += 1
            if text not in ("0", "1") or starts > 2:
                return False
        expected = str(int(text) + 1)
    return len(texts) > starts


def only_counts_rows(column: Column, part: Part) -> bool:
    """Return whether a column surely numbers the rows, as its cells and its header agree on."""
    is_numbering = column.role == "truck" and column.sureness == Sureness.VAGUE
    is_index = not column.has_header and column.position < part.layout.truck.position
    if not (is_numbering or is_index):
        return False
    rows = part.layout.table.rows
    return counts_rows(["".join(row.cells[column.position : column.position + 1]) for row in rows])


def _ask_if_need_be(column: Column, cells: list[str], part: Part, context: Context) -> None:
    """Record the first doubt that applies to a column."""
    layout = part.layout
    subject = f"The column {shown(column.header)}"
    values = list(dict.fromkeys(filled(cells)))
    twin = {"truck": layout.truck, "product": layout.product}.get(column.role)
    if layout.is_addressed and column.role == "product":
        return  # flows fix each unit's route, whatever its product
    if twin and twin.role == column.role and _is_one_to_one(cells, part.cells(twin)):
        return  # it has other names for the same trucks or products

    if twin and twin.role == column.role and column.sureness > Sureness.VAGUE:
        context.doubts.add(
            f"Both {shown(twin.header)} and {shown(column.header)} name the {column.role}, but "
            f"they do not agree on which rows belong together: {sample(values)}.",
            ignoring(column.header),
            ignoring(twin.header),
        )
    elif suspects.may_give_units(column.header, values):
        context.doubts.add(
            f"{subject} may give the units of another column: {sample(values)}. Quantities must "
            "all be in one unit, and --column gives that of a time.",
            ignoring(column.header),
        )
    elif _may_be_status(column, cells, part):
        may_be_direction = layout.direction is None and len(values) == 2
        context.doubts.add(
            f"{subject} may say which trucks come: {sample(cells)}.",
            *_choices(column, cells),
            *([as_role(column.header, "direction", "gives the sides")] if may_be_direction else []),
            ignoring(column.header),
        )
    elif column.role == "date" and not column.is_stated and len(values) == 1:
        return  # all rows are of one day
    elif column.role == "date":
        context.doubts.add(
            f"{subject} gives days, but there are no times to join them to: {sample(values)}.",
            Answer(flag("only", f"{column.header}={values[0]}"), "keeps that day alone"),
            as_role(column.header, "arrival", "trucks arrive as their day begins"),
            ignoring(column.header),
        )
    elif _may_be_option(column, values, part):
        context.doubts.add(
            f"{subject} has no role, but may bear on the schedule: {sample(values)}.",
            *likely_roles(column, values),
            ignoring(column.header),
        )


def _is_one_to_one(cells: list[str], others: list[str]) -> bool:
    """Return whether two columns group the rows alike."""
    pairs = {pair for pair in zip(cells, others, strict=True) if all(pair)}
    return len(pairs) == len({cell for cell, _ in pairs}) == len({other for _, other in pairs})


def _is_description(column: Column) -> bool:
    """Return whether a header is known to only describe its row."""
    return headers.is_description(column.header) or column.role in ("from", "to", "pallet")


def _may_be_status(column: Column, cells: list[str], part: Part) -> bool:
    """Return whether a column may tell the trucks that come from those that do not."""
    values = set(cells)
    if any(map(suspects.is_called_off, values)):
        return True
    sides = [str(record.side) for record in part.records if record.side != STOCK]
    repeats_the_side = all(values) and _is_one_to_one(cells, sides)
    if len(values) == 1 or repeats_the_side or _is_description(column):
        return False
    if suspects.is_status(column.header):
        return True
    # In any language, a status is one of a few words, which several trucks share.
    trucks = {(record.side, record.truck) for record in part.records}
    if len(values) > min(_MOST_STATUSES, len(trucks) - 1):
        return False
    return not any(is_number(cell) or looks_like_time(cell) for cell in values)


def _choices(column: Column, cells: list[str]) -> list[Answer]:
    """Return the ways to choose rows by a column of statuses, the commonest status first."""
    statuses = [cell for cell, _ in Counter(cells).most_common()]
    called_off = [cell for cell in statuses if suspects.is_called_off(cell)]
    others = [cell for cell in statuses if cell not in called_off]
    answers = []
    for cell in others[:_MOST_STATUSES]:
        condition = flag("only", f"{column.header}={cell}")
        answers.append(Answer(condition, f"keeps only the rows with {shown(str(cell))}"))
    if called_off:
        flags = " ".join(without(column.header, cell).flag for cell in called_off[:_MOST_STATUSES])
        answers.append(Answer(flags, "leaves those rows out"))
    return answers


def _may_be_option(column: Column, values: list[str], part: Part) -> bool:
    """Return whether a column may hold something that a schedule would have to obey."""
    trucks = {record.truck for record in part.records}
    if not any(map(is_number, values)) and trucks.issuperset(values) and column.role != "truck":
        return True  # it may say where goods go, or which truck comes first
    if _is_description(column):
        return False
    figures = sum(is_number(cell) or looks_like_time(cell) for cell in values)
    return 2 * figures >= len(values) or suspects.option_in(column.header) is not None


def likely_roles(column: Column, values: list[str]) -> list[Answer]:
    """Return the roles that a column's header and cells suggest, as answers."""
    are_numbers = all(map(is_number, values))
    hinted = suspects.option_in(column.header)
    if hinted:
        roles = [hinted]
    elif all(map(is_day, values)):
        roles = ["date", "arrival", "due"]
    elif are_numbers and not suspects.unit_in(column.header):
        roles = []
    else:
        roles = ["arrival", "due", "handling"]

    if not are_numbers and (hinted in ("docks", "weight") or not any(map(is_time, values))):
        roles = []  # the cells could not be read in that role

    answers = []
    for role in roles:
        unit = suspects.unit_in(column.header)
        if unit and are_numbers and role in (*INSTANTS, "handling"):
            answers.append(as_role(column.header, f"{role}:{unit}", f"is the {role}, in {unit}"))
        else:
            answers.append(as_role(column.header, role, f"is the {role}"))
    return answers
