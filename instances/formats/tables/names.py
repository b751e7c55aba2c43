"""The names of trucks and products that may not mean what they say.

The unit `literal` settles all these doubts for a column, as in ``--column truck=truck:literal``.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator

from ....runtime.errors import shown
from ..draft import SIDES, Draft
from . import suspects
from .cells import sample
from .context import Context
from .doubts import Answer, as_role, without
from .headers import LITERAL
from .layout import Column
from .records import STOCK, Part

Loads = dict[str, dict[str, int]]  # by truck and product


def as_written(column: Column, meaning: str) -> Answer:
    """Return the answer that takes a column's cells as they stand."""
    return as_role(column.header, f"{column.role or 'truck'}:{LITERAL}", meaning)


def doubt_words(part: Part, context: Context) -> None:
    """Record a doubt for each name that stands for a total, or for one that is not known yet."""
    for column in (part.layout.truck, part.layout.product):
        if column is None or column.is_literal:
            continue
        places = {}
        for record in reversed(part.records):
            if record.side != STOCK or column != part.layout.truck:
                places[record.cells[column.position]] = record.place
        for name, place in places.items():
            if suspects.is_total(name):
                doubt = f"{place} looks like a totals row, as it has the name {shown(str(name))}."
            elif name and suspects.is_placeholder(name):
                doubt = (
                    f"{place}: {shown(str(name))} may stand for a name that is not known yet. If "
                    "it stands for several, give each a name of its own."
                )
            else:
                continue
            answers = without(column.header, name), as_written(column, "takes it for one name")
            context.doubts.add(doubt, *answers)


def doubt_likenesses(parts: list[Part], context: Context) -> None:
    """Record a doubt for names that look alike, or that stand on both sides."""
    trucks: dict[str | None, dict[str, Column]] = {side: {} for side in (*SIDES, None, STOCK)}
    products: dict[str, Column] = {}
    for part in parts:
        layout = part.layout
        if not layout.truck.is_literal:
            for record in part.records:
                trucks[record.side][record.truck] = layout.truck
        if layout.product and not layout.product.is_literal:
            products.update(dict.fromkeys(part.cells(layout.product), layout.product))

    for columns in (trucks["inbound"], trucks["outbound"], products):
        for first, second in alike(columns):
            context.doubts.add(
                f"{shown(str(first))} and {shown(str(second))} look alike. If they are the same, "
                "spell them in one way.",
                as_written(columns[second], "keeps them apart"),
            )

    # Each side may number its own trucks, as the literature does.
    on_both_sides = [
        name for name in trucks["inbound"] if name in trucks["outbound"] and not name.isdigit()
    ]
    if on_both_sides and not all(_are_numbered(trucks[side]) for side in SIDES):
        context.doubts.add(
            f"The same name stands on both sides: {sample(on_both_sides)}. One vehicle must unload "
            "before it loads, which is the rule of --extend vehicles.",
            as_written(trucks["inbound"][on_both_sides[0]], "reads each as two trucks"),
        )


def alike(names: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield the pairs of names that differ only in case, spacing or the coding of accents."""
    seen: dict[str, str] = {}
    for name in names:
        folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        first = seen.setdefault(folded, name)
        if first != name:
            yield first, name


def _are_numbered(names: Collection[str]) -> bool:
    """Return whether names are bare numbers, or one word with numbers that count the trucks."""
    words = set()
    numbers = []
    for name in names:
        found = re.fullmatch(r"(\D*)([0-9]{1,9})(\.0)?", name)
        if found is None:
            return False
        words.add(found[1])
        numbers.append(int(found[2]))
    return words == {""} or (len(words) == 1 and max(numbers) <= len(names))


def totals(trucks: Loads) -> Counter[str]:
    """Return the units of each product on all these trucks."""
    found: Counter[str] = Counter()
    for load in trucks.values():
        found.update(load)
    return found


def doubt_sums(parts: list[Part], draft: Draft, must_balance: bool, context: Context) -> None:
    """Record a doubt for a truck that carries as much as all others of its side together.

    Where the sides must balance, a totals row on one side alone is an error in any case.
    """
    columns = [part.layout.truck for part in parts if part.layout.has_loads]
    if not columns or any(column.is_literal for column in columns):
        return
    sums = [_sum_among(draft.loads[side]) for side in SIDES]
    if must_balance and not all(sums):
        return
    for side, truck in zip(SIDES, sums, strict=True):
        if truck:
            context.doubts.add(
                f"The {side} truck {shown(str(truck))} equals all others together, as a totals "
                "row would.",
                without(columns[0].header, truck),
                as_written(columns[0], "takes it for a truck"),
            )


def _sum_among(trucks: Loads) -> str | None:
    """Return the first or last truck, if it carries just what the others do."""
    whole = totals(trucks)
    if len(trucks) < 3 or (len(whole) < 2 and len(trucks) < 4):
        return None  # among so few numbers, that is mere chance
    if _are_numbered(trucks):
        return None
    first, *_, last = trucks
    for truck in (last, first):
        if whole and whole == Counter({k: 2 * units for k, units in trucks[truck].items()}):
            return truck
    return None
