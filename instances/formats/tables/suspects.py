"""Words that raise a doubt, or suggest the flag that would settle it.

No word here gives a column a role, so a word too many only costs the user a question. Where a list
lacks a word, the tests on the cells themselves are still made.
"""

import re
from collections.abc import Collection

from .headers import joined, words_of

_MEASURES = re.compile(
    "kgs?|kilo(gram(me)?)?s?|grams?|tons?|tonnes?|tonnage|lbs?|pounds?|oz|weights?|wt|mass|payload"
    "|gross|net|cbm|cuft|ft[23]?|cubic|cube|met(er|re)s?|feet|sqm|ldm|[cm]m|km|miles|vol|volume"
    "|lit(er|re)s?|gal|gallons?|length|width|height|value|price|costs?|eur|euros?|usd|gbp"
    "|percent|pct|capacity|distance|temp|temperature|gewicht|volumen|poids|peso"
)
_SHORT_MEASURES = re.compile("[tlg]|m[23]?")  # which may also be one of the products A to Z
_PACKAGING = re.compile(
    "pallets?|plts?|pal|boxes|cases|cartons|ctns?|crates|pieces|pcs|colli|parcels|packages|count"
    "|units|qty|quantity|items|lines|load"
)
_ATTRIBUTES = re.compile(
    "priority|prio|penalty|sequence|seq|position|rank|order|id|no|nr|number|index|row|line"
    "|docks?|doors?|gates?|bay|dates?|days?|week|weekday|month|year|shift|times?|window|changeover"
)
_TOTALS = re.compile(
    "(in|out|inbound|outbound|receiving|shipping|row|column|grand|sub)?"
    "(totals?|totale|sums?|summe|suma|somme|gesamt|all|overall)"
    "(in|out|inbound|outbound|receiving|shipping)?"
)
_FOOTERS = re.compile("totals?|subtotal|sum|average|avg|mean")  # as in "Total (12 trucks)"
_PLACEHOLDERS = re.compile(
    "|tb[acd][0-9]*|tobe[a-z]+|notyet[a-z]*|not(known|assigned|set)|un(known|assigned|named)"
    "|pending|open|dummy|placeholder|x{2,}|na|nn|nan|none|null|nil|missing"
)
_STATUS_HEADERS = re.compile(
    "status|state|stage|cancell?ed|confirmed|active|deleted|included?|type"
)
_CALLED_OFF = re.compile(
    r"cancel|storn|annul|void|no ?show|deleted|rejected|postponed|rescheduled|on hold|tentative"
    r"|inactive|draft|not coming"
)
_OPTIONS = {
    "handling": "handl.*|dur|duration|service|process.*|(un)?load(ing)?|dwell",
    "deadline": "deadline|latest|cutoff|close[sd]?",
    "due": "due|etd|depart.*|dep|leave.*|end|finish|until",
    "arrival": "arr|arriv.*|eta|start|begin|slot|appoint.*|appt|release|ready|earliest|checkin",
    "docks": "docks?|doors?|gates?|bay",
    "weight": "priority|prio|penalty",
    "date": "dates?|days?|weekday",
}
UNIT_WORDS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "m|mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
}


def option_in(header: str) -> str | None:
    """Return the role of a truck's option, or that of a date, at which a header's words hint."""
    return _first_match(_OPTIONS, words_of(header))


def unit_in(header: str) -> str | None:
    """Return the unit of time that a header names, if any."""
    return _first_match(UNIT_WORDS, words_of(header))


def _first_match(patterns: dict[str, str], words: list[str]) -> str | None:
    """Return the first key whose pattern matches one of the words."""
    for key, pattern in patterns.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return key
    return None


def words_of_no_product(header: str, neighbours: Collection[str]) -> list[str]:
    """Return those words of a wide table's header that suggest a measure, a total or a time.

    `neighbours` are the headers of all columns that may be products. They can show that a word is
    innocent, as is the L of the products A to N, or "boxes" beside "crates" and "pallets".
    """
    words = words_of(header)
    found = []
    for position, word in enumerate(words):
        if position and words[position - 1].isdigit():
            continue  # a size, as in "sugar 1 kg"
        if _SHORT_MEASURES.fullmatch(word):
            is_suspect = not _is_size_or_series(header, word, neighbours)
        elif _PACKAGING.fullmatch(word):
            is_suspect = not all(_PACKAGING.fullmatch(joined(other)) for other in neighbours)
        else:
            is_time = len(word) > 1 and bool(option_in(word) or unit_in(word))
            is_suspect = is_time or any(
                p.fullmatch(word) for p in (_MEASURES, _ATTRIBUTES, _TOTALS)
            )
        if is_suspect:
            found.append(word)
    return found


def _is_size_or_series(header: str, word: str, neighbours: Collection[str]) -> bool:
    """Return whether a short word is a size, as in "shirt L", or one of a series, as M3 of M1."""
    if joined(header) != word:
        return len(word) == 1 and not re.search(r"[(\[_]", header)
    series = "[a-z]" if len(word) == 1 else "m[0-9]+"
    return any(re.fullmatch(series, joined(other)) for other in neighbours if other != header)


def is_total(name: str) -> bool:
    """Return whether the name of a truck or a product is a word for a total."""
    first_word = "".join(words_of(name)[:1])
    return bool(_TOTALS.fullmatch(joined(name)) or _FOOTERS.fullmatch(first_word))


def is_placeholder(name: str) -> bool:
    """Return whether a name stands for one that is not known yet, as TBD or a question mark do."""
    if not joined(name) and not name.isascii():
        return False  # a symbol may well be a name
    return bool(_PLACEHOLDERS.fullmatch(joined(name)))


def is_status(header: str) -> bool:
    """Return whether a header suggests that its column says which trucks will come."""
    return any(_STATUS_HEADERS.fullmatch(word) for word in words_of(header))


def may_give_units(header: str, cells: Collection[str]) -> bool:
    """Return whether a column may give another's units: several, or one of time."""
    if joined(header) not in ("unit", "uom", "unitofmeasure", "timeunit"):
        return False
    return len(cells) > 1 or any(map(unit_in, cells))


def is_called_off(cell: str) -> bool:
    """Return whether a cell suggests that its truck will not come."""
    return bool(_CALLED_OFF.search(" ".join(words_of(cell))))
