"""AMPL data: the sets of trucks and products, the loads r and s, and the docks and times."""

import re
from collections.abc import Container

from ...runtime.errors import InputError, shown, whole_number
from .. import limits
from ..instance import Instance, loads
from ..options import DEFAULTS
from . import ampl_grammar
from .ampl_grammar import Entry, Statement, Token
from .draft import SIDES, Draft, number

# Capitals that stand here are Yu's letters. Every other name may have any case.
_SETS = {"i": "inbound", "j": "outbound", "k": "products"}
_COUNTS = {"R": "inbound", "S": "outbound", "N": "products"}
_TABLES = {"r": "inbound", "s": "outbound"}
_SCALARS = {
    "t_trans": "moving_time",
    "t_cambio": "changeover_time",
    "V": "moving_time",
    "D": "changeover_time",
    **{key: key for key in DEFAULTS},
}
_BIG_M = ("bigm", "big_m")  # we derive our own
_KNOWN = "the sets I, J, K, the loads r, s, and " + ", ".join([*_COUNTS, *_SCALARS])

recognises = ampl_grammar.recognises


def parse(text: str) -> Draft:
    """Read the statements of a data file. Refuse any set or parameter that we do not know."""
    sets: dict[str, list[str]] = {}
    scalars: dict[str, tuple[Token, int]] = {}
    tables: dict[str, list[Entry]] = {}  # by side
    for statement in ampl_grammar.statements(text):
        name = statement.names[0]
        value = statement.scalar
        if statement.kind == "set":
            key = _SETS.get(name.text.lower()) or _COUNTS.get(name.text) or _unknown("set", name)
            _once(sets, key, name)
            sets[key] = _members(statement)
        elif value is not None:
            key = _scalar_key(name)
            _once(scalars, key, name)
            scalars[key] = name, 0 if key in _BIG_M else number(value.text, value.where)
        else:
            sides = [_side(name, statement) for name in statement.names]
            for column, entry in ampl_grammar.entries(statement):
                # In a list for both sides, a dot says that the truck is the other side's.
                if not (entry.value.symbol and len(sides) > 1):
                    tables.setdefault(sides[column], []).append(entry)

    draft = Draft()
    _fill(draft, sets, tables)
    products = {entry.second.text for entries in tables.values() for entry in entries}
    products.update(sets.get("products", ()))
    for key, (name, size) in scalars.items():
        if key in DEFAULTS:
            draft.stated[key] = size
        elif key in _COUNTS:
            _check_count(draft, products, name, size)
        elif key == "m":
            _check_big_m(draft, name, size, has_moving_time="moving_time" in scalars)
    return draft


def render(instance: Instance) -> str:
    """Return an instance as AMPL data.

    Docks are written only if there are several, as the course's model declares none.
    """
    sets = {"I": instance.inbound_trucks, "J": instance.outbound_trucks, "K": instance.products}
    lines = [f"set {letter} := {' '.join(map(_quote, names))};" for letter, names in sets.items()]
    lines.append("")
    lines.append(f"param t_trans := {instance.moving_time};")
    lines.append(f"param t_cambio := {instance.changeover_time};")
    for key in ("receiving_docks", "shipping_docks"):
        if getattr(instance, key) != 1:
            lines.append(f"param {key} := {getattr(instance, key)};")
    for letter, trucks in zip(_TABLES, loads(instance), strict=True):
        lines += ["", f"param {letter} default 0 :="]
        for truck, load in trucks.items():
            for product, units in load.items():
                lines.append(f"[{_quote(truck)},{_quote(product)}] {units}")
        lines.append(";")
    return "\n".join(lines) + "\n"


def _quote(name: str) -> str:
    """Return a name as AMPL needs it: in quotes, unless it is a plain word or number."""
    plain = re.fullmatch(r"[1-9][0-9]{0,8}|[A-Za-z_][A-Za-z0-9_]*", name)
    if plain and name.lower() not in ("set", "param", "default"):
        return name
    return "'" + name.replace("'", "''") + "'"


def _unknown(kind: str, name: Token) -> str:
    """Refuse a set or a parameter by name."""
    raise InputError(f"{name.where}: unknown {kind} {shown(name.text)}. We read {_KNOWN}.")


def _once(seen: Container[str], key: str, name: Token) -> None:
    """Refuse a set or a parameter that has been given before."""
    if key in seen:
        raise InputError(f"{name.where}: {name.text} is given twice.")


def _scalar_key(name: Token) -> str:
    """Return the key of a parameter that is a single number, or refuse the parameter."""
    word = name.text.lower()
    if name.text in _COUNTS or word in (*_BIG_M, "m"):
        return name.text if name.text in _COUNTS else word
    if word in _TABLES:
        raise InputError(f"{name.where}: {name.text} needs a truck, a product and a quantity.")
    return _SCALARS.get(name.text) or _SCALARS.get(word) or _unknown("param", name)


def _side(name: Token, statement: Statement) -> str:
    """Return the side whose loads an indexed parameter gives, or refuse the parameter."""
    if name.text.lower() not in _TABLES:
        _scalar_key(name)
        raise InputError(f"{name.where}: {name.text} takes one number.")
    if statement.default and number(statement.default.text, name.where):
        raise InputError(f"{name.where}: the default of {name.text} must be 0.")
    return _TABLES[name.text.lower()]


def _members(statement: Statement) -> list[str]:
    """Return the members of a set, which are listed or given as a range such as 1..5."""
    name = statement.names[0]
    members = statement.body
    if len(members) == 3 and members[1].symbol == "..":
        first = number(members[0].text, name.where)
        last = number(members[2].text, name.where)
        what = f"{name.where}: the size of set {name.text}"
        whole_number(last - first + 1, what, 1, limits.PRODUCTS)
        return list(map(str, range(first, last + 1)))
    for token in members:
        if token.symbol:
            raise InputError(f"{token.where}: set {name.text} must list names, not {token.text!r}.")
    names = [token.text for token in members]
    if len(set(names)) < len(names):
        raise InputError(f"{name.where}: set {name.text} repeats a member.")
    return names


def _fill(draft: Draft, sets: dict[str, list[str]], tables: dict[str, list[Entry]]) -> None:
    """Put the loads into the draft. Where a set is declared, only its members may occur."""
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
    """Check a stated number of trucks or products against the data."""
    what = _COUNTS[name.text]
    if what in SIDES:
        found = set(draft.loads[what])
        what = f"{what} trucks"
    else:
        found = products
        if all(k.isascii() and k.isdigit() and len(k) < 9 and 1 <= int(k) <= count for k in found):
            return  # a numbered product may be on no truck
    if len(found) != count:
        raise InputError(
            f"{name.where}: {name.text} gives the number of {what} as {count}, but the data has "
            f"{len(found)}."
        )


def _check_big_m(draft: Draft, name: Token, value: int, has_moving_time: bool) -> None:
    """Accept a parameter m only if it is surely a big-M.

    Papers also call the number of docks m, but no terminal has as many docks as units.
    """
    trucks = sum(map(len, draft.loads.values()))
    units = sum(sum(load.values()) for load in draft.loads["inbound"].values())
    may_be_a_time = value < 1000 and not has_moving_time
    if value <= max(trucks, min(units, 1000) - 1) or may_be_a_time:
        raise InputError(
            f"{name.where}: param {name.text} = {value} may count docks, or be the moving time or "
            "a big-M. Call it receiving_docks, shipping_docks, moving_time or BigM."
        )
