"""AMPL data: the sets of trucks and products, the loads r and s, and the docks and times."""

import logging
import re
from collections.abc import Container

from ...runtime.errors import InputError, shown, whole_number
from .. import limits
from ..instance import Instance, loads
from ..options import DEFAULTS
from . import ampl_grammar
from .ampl_grammar import Entry, Statement, Token
from .draft import SIDES, Draft, number

log = logging.getLogger("crossdock")

# Capitals that stand here are Yu's letters. Every other name may have any case.
_SETS = {"i": "inbound", "j": "outbound", "k": "products"}
_COUNTS = {"R": "inbound", "S": "outbound", "N": "products"}
_TABLES = {"r": "inbound", "s": "outbound"}
_SCALARS = {"t_trans": "moving_time", "t_cambio": "changeover_time", "V": "moving_time"}
_SCALARS |= {"D": "changeover_time"} | {key: key for key in DEFAULTS}
_BIG_M = ("bigm", "big_m")  # we derive our own
_KNOWN = "the sets I, J, K, the loads r, s, and " + ", ".join([*_COUNTS, *_SCALARS])

recognises = ampl_grammar.recognises


def parse(text: str) -> Draft:
    draft, sets, scalars = Draft(), dict[str, list[str]](), dict[str, tuple[Token, int]]()
    tables: dict[str, list[Entry]] = {}
    for statement in ampl_grammar.statements(text):
        name = statement.names[0]
        if statement.kind == "set":
            key = _SETS.get(name.text.lower()) or _COUNTS.get(name.text) or _unknown("set", name)
            _once(sets, key, name)
            sets[key] = _members(statement)
        elif (value := statement.scalar) is not None:
            key = _scalar_key(name)
            _once(scalars, key, name)
            scalars[key] = name, 0 if key in _BIG_M else number(value.text, value.where)
        else:
            sides = [_side(name, statement) for name in statement.names]
            for column, entry in ampl_grammar.entries(statement):
                # In a list for both sides, a dot says that the truck is the other side's.
                if not (entry[2].symbol and len(sides) > 1):
                    tables.setdefault(sides[column], []).append(entry)
    _fill(draft, sets, tables)
    products = {k.text for side in tables.values() for _, k, _ in side}
    products.update(sets.get("products", ()))
    for key, (name, size) in scalars.items():
        if key in DEFAULTS:
            draft.stated[key] = size
        elif key in _COUNTS:
            _check_count(draft, products, name, size)
        elif key == "m":
            _check_big_m(draft, name, size)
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
    for key in ("receiving_docks", "shipping_docks"):
        lines += [f"param {key} := {docks};"] if (docks := getattr(instance, key)) != 1 else []
    for letter, trucks in zip(_TABLES, loads(instance), strict=True):
        entries = (
            f"[{_quote(t)},{_quote(k)}] {n}" for t, load in trucks.items() for k, n in load.items()
        )
        lines += ["", f"param {letter} default 0 :=", *entries, ";"]
    return "\n".join(lines) + "\n"


def _quote(name: str) -> str:
    plain = re.fullmatch(r"[1-9][0-9]{0,8}|[A-Za-z_][A-Za-z0-9_]*", name)
    if plain and name.lower() not in ("set", "param", "default"):
        return name
    return "'" + name.replace("'", "''") + "'"


def _unknown(kind: str, name: Token) -> str:
    raise InputError(f"{name.where}: unknown {kind} {shown(name.text)}. We read {_KNOWN}.")


def _once(seen: Container[str], key: str, name: Token) -> None:
    if key in seen:
        raise InputError(f"{name.where}: {name.text} is given twice.")


def _scalar_key(name: Token) -> str:
    word = name.text.lower()
    if name.text in _COUNTS or word in (*_BIG_M, "m"):
        return name.text if name.text in _COUNTS else word
    if word in _TABLES:
        raise InputError(f"{name.where}: {name.text} needs a truck, a product and a quantity.")
    return _SCALARS.get(name.text) or _SCALARS.get(word) or _unknown("param", name)


def _side(name: Token, statement: Statement) -> str:
    if name.text.lower() not in _TABLES:
        _scalar_key(name)
        raise InputError(f"{name.where}: {name.text} takes one number.")
    if statement.default and number(statement.default.text, name.where):
        raise InputError(f"{name.where}: the default of {name.text} must be 0.")
    return _TABLES[name.text.lower()]


def _members(statement: Statement) -> list[str]:
    (name,), members = statement.names, statement.body
    if [token.symbol for token in members[1:]][:1] == [".."] and len(members) == 3:
        first, last = (number(token.text, name.where) for token in members[::2])
        whole_number(
            last - first + 1, f"{name.where}: the size of set {name.text}", 1, limits.PRODUCTS
        )
        return list(map(str, range(first, last + 1)))
    if odd := [token for token in members if token.symbol]:
        raise InputError(f"{odd[0].where}: set {name.text} must list names, not {odd[0].text!r}.")
    names = [token.text for token in members]
    if len(set(names)) < len(names):
        raise InputError(f"{name.where}: set {name.text} repeats a member.")
    return names


def _fill(draft: Draft, sets: dict[str, list[str]], tables: dict[str, list[Entry]]) -> None:
    products = set(sets.get("products", ()))
    for letter, side in _TABLES.items():
        if side not in tables:
            raise InputError(
                f"There is no param {letter}, to give the {side} loads. They look like this:\n"
                f"  param {letter} : bolts nuts :=\n  1 30 10;"
            )
        draft.loads[side] = {truck: {} for truck in sets.get(side, ())}
        for truck, product, value in tables[side]:
            if side in sets and truck.text not in draft.loads[side]:
                raise InputError(f"{truck.where}: {side} truck {truck.text} is not in its set.")
            if "products" in sets and product.text not in products:
                raise InputError(f"{product.where}: product {product.text} is not in its set.")
            draft.loads[side].setdefault(truck.text, {})
            if not value.symbol:  # a dot leaves the entry out
                units = number(value.text, value.where)
                draft.add(side, truck.text, product.text, units, value.where)


def _check_count(draft: Draft, products: set[str], name: Token, count: int) -> None:
    what = _COUNTS[name.text]
    if what in SIDES:
        found, what = set(draft.loads[what]), f"{what} trucks"
    else:
        found = products
        if all(k.isascii() and k.isdigit() and len(k) < 9 and 1 <= int(k) <= count for k in found):
            return  # a numbered product may be on no truck
    if len(found) != count:
        raise InputError(
            f"{name.where}: {name.text} gives the number of {what} as {count}, but the data has "
            f"{len(found)}."
        )


def _check_big_m(draft: Draft, name: Token, value: int) -> None:
    """Papers also call the number of docks m. No terminal has as many docks as units."""
    trucks = sum(map(len, draft.loads.values()))
    units = sum(sum(load.values()) for load in draft.loads["inbound"].values())
    if value <= max(trucks, min(units, 1000) - 1):
        raise InputError(
            f"{name.where}: param {name.text} = {value} may count docks, or be a big-M. Call it "
            "receiving_docks, shipping_docks or BigM."
        )
    log.warning("%s: param %s is taken for a big-M, and is not used.", name.where, name.text)
