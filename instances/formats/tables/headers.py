"""What the words in a table's headers and headings mean."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ....runtime.errors import InputError, one_of, shown
from ...options import TRUCK_OPTIONS

INSTANTS = ("arrival", "deadline", "due")
_LOADS = ("direction", "truck", "product", "quantity", "pallet", "from", "to")
ROLES = (*_LOADS, *TRUCK_OPTIONS, "date", "ignore")
LABELS = ("truck", "from", "to")  # the roles that name a row's truck

# Of two columns with one role, the one whose word is surer has it. A loose word may also be
# a product's name, and has its role only where the table needs one.
GIVEN, PLAIN, QUALIFIED, LOOSE, LOOSEST = range(5)

_ID = "(id|no|nr|num|number|name|code|ref)"
_TRUCK = "(trucks?|vehicles?|trailers?|lorry|lorries)"
_PRODUCT = "(products?|items?|skus?)"
_INBOUND, _OUTBOUND = "inbound|incoming|receiving", "outbound|outgoing|shipping"
_SERIAL = r"no|nr|num|number|s[lr]?no|serial(no|number)?|index|idx|id|row|line|unnamed\d*"

_PATTERNS = [
    ("direction", PLAIN, "direction|side"),
    ("direction", QUALIFIED, f"(in|inbound)(or)?(out|outbound)|{_TRUCK}(direction|side)"),
    ("truck", PLAIN, "trucks?|truckid|truckname|vehicle"),
    ("truck", QUALIFIED, f"{_TRUCK}{_ID}"),
    ("truck", LOOSE, f"{_TRUCK}|name|{_TRUCK}{_PRODUCT}"),
    ("truck", LOOSEST, _SERIAL),
    ("product", PLAIN, "products?|productid|productname|item|sku"),
    ("product", QUALIFIED, f"{_PRODUCT}({_ID}|type)"),
    ("product", LOOSE, f"(goods|material|article|commodity|items|skus){_ID}?"),
    ("quantity", PLAIN, "quantity|quantities|qty|units|amount|quantityunits"),
    ("quantity", QUALIFIED, "(quantity|qty)(in)?(units|pcs|pieces|pallets|boxes|cases)"),
    ("quantity", QUALIFIED, "(n|no|nr|num|number)(of)?(units|pallets|items)|(unit|pallet)count"),
    ("quantity", LOOSE, "pallets|boxes|cases|pieces|pcs|count|load|flow|supply|demand"),
    ("pallet", QUALIFIED, f"pallet{_ID}|sscc|lpn"),
    ("pallet", LOOSE, "pallet"),
    ("from", QUALIFIED, f"(from|source|origin|{_INBOUND}|in){_TRUCK}{_ID}?|fromto"),
    ("from", LOOSE, f"(from|source|origin|supplier|{_INBOUND}){_ID}?"),
    ("to", QUALIFIED, f"(to|destination|dest|target|{_OUTBOUND}|out){_TRUCK}{_ID}?"),
    ("to", LOOSE, f"(to|destination|dest|target|{_OUTBOUND}){_ID}?"),
]
_WHEN = "s?(time|date|day|datetime|at|by)?s?"
_OPTION_PATTERNS = {
    **{name: name for name in TRUCK_OPTIONS},  # an option without further words has its own name
    "arrival": "(planned|scheduled|expected|earliest|truck)?"
    f"(arrival|arrives?|arr|eta|release|ready){_WHEN}",
    "deadline": f"(truck|departure)?deadline{_WHEN}|latest(departure|end|finish){_WHEN}",
    "due": f"(truck|departure)?due{_WHEN}",
    "weight": "(tardiness|objective)?weights?",
    "handling": "handling|(handling|processing|unloading|loading|service)(time|duration)s?",
    "docks": "docks|doors|(allowed|permitted|eligible)(dock|door)s?",
}
# Columns that would change the problem, and columns that only describe a truck.
_TIMES = re.compile(
    "(planned|scheduled|expected|earliest|latest|truck)?(arrival|arrives?|arr|eta|etd|release"
    "|ready|due|deadline|departure|handling|processing|unloading|loading|service|timewindow)"
    "s?(time|date|at|start|end)?s?(min|mins|minutes|h|hours)?"
)
_ATTRIBUTES = re.compile(
    f"({_TRUCK}|order)?(weight|priority|capacity|cost|distance|date|day|week|month|year|shift|time"
    f"|start|end|order|sequence|seq|position|rank|dock|door|gate|driver|carrier){_ID}?"
    "|(receiving|shipping|mixed)docks|(changeover|moving)time"
)
_MEASURES = re.compile(
    "k?gs?|kilo(gram(me)?)?s?|grams?|t|tons?|tonnes?|tonnage|lbs?|pounds?|oz|weight|wt|mass|payload"
    "|m[23]?|cbm|cuft|ft[23]?|cu|cubic|cube|met(er|re)s?|feet|sqm|ldm|[cm]m|km|miles|vol|volume|l"
    "|lit(er|re)s?|gal|gallons?|length|width|height|value|price|eur|euros?|usd|gbp|percent|pct"
)
_BESIDE_MEASURES = re.compile("gross|net|total|in|of|load|loading|cargo|freight|truck|metric")
_PACKAGING = re.compile(
    "(total|n|no|num|number)?(of)?(pallets?|plts?|pal|boxes|cases|cartons|ctns?|crates|pieces|pcs"
    "|colli|parcels|packages|count|palletspaces|palletplaces)"
)
_DIRECTIONS = {
    "inbound": re.compile(f"({_INBOUND}|in|i|ib|supply|unload|unloading){_TRUCK}?"),
    "outbound": re.compile(f"({_OUTBOUND}|out|o|ob|demand|load|loading){_TRUCK}?"),
}
_IN_A_TITLE = {"inbound": f"{_INBOUND}|supply", "outbound": f"{_OUTBOUND}|demand"}
_TOTALS = re.compile(
    "(in|out|inbound|outbound|receiving|shipping)?(totals?|sum|subtotal|grandtotal)"
    "(in|out|inbound|outbound|receiving|shipping)?"
)


class Meaning(NamedTuple):
    role: str
    sureness: int


class Vocabulary:
    """Our words for the columns, and before them the user's."""

    def __init__(self, columns: Mapping[str, str] | None = None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns must map headers to roles, not be {shown(columns)}.")
        self.given = {
            str(name).strip(): one_of(role, "role of a column", ROLES)
            for name, role in (columns or {}).items()
        }
        self._folded = {name.casefold(): role for name, role in self.given.items()}

    def meaning(self, cell: str) -> Meaning | None:
        if self._folded and (role := self._folded.get(cell.casefold())):
            return Meaning(role, GIVEN)
        return _meaning(cell)

    def role(self, cell: str) -> str | None:
        return meaning.role if (meaning := self.meaning(cell)) else None

    def option(self, cell: str) -> str | None:
        """The option that a column gives. In any unit but minutes, only the user can say."""
        if (meaning := self.meaning(cell)) and meaning.sureness == GIVEN:
            return meaning.role if meaning.role in TRUCK_OPTIONS else None
        word = re.sub("(in)?(min|mins|minutes|hh?mm(ss)?|24h|military)$", "", _joined(cell))
        return next((o for o, words in _OPTION_PATTERNS.items() if re.fullmatch(words, word)), None)

    def is_doubtful(self, cell: str) -> bool:
        return _joined(cell) in ("weight", "weights") and self.meaning(cell) is None

    def rank(self, cells: list[str]) -> int:
        """3 for a header that names the direction, 2 for one with two roles, and 1 with one."""
        meanings = [m for cell in cells if (m := self.meaning(cell))]
        roles = {role for role, sureness in meanings if sureness < LOOSEST} - {"ignore"}
        filled = [cell for cell in cells if cell]
        if len(filled) < 2:
            return 0
        if "direction" in roles and ("" in cells or any(m.role in LABELS for m in meanings)):
            return 3
        if self.is_direction_row(cells):
            return 3
        if "" in cells[1:] and all(map(is_bare_heading, filled)):
            return 0  # the headings of two tables, side by side
        if roles.intersection(LABELS):
            return min(len(roles), 2)
        return int(bool(roles & {"direction", "product"}))

    def is_direction_row(self, cells: list[str]) -> bool:
        """Whether this row gives the side of each column, as where products are rows."""
        words = [cell for cell in cells if cell]
        if words and self.role(words[0]) == "direction":
            words = words[1:]
        elif cells[0]:
            return False
        return set(map(direction, words)) == {"inbound", "outbound"}


@functools.lru_cache(maxsize=4096)
def _meaning(cell: str) -> Meaning | None:
    word = _joined(cell) or ("no" if cell == "#" else "")
    found = (
        Meaning(role, sure) for role, sure, pattern in _PATTERNS if re.fullmatch(pattern, word)
    )
    return next(found, None)


def keyword(cell: str) -> str:
    """A header or direction, without regard to case, spacing and punctuation."""
    return re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", cell)).strip().casefold()


def _joined(cell: str) -> str:
    return keyword(cell[:80]).replace(" ", "")


def _without_unit(cell: str) -> str:
    return _joined(re.sub(r"\s*[(\[].*", "", cell[:80]))


@functools.lru_cache(maxsize=256)
def direction(cell: str) -> str | None:
    word = _joined(cell)
    return next((side for side, words in _DIRECTIONS.items() if words.fullmatch(word)), None)


@functools.lru_cache(maxsize=256)
def is_stock(cell: str) -> bool:
    """In place of a direction, or as a sheet's name."""
    return bool(re.fullmatch("(opening|initial)?stock", _joined(cell)))


def side_in(title: str) -> str | None:
    """The one side that a sheet's name or a heading speaks of."""
    word = _without_unit(title)
    if word in ("in", "out", "r", "s"):  # the last two are Yu's names for the loads
        return "inbound" if word in ("in", "r") else "outbound"
    sides = [side for side, words in _IN_A_TITLE.items() if re.search(words, _joined(title))]
    return sides[0] if len(sides) == 1 else None


def is_bare_heading(title: str) -> bool:
    """Whether it names a side and says no more, and so cannot be a truck's name or a remark."""
    sides = "|".join(_IN_A_TITLE.values())
    return bool(re.fullmatch(f"({sides}|in|out)({_TRUCK}|loads?|side)?", _without_unit(title)))


def is_time(header: str) -> bool:
    word = _without_unit(header)
    options = (
        words for option, words in _OPTION_PATTERNS.items() if option not in ("weight", "docks")
    )
    return bool(_TIMES.fullmatch(word)) or any(re.fullmatch(words, word) for words in options)


def is_serial(header: str) -> bool:
    return _meaning(header) == ("truck", LOOSEST)


def is_attribute(header: str) -> bool:
    """Whether the word tells something about a truck, and is hardly a product's name."""
    return (
        bool(_ATTRIBUTES.fullmatch(_without_unit(header))) or is_serial(header) or is_time(header)
    )


def is_day(header: str) -> bool:
    kinds = "(delivery|shipping|shift|service|planning|plan|work|week)?"
    return bool(re.fullmatch(f"{kinds}(date|day){_ID}?", _without_unit(header)))


def is_no_product(header: str) -> bool:
    """Whether a column of this name is taken for something else, unless the user says otherwise."""
    meaning = _meaning(header)
    sure = meaning and meaning.sureness < LOOSE
    return bool(sure or Vocabulary().option(header)) or is_attribute(header)


def measures(header: Sequence[str]) -> set[str]:
    """The cells that name a unit of measure, alone or after another column's name.

    The L of products A to N is none, nor the M3 of products M1 to M5.
    """
    names = [keyword(cell[:80]) for cell in header]
    shapes = {_shape(name) for name in names if not _MEASURES.fullmatch(name)}
    known, found = {"", *names}, set()
    for cell, name in zip(header, names, strict=True):
        words = [word for word in name.split() if not _BESIDE_MEASURES.fullmatch(word)]
        others = [word for word in words if not _MEASURES.fullmatch(word)]
        in_series = _shape(name) != name and _shape(name) in shapes
        sized = any(len(word) == 1 for word in words) and others  # as in "shirt L"
        if others != words and " ".join(others) in known and not (in_series or sized):
            found.add(cell)
    return found


def _shape(name: str) -> str:
    return "?" if len(name) == 1 else re.sub(r"\d+", "#", name)


def is_packaging(header: str) -> bool:
    """Whether it may be a product, or may count the other products over again."""
    return bool(_PACKAGING.fullmatch(_joined(header)))


@functools.lru_cache(maxsize=4096)
def is_total(name: str) -> bool:
    return bool(_TOTALS.fullmatch(_joined(name)))


def is_flow_matrix(header: str) -> bool:
    return _joined(header) == "fromto"
