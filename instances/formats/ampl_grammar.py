"""The data statements of AMPL and GNU MathProg, for sets of names and tables of two indices.

Pyomo's `DataPortal` will not do. It rejects valid files, such as one with a table in several blocks
or without the optional ``:=``. `tests/instances/test_ampl.py` has four of them.
"""

import logging
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from ...runtime.errors import InputError, shown

log = logging.getLogger("crossdock")

_STATEMENT = re.compile(
    r"(?im)(?:^|;)[ \t]*(?:(?:set|param)\s+\w+(?:[^;\n]{0,40}[:;]|\s*:)|param\s*:\s*\w+[\w\s:]*:=)"
)
# A line of a title has none of these. One that does is read, or refused.
_NO_TITLE = re.compile(r"""(?i):=|/\*|;\s*$|^\s*(set|param|let|var|include)\b""")
_TOKEN = re.compile(
    r"""
      \#.* | /\*(?s:.*?)(?:\*/|\Z)                  # a comment, which may be left open
    | \n | := | \.\. | \(\s*(?i:tr)\s*\) | [:;\[\]*()]  # a line end, or a symbol
    | '(?:[^']|'')*+' | "(?:[^"]|"")*+" | ["']      # a quoted name, or a quote that is left open
    | (?<![\[,\w])\d+,0+(?=[ \t]*(?:[\n;\[]|\Z))    # a last number with a decimal comma, as 30,0
    | (?:[^\s,:;\[\]*\#.'"()]|\.(?!\.))+            # any other name or number
    """,
    re.VERBOSE,
)
_SYMBOLS = {":=", ":", "..", ".", "[", "]", "*", "(", ")", "(tr)"}


class Token(NamedTuple):
    """A word or a symbol, with its line for messages."""

    where: str
    text: str
    symbol: str  # empty for a name or a number


class Statement(NamedTuple):
    """One `set` or `param` statement. Its body is what follows the name and the ``:=``."""

    kind: str  # set or param
    names: list[Token]  # several, where one table gives several parameters
    default: Token | None
    body: list[Token]

    @property
    def scalar(self) -> Token | None:
        """The statement's value, if that is one single number."""
        lone = len(self.body) == len(self.names) == 1 and not self.body[0].symbol
        return self.body[0] if lone else None


class Entry(NamedTuple):
    """One value of a parameter, with its two indices."""

    first: Token
    second: Token
    value: Token


def recognises(text: str) -> bool:
    """Return whether a text looks like AMPL data."""
    return _STATEMENT.search(text[:100_000]) is not None


def statements(text: str) -> Iterator[Statement]:
    """Yield the statements up to ``end;``. Lines of prose above the first one are a title."""
    groups = _groups(text)
    for head, *rest in groups:
        kind = head.text.lower()
        if kind == "end" and not rest:
            if re.search(r"(?im)(?:^|;)\s*end\s*;[^#]*?\b(?:set|param)\b", text):
                log.warning("%s: what follows end; is not read.", head.where)
            return
        if kind in ("set", "param") and rest:
            yield _statement(kind, deque(rest))
        elif kind != "data" or rest:
            raise InputError(f"{head.where}: expected set or param, found {shown(head.text)}.")


def entries(statement: Statement) -> Iterator[tuple[int, Entry]]:
    """Yield each entry of lists, slices and tables, with its parameter's place in `names`."""
    body = deque(statement.body)
    template: list[Token | None] = [None, None]  # the indices that the present slice has fixed
    transposed = False
    while body:
        symbol = body[0].symbol
        if symbol == ":=":
            body.popleft()
        elif symbol in ("[", "("):
            template = _slice(body)
            transposed = False
        elif symbol in (":", "(tr)"):
            transposed |= symbol == "(tr)"
            if template != [None, None] or len(statement.names) > 1:
                raise InputError(f"{body[0].where}: a table cannot stand in this slice or list.")
            yield from ((0, entry) for entry in _table(statement.names[0], body, transposed))
        else:
            record = _take(body, template.count(None) + len(statement.names))
            if record is None:
                raise InputError(f"{body[0].where}: expected a truck, a product and a quantity.")
            first, second = (fixed or _name(record.pop(0)) for fixed in template)
            for column, value in enumerate(record):
                yield column, Entry(first, second, value)
            if None not in template:  # it has had its one value
                template = [None, None]


def _groups(text: str) -> Iterator[list[Token]]:
    """Yield the tokens between semicolons, without the comments and the title."""
    start = 0
    for title in re.finditer(r".*\n", text):
        if _NO_TITLE.search(title[0].partition("#")[0]):
            break
        start = title.end()
    line = text.count("\n", 0, start) + 1
    tokens: list[Token] = []
    for match in chain(_TOKEN.finditer(text, start), [None]):
        word = match[0] if match else ";"  # the last statement needs no semicolon
        where = f"Line {line}"
        line += word.count("\n")
        if word in ("'", '"'):
            raise InputError(f"{where}: a quotation mark is left open.")
        if word.startswith("/*") and not word[2:].endswith("*/"):
            raise InputError(f"{where}: a comment is left open.")
        if word[0] in "'\"":
            tokens.append(Token(where, word[1:-1].replace(word[0] * 2, word[0]), ""))
        elif word == ";" and tokens:
            yield tokens
            tokens = []
        elif word.lower() in ("set", "param") and tokens:
            raise InputError(f"{where}: a semicolon is missing before {word}.")
        elif not word.startswith(("#", "/*", "\n", ";")):
            plain = "".join(word.lower().split())
            tokens.append(Token(where, word, plain if plain in _SYMBOLS else ""))


def _statement(kind: str, rest: deque[Token]) -> Statement:
    """Read a statement from the tokens after its first word."""

    def default() -> Token | None:
        """Take a default value, if one comes next."""
        if kind == "param" and len(rest) > 1 and rest[0].text.lower() == "default":
            rest.popleft()
            return rest.popleft()
        return None

    where = rest[0].where
    given = default()
    if kind == "param" and rest and rest[0].symbol == ":":
        rest.popleft()
        names = _until_assignment(rest, where)
    elif rest:
        names = [_name(rest.popleft())]
        given = default() or given
    else:
        raise InputError(f"{where}: the param has no name.")
    if rest and rest[0].symbol == ":=":
        rest.popleft()
    return Statement(kind, names, given, list(rest))


def _name(token: Token) -> Token:
    """Return a token that must be a name or a number, and not a symbol."""
    if token.symbol:
        raise InputError(f"{token.where}: expected a name, found {shown(token.text)}.")
    return token


def _until_assignment(body: deque[Token], where: str) -> list[Token]:
    """Take the names up to the next ``:=``, and that symbol too."""
    names = []
    while body and body[0].symbol != ":=":
        names.append(_name(body.popleft()))
    if not (body and names):
        raise InputError(f"{where}: a table needs its column names, and then :=.")
    body.popleft()
    return names


def _take(body: deque[Token], count: int) -> list[Token] | None:
    """Take this many names and values, or return None if fewer come next."""
    if len(body) < count or any(body[n].symbol not in ("", ".") for n in range(count)):
        return None
    return [body.popleft() for _ in range(count)]


def _slice(body: deque[Token]) -> list[Token | None]:
    """Take a slice such as [*, bolts], and return its two indices. None stands for the star."""
    opening = body.popleft()
    if len(body) < 3 or body[2].symbol != {"[": "]", "(": ")"}[opening.symbol]:
        raise InputError(f"{opening.where}: expected a truck and a product, or a *, in brackets.")
    first, second, _ = (body.popleft() for _ in range(3))
    return [None if token.symbol == "*" else _name(token) for token in (first, second)]


def _table(name: Token, body: deque[Token], transposed: bool) -> Iterator[Entry]:
    """Take one block of a table, with its row of column names, and yield its entries."""
    where = body[0].where
    for symbol in ("(tr)", ":"):
        if body and body[0].symbol == symbol:
            body.popleft()
    columns = _until_assignment(body, where)
    while body and body[0].symbol in ("", "."):
        row = _take(body, len(columns) + 1)
        if row is None:
            raise InputError(
                f"{body[0].where}: each row of {name.text} needs a name and {len(columns)} "
                "quantities."
            )
        label = _name(row[0])
        for column, value in zip(columns, row[1:], strict=True):
            yield Entry(column, label, value) if transposed else Entry(label, column, value)
