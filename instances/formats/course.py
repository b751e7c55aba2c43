"""The course text format: a stream of tokens, in which line ends mean nothing.

`i`, `o` and `n` give the counts of inbound trucks, outbound trucks and products.
`r` and `s` give a truck, a product and a quantity for the two sides.
"""

import logging
import re
from collections.abc import Iterator

from ...runtime.errors import InputError, shown, whole_number
from .. import limits
from ..instance import Instance, loads
from .draft import Draft, number

log = logging.getLogger("crossdock")

_COUNTS = {"i": "inbound trucks", "o": "outbound trucks", "n": "products"}
_LOADS = {"r": ("inbound", "i"), "s": ("outbound", "o")}  # each letter's side, and its count

# A letter may touch the number before it, where line ends were lost: "r 1 1 170r 2 1 6".
_TOKEN = re.compile(r"#.*|\n|[+-]?\d+(?:[.,]\d+)*(?:[eE][+-]?\d+)?|[^\W\d]+|[^\s;,\"]")
_COMMA_TOKEN = re.compile(_TOKEN.pattern.replace("[.,]", "[.]"))  # where commas separate
# The first record of a file.
_FIRST = re.compile(r'(?im)^[ \t"]*(?:[ion][ \t;,"]*\d|[rs][ \t;,"]+\d+[ \t;,"]+\d)')
# A count alone on its line, or before the next record. A table's row I1,30,10 is neither.
_COUNT = re.compile(
    r'(?im)(?<![^\W\d])[ion][ \t;,"]*\d+(?:[.,]0+)?[ \t;,"]*(?:$|#|[ionrs][ \t;,"]*\d)'
)
# A record of a load. A matrix with the trucks I1 and O1 has none.
_LOAD = re.compile(r'(?i)(?<![^\W\d])[rs][ \t;,"]+\d')
# A line such as "D 10" or "docks = 2" states something, and is no title.
_SETTING = re.compile(
    r'(?im)^[ \t"]*([a-z]|[a-z_ ]*(?:dock|door|time|t_)\w*)[ \t;,":=]+\d[\d \t;,".]*$'
)


def recognises(text: str) -> bool:
    """Return whether a text has a record and a count of this format, near its two ends."""
    ends = f"{text[:10_000]}\n{text[-1000:]}"
    return bool(_FIRST.search(ends) and _COUNT.search(ends) and _LOAD.search(ends))


def parse(text: str) -> Draft:
    """Read the records, which may come in any order."""
    counts: dict[str, int] = {}
    entries = []
    for where, letter, values in _records(text):
        expected = 1 if letter in _COUNTS else 3
        if len(values) != expected:
            raise InputError(f"{where}: '{letter}' takes {expected} numbers, not {len(values)}.")
        if letter in _LOADS:
            entries.append((where, letter, values))
        elif letter in counts:
            raise InputError(f"{where}: the number of {_COUNTS[letter]} is given twice.")
        else:
            most = limits.PRODUCTS if letter == "n" else limits.TRUCKS
            counts[letter] = whole_number(
                values[0], f"{where}: the number of {_COUNTS[letter]}", 0, most
            )
    for letter, what in _COUNTS.items():
        if letter not in counts:
            raise InputError(f"There is no '{letter}' record, to give the number of {what}.")

    draft = Draft()
    for side, count in _LOADS.values():
        draft.loads[side] = {str(truck): {} for truck in range(1, counts[count] + 1)}
    for where, letter, (truck, product, units) in entries:
        side, count = _LOADS[letter]
        for value, key in ((truck, count), (product, "n")):
            if not 1 <= value <= counts[key]:
                raise InputError(
                    f"{where}: {_COUNTS[key]} are numbered from 1 to {counts[key]}, not {value}."
                )
        draft.add(side, str(truck), str(product), units, where)
    return draft


def render(instance: Instance) -> str:
    """Return an instance in this format, with a warning if that loses its names."""
    groups = instance.inbound_trucks, instance.outbound_trucks, instance.products
    numbers = [_numbers(names) for names in groups]
    if any(str(number) != name for group in numbers for name, number in group.items()):
        log.warning(
            "The course format cannot hold names: trucks and products are numbered in order."
        )
    inbound, outbound, products = numbers
    lines = [f"{letter}\t{len(names)}" for letter, names in zip(_COUNTS, groups, strict=True)]
    for letter, trucks, number_of in zip(_LOADS, loads(instance), (inbound, outbound), strict=True):
        for truck, load in trucks.items():
            for product, units in load.items():
                lines.append(f"{letter}\t{number_of[truck]}\t{products[product]}\t{units}")
    return "\n".join(lines) + "\n"


def _numbers(names: tuple[str, ...]) -> dict[str, int]:
    """Return a number for each name: its own if the names are 1 to n, and else its position."""
    in_order = {name: number for number, name in enumerate(names, 1)}
    numbered = set(names) == set(map(str, in_order.values()))
    return {name: int(name) for name in names} if numbered else in_order


def _records(text: str) -> Iterator[tuple[str, str, list[int]]]:
    """Yield each record's place, letter and numbers. Lines above the first one are a title."""
    first = _FIRST.search(text)
    start = first.start() if first else 0
    setting = _SETTING.search(text, 0, start)
    if setting:
        start = setting.start()
    line = text.count("\n", 0, start) + 1
    commas_separate = re.search(r'(?i)\b[rs]"?,', text[start:]) is not None
    record: tuple[str, str, list[int]] | None = None
    for match in (_COMMA_TOKEN if commas_separate else _TOKEN).finditer(text, start):
        token = match[0]
        if token == "\n":
            line += 1
        elif token.lower() in _COUNTS or token.lower() in _LOADS:
            if record:
                yield record
            record = (f"Line {line}", token.lower(), [])
        elif record and token[-1].isdigit() and token[0] != "#":
            record[2].append(number(token, f"Line {line}"))
        elif token[0] != "#":
            raise InputError(f"Line {line}: expected i, o, n, r or s, found {shown(token)}.")
    if record:
        yield record
