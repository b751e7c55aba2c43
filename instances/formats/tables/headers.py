"""The documented words: the headers that give a column its role, and the names of the sides.

Words are compared without regard to case, spacing and punctuation. `docs/formats.md` lists them. A
header that is not here has no role, unless the user gives it one.
"""

import functools
import re
import unicodedata
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from ....runtime.errors import InputError, one_of, shown
from ...clock import DAY
from ...options import TRUCK_OPTIONS

INSTANTS = ("arrival", "deadline", "due")  # the options that are points in time
TRUCK_ROLES = ("truck", "from", "to")  # the roles that can name a row's truck
ROLES = (
    "direction",
    *TRUCK_ROLES,
    "product",
    "quantity",
    "pallet",
    *TRUCK_OPTIONS,
    "date",
    "ignore",
)

LITERAL = "literal"  # as a unit, it says that the cells mean just what they say
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
_DURATION_UNITS = (*SECONDS_IN, "clock")
_INSTANT_UNITS = (*_DURATION_UNITS, "day-first", "month-first", "date", LITERAL)
_UNITS = {
    **dict.fromkeys((*TRUCK_ROLES, "product", "quantity"), (LITERAL,)),
    **dict.fromkeys(INSTANTS, _INSTANT_UNITS),
    "handling": _DURATION_UNITS,
    "date": ("day-first", "month-first", LITERAL),
}


class Sureness(IntEnum):
    """How surely a header gives its role. Of two columns with one role, the surer has it."""

    VAGUE = 1  # a word such as ID, which may also count the rows
    LOOSE = 2  # a word that could also be a product's name
    SURE = 3
    STATED = 4  # by the user


class Meaning(NamedTuple):
    """What a header says of its column."""

    role: str
    sureness: Sureness
    unit: str = ""


class Rank(IntEnum):
    """How much a row looks like a table's header."""

    NONE = 0
    POSSIBLE = 1  # it has one role
    CLEAR = 2  # it names the trucks, and has another role
    CERTAIN = 3  # it names the trucks and their direction


_ID = "(id|no|nr|num|number|name|code|ref)"
_TRUCK = "(trucks?|vehicles?|trailers?|lorry|lorries)"
_PRODUCT = "(products?|items?|skus?)"
_INBOUND = "inbound|incoming|receiving"
_OUTBOUND = "outbound|outgoing|shipping"
_WHEN = "s?(time|date|day|datetime|at|by)?s?"
_FLOW_MATRIX = "fromto|origindestination|sourcedestination"

_SURE = {
    **{name: name for name in TRUCK_OPTIONS},  # an option without further words has its own name
    "direction": f"{_TRUCK}?(direction|side)|(in|inbound)(or)?(out|outbound)",
    "truck": f"trucks?|vehicle|{_TRUCK}{_ID}",
    "product": f"products?|item|sku|{_PRODUCT}({_ID}|type)",
    "quantity": "quantities|units|amount|(quantity|qty)(in)?(units|pcs|pieces|pallets|boxes|cases)?"
    "|(n|no|nr|num|number)(of)?(units|pallets|items)|(unit|pallet)count",
    "pallet": f"pallet{_ID}|sscc|lpn",
    "from": f"(from|source|origin|{_INBOUND}|in){_TRUCK}{_ID}?|{_FLOW_MATRIX}",
    "to": f"(to|destination|dest|target|{_OUTBOUND}|out){_TRUCK}{_ID}?",
    "arrival": "(planned|scheduled|expected|earliest|truck)?"
    f"(arrival|arrives?|arr|eta|release|ready){_WHEN}",
    "deadline": f"(truck|departure)?deadline{_WHEN}|latest(departure|end|finish){_WHEN}",
    "due": f"(truck|departure)?due{_WHEN}",
    "weight": "(tardiness|objective)?weights?",
    "handling": "handling|(handling|processing|unloading|loading|service)(time|duration)s?",
    "docks": "docks|doors|(allowed|permitted|eligible)(dock|door)s?",
    "date": f"(delivery|shipping|shift|service|planning|plan|work|week)?(date|day){_ID}?",
}
_LOOSE = {
    "truck": f"{_TRUCK}|name|{_TRUCK}{_PRODUCT}",
    "product": f"(goods|material|article|commodity|items|skus){_ID}?",
    "quantity": "pallets|boxes|cases|pieces|pcs|count|load|flow|supply|demand",
    "pallet": "pallet",
    "from": f"(from|source|origin|supplier|{_INBOUND}){_ID}?",
    "to": f"(to|destination|dest|target|{_OUTBOUND}){_ID}?",
}
_VAGUE = {"truck": r"no|nr|num|number|s[lr]?no|serial(no|number)?|index|idx|id|row|line|unnamed\d*"}

# The units that may end the header of a time. Any other unit must be stated with --column.
_UNITS_IN_HEADERS = {"minutes": "(in)?(min|mins|minutes)", "clock": "hh?mm(ss)?|24h|military"}

# Columns that only describe a row, and so are left out unasked.
_DESCRIPTIONS = re.compile(
    "((purchase|sales)?order(line)?|po|shipment|consignment|booking|invoice|lot|batch|ref(erence)?"
    "|carrier|haulier|driver|customer|client|supplier|vendor|(licen[cs]e)?plate|phone"
    f"|{_PRODUCT}?description|notes?|remarks?|comments?){_ID}?"
)
_DIRECTIONS = {
    "inbound": re.compile(f"({_INBOUND}|in|i|ib|supply|unload|unloading){_TRUCK}?"),
    "outbound": re.compile(f"({_OUTBOUND}|out|o|ob|demand|load|loading){_TRUCK}?"),
}
_SIDES_IN_TITLES = {"inbound": f"{_INBOUND}|supply", "outbound": f"{_OUTBOUND}|demand"}
_SIDES_AS_TITLES = {
    "in": "inbound",
    "r": "inbound",
    "out": "outbound",
    "s": "outbound",
}  # Yu's r, s
_LONGEST_WORDS = 80  # no header of ours is longer


class Vocabulary:
    """Gives headers their meanings: first the user's, and then the documented ones."""

    def __init__(self, columns: Mapping[str, str] | None = None) -> None:
        self._stated = {
            str(header).strip().casefold(): _stated_meaning(role)
            for header, role in (columns or {}).items()
        }

    def meaning(self, header: str) -> Meaning | None:
        """Return what a header says of its column, or None if it says nothing."""
        return self._stated.get(header.casefold()) or _documented_meaning(header)

    def role(self, header: str) -> str | None:
        """Return the role that a header gives its column, if any."""
        meaning = self.meaning(header)
        return meaning.role if meaning else None

    def rank(self, cells: list[str]) -> Rank:
        """Return how much a row looks like a header."""
        words = [cell for cell in cells if cell]
        if len(words) < 2:
            return Rank.NONE
        if self.is_direction_row(cells):
            return Rank.CERTAIN
        meanings = [meaning for meaning in map(self.meaning, named(cells)) if meaning]
        roles = {meaning.role for meaning in meanings if meaning.sureness > Sureness.VAGUE}
        roles.discard("ignore")
        may_name_trucks = "" in cells or any(meaning.role in TRUCK_ROLES for meaning in meanings)
        if "direction" in roles and may_name_trucks:
            return Rank.CERTAIN
        if roles.intersection(INSTANTS) and any(meaning.role == "truck" for meaning in meanings):
            return Rank.CLEAR
        if "" in cells[1:] and all(map(is_bare_heading, words)):
            return Rank.NONE  # these are the headings of two tables, side by side
        if roles.intersection(TRUCK_ROLES):
            is_clear = len(roles) > 1 or is_flow_matrix(words[0])
            return Rank.CLEAR if is_clear else Rank.POSSIBLE
        return Rank.POSSIBLE if roles & {"direction", "product"} else Rank.NONE

    def is_direction_row(self, cells: list[str]) -> bool:
        """Return whether a row gives the side of each column, as where products are rows."""
        words = [cell for cell in cells if cell]
        if words and self.role(words[0]) == "direction":
            words = words[1:]
        elif cells[0]:
            return False
        return set(map(direction, words)) == {"inbound", "outbound"}


def named(header: list[str]) -> list[str]:
    """Return a header with a name such as "column 3" in each empty cell, for flags to use."""
    return [cell or f"column {number}" for number, cell in enumerate(header, 1)]


def _stated_meaning(text: object) -> Meaning:
    """Return the meaning of a role as the user gives it, such as "arrival:hours"."""
    if not isinstance(text, str):
        raise InputError(f"The role of a column must be text, not {shown(text)}.")
    role, colon, unit = text.partition(":")
    one_of(role, "role of a column", ROLES)
    if colon and role not in _UNITS:
        raise InputError(f"The role {role} takes no unit, but is given as {shown(text)}.")
    if colon:
        one_of(unit, f"unit of {role}", _UNITS[role])
    return Meaning(role, Sureness.STATED, unit)


@functools.lru_cache(maxsize=4096)
def _documented_meaning(header: str) -> Meaning | None:
    """Return the meaning that the manual gives a header, if any."""
    if product_in(header) != header:
        return Meaning("product", Sureness.STATED, LITERAL)
    if header.endswith(f" ({LITERAL})"):
        meaning = _documented_meaning(header.removesuffix(f" ({LITERAL})"))
        if meaning and LITERAL in _UNITS.get(meaning.role, ()):
            return meaning._replace(unit=LITERAL)

    word = "no" if header == "#" else joined(header)
    tiers = {Sureness.SURE: _SURE, Sureness.LOOSE: _LOOSE, Sureness.VAGUE: _VAGUE}
    for sureness, patterns in tiers.items():
        for role, pattern in patterns.items():
            if re.fullmatch(pattern, word):
                return Meaning(role, sureness)
    for role in (*INSTANTS, "handling"):
        for unit, ending in _UNITS_IN_HEADERS.items():
            if re.fullmatch(f"({_SURE[role]})({ending})", word):
                return Meaning(role, Sureness.SURE, unit)
    return None


def product_in(header: str) -> str:
    """Return the name of a wide table's product. Its header may end in "(product)"."""
    return header.removesuffix(" (product)")


def words_of(cell: str) -> list[str]:
    """Return a cell's words in lower case. Punctuation separates them, and so does camelCase."""
    text = unicodedata.normalize("NFKC", cell[:_LONGEST_WORDS])
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[\W_]+", " ", text)
    return spaced.casefold().split()


def joined(cell: str) -> str:
    """Return a cell without regard to case, spacing and punctuation."""
    return "".join(words_of(cell))


def is_description(header: str) -> bool:
    """Return whether a header is one of a column that only describes its row, as a note does."""
    return bool(_DESCRIPTIONS.fullmatch(joined(header)))


def is_flow_matrix(header: str) -> bool:
    """Return whether a header is the corner of a matrix, with a column for each outbound truck."""
    return bool(re.fullmatch(_FLOW_MATRIX, joined(header)))


@functools.lru_cache(maxsize=256)
def direction(cell: str) -> str | None:
    """Return the side that a cell in the column of directions names, if any."""
    word = joined(cell)
    return next((side for side, words in _DIRECTIONS.items() if words.fullmatch(word)), None)


@functools.lru_cache(maxsize=256)
def is_stock(cell: str) -> bool:
    """Return whether a direction, or a sheet's name, stands for the opening stock."""
    return bool(re.fullmatch("(opening|initial)?(stock|inventory)", joined(cell)))


def side_in(title: str) -> str | None:
    """Return the one side that a sheet's name or a heading speaks of, if there is one."""
    if _before_brackets(title) in _SIDES_AS_TITLES:
        return _SIDES_AS_TITLES[_before_brackets(title)]
    sides = [side for side, words in _SIDES_IN_TITLES.items() if re.search(words, joined(title))]
    return sides[0] if len(sides) == 1 else None


def is_bare_heading(title: str) -> bool:
    """Return whether a text names a side and says no more, so that it is no truck or remark."""
    sides = "|".join(_SIDES_IN_TITLES.values())
    return bool(re.fullmatch(f"({sides}|in|out)({_TRUCK}|loads?|side)?", _before_brackets(title)))


def _before_brackets(title: str) -> str:
    """Return the joined words of a title such as "Inbound (pallets)", up to its bracket."""
    return joined(re.split(r"[(\[]", title)[0])
