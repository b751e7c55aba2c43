"""AMPL data: sets I, J and K, tables r and s, and the times t_trans and t_cambio."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from ...runtime.errors import InputError, shown, whole
from .. import limits
from ..instance import Instance, loads
from .draft import Draft, number

_SETS = {"i": "inbound", "j": "outbound", "k": "products"}
_TABLES = {"r": "inbound", "s": "outbound"}
_OURS = ("receiving_docks", "shipping_docks", "changeover_time", "moving_time")
_SCALARS = {"t_trans": "moving_time", "t_cambio": "changeover_time"} | {key: key for key in _OURS}
_UNUSED = ("bigm", "m")  # the course model's big-M: we derive our own

_FIRST = re.compile(r"(?im)(?:^|;)[ \t]*(?:set|param)\s+\w+[^;\n]{0,40}:")
_TOKEN = re.compile(
    r"""\#.*|/\*(?s:.*?)(?:\*/|\Z)|\n|:=|\.\.|[:;\[\]*]|'(?:[^']|'')*+'|"(?:[^"]|"")*+"|["']"""
    r"""|(?<![\[,\w])\d+,0+(?=[ \t]*(?:[\n;\[]|\Z))|(?:[^\s,:;\[\]*#.'"]|\.(?!\.))+"""
)


class Token(NamedTuple):
    where: str
    text: str
    quoted: bool


def recognises(text: str) -> bool:
    return _FIRST.search(text[:100_000]) is not None


def parse(text: str) -> Draft:
    draft, sets, tables = Draft(), dict[str, list[str]](), {}
    seen: set[str] = set()
    for kind, name, *body in _statements(text):
        word = name.text.lower()
        key = _SCALARS.get(word, word)
        if key in seen:
            raise InputError(f"{name.where}: {name.text} is given twice.")
        seen.add(key)
        if kind.text.lower() == "set" and word in _SETS:
            sets[_SETS[word]] = _members(name, body)
        elif word in _TABLES:
            tables[_TABLES[word]] = list(_entries(name, body))
        elif word in _SCALARS:
            values = _after_assignment(name, body)
            if len(values) != 1:
                raise InputError(f"{name.where}: {name.text} takes one number.")
            draft.stated[key] = number(values[0].text, name.where)
        elif word not in _UNUSED:
            raise InputError(
                f"{name.where}: unknown {kind.text} {shown(name.text)}. We read I, J, K, r, s, "
                f"{', '.join(_SCALARS)}."
            )
    products = set(sets.get("products", ()))
    for letter, side in _TABLES.items():
        if side not in tables:
            raise InputError(f"There is no param {letter}, to give the {side} loads.")
        draft.loads[side] = {truck: {} for truck in sets.get(side, ())}
        for truck, product, value in tables[side]:
            if side in sets and truck.text not in draft.loads[side]:
                raise InputError(f"{truck.where}: {side} truck {truck.text} is not in its set.")
            if "products" in sets and product.text not in products:
                raise InputError(f"{product.where}: product {product.text} is not in set K.")
            units = 0 if value.text == "." else number(value.text, value.where)
            draft.add(side, truck.text, product.text, units, value.where)
    return draft


def render(instance: Instance) -> str:
    """Docks are written only if there are several, as the course's model declares none."""
    names = instance.inbound_trucks, instance.outbound_trucks, instance.products
    lines = [f"set {s} := {' '.join(map(_quote, m))};" for s, m in zip("IJK", names, strict=True)]
    lines += [
        "",
        f"param t_trans := {instance.moving_time};",
        f"param t_cambio := {instance.changeover_time};",
    ]
    lines += [
        f"param {key} := {docks};" for key in _OURS[:2] if (docks := getattr(instance, key)) > 1
    ]
    for letter, trucks in zip(_TABLES, loads(instance), strict=True):
        entries = (
            f"[{_quote(t)},{_quote(k)}] {n}" for t, load in trucks.items() for k, n in load.items()
        )
        lines += ["", f"param {letter} default 0 :=", *entries, ";"]
    return "\n".join(lines) + "\n"


def _quote(name: str) -> str:
    plain = re.fullmatch(r"[1-9][0-9]{0,8}|[A-Za-z_][A-Za-z0-9_]*", name)
    return (
        name
        if plain and name.lower() not in ("set", "param")
        else "'" + name.replace("'", "''") + "'"
    )


def _statements(text: str) -> Iterator[list[Token]]:
    """Lines above the first statement are a title."""
    first = _FIRST.search(text)
    start = first.start() if first and "/*" not in text[: first.start()] else 0
    start = text.rfind("\n", 0, start) + 1
    line, tokens = text.count("\n", 0, start) + 1, list[Token]()
    for match in chain(_TOKEN.finditer(text, start), [None]):
        word = match[0] if match else ";"
        where, line = f"Line {line}", line + word.count("\n")
        if word in ("'", '"'):
            raise InputError(f"{where}: a quotation mark is left open.")
        if word[0] in "'\"":
            tokens.append(Token(where, word[1:-1].replace(word[0] * 2, word[0]), True))
        elif word == ";" and tokens:
            head = tokens[0].text.lower()
            if len(tokens) > 1 and head in ("set", "param"):
                yield tokens
            elif len(tokens) > 1 or head not in ("data", "end"):
                raise InputError(
                    f"{tokens[0].where}: expected set or param, found {shown(tokens[0].text)}."
                )
            tokens = []
        elif word.lower() in ("set", "param") and tokens:
            raise InputError(f"{where}: a semicolon is missing before {word}.")
        elif not word.startswith(("#", "/*", "\n", ";")):
            tokens.append(Token(where, word, False))


def _symbols(tokens: list[Token]) -> list[str]:
    return ["" if token.quoted else token.text.lower() for token in tokens]


def _after_assignment(name: Token, body: list[Token]) -> list[Token]:
    if _symbols(body[:1]) != [":="]:
        raise InputError(f"{name.where}: expected := after {name.text}.")
    return body[1:]


def _members(name: Token, body: list[Token]) -> list[str]:
    members = _after_assignment(name, body)
    if _symbols(members[1:2]) == [".."] and len(members) == 3:
        first, last = (number(token.text, name.where) for token in members[::2])
        whole(last - first + 1, f"{name.where}: the size of set {name.text}", 1, limits.PRODUCTS)
        return list(map(str, range(first, last + 1)))
    names = [token.text for token in members]
    if len(set(names)) < len(names):
        raise InputError(f"{name.where}: set {name.text} repeats a member.")
    return names


def _entries(name: Token, body: list[Token]) -> Iterator[tuple[Token, Token, Token]]:
    """Truck, product and quantity, from a list with or without brackets, or from a table."""
    if _symbols(body[:1]) == ["default"]:
        if len(body) < 2 or number(body[1].text, name.where):
            raise InputError(f"{name.where}: the default of {name.text} must be 0.")
        body = body[2:]
    if "*" in _symbols(body) or "(tr)" in _symbols(body[:1]):
        raise InputError(
            f"{name.where}: slices and (tr) are not read. List truck, product, quantity."
        )
    if _symbols(body[:1]) == [":"] and ":=" in _symbols(body):
        split = _symbols(body).index(":=")
        products, cells = body[1:split], body[split + 1 :]
        width = len(products) + 1
        if len(cells) % width or ":" in _symbols(cells):
            raise InputError(
                f"{name.where}: each row of {name.text} needs a truck and {width - 1} quantities."
            )
        for row in range(0, len(cells), width):
            yield from ((cells[row], k, cells[row + c]) for c, k in enumerate(products, 1))
        return
    body = _after_assignment(name, body)
    pattern = ["[", None, None, "]", None] if _symbols(body[:1]) == ["["] else [None] * 3
    for start in range(0, len(body), len(pattern)):
        entry = body[start : start + len(pattern)]
        if [s if s in ("[", "]") else None for s in _symbols(entry)] != pattern:
            raise InputError(f"{entry[0].where}: expected a truck, a product and a quantity.")
        truck, product, units = (
            token for token, p in zip(entry, pattern, strict=True) if p is None
        )
        yield truck, product, units
