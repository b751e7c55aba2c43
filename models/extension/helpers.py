"""Common rules for an extension to call. Each adds plain Pyomo rows to a block called `name`."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from ...runtime.errors import InputError, one_of, shown, whole_number, within
from ..solvers.matrix import Model
from .expressions import is_integer_valued
from .helper_rows import (
    RowWriter,
    block_named,
    linear,
    range_of_amount,
    write_level,
    write_product,
)
from .meanings import Demand, LevelMeaning, Meaning, ProductMeaning

# For each side, the names of its trucks' ends and of its docks.
_SIDES = {
    "inbound": ("inbound_end", "receiving_docks"),
    "outbound": ("departure", "shipping_docks"),
}
_MOST_AMOUNT = 1e15


class Stay(NamedTuple):
    """A truck at its dock, from `start` until `end`, which are the model's own expressions.

    `docks` maps the number of each dock of its side to the variable that puts the truck there.
    """

    side: str
    truck: str
    start: Any
    end: Any
    load: int
    docks: Mapping[int, Any]

    @property
    def handling(self) -> Any:
        """The truck's handling time, as the named expression to whose `expr` one can assign."""
        return self.start.parent_block().component(f"{self.side}_handling_time")[self.truck]

    @property
    def units(self) -> Any:
        """The units that the truck handles. An outbound truck's follow `demand_to_meet`."""
        if self.side == "inbound":
            return self.load
        model = self.start.parent_block()
        return sum(model.demand_to_meet[j, k] for j, k in model.demand if j == self.truck)


def stays(model: Model, side: str | None = None) -> list[Stay]:
    """Return the stays of all trucks, inbound ones first, or those of one side."""
    found = []
    for name in _SIDES if side is None else [one_of(side, "side", _SIDES)]:
        ends, docks = map(model.component, _SIDES[name])
        starts = model.component(f"{name}_start")
        loads = model.component(f"{name}_load")
        at_dock = model.component(f"{name}_dock")
        for truck in model.component(name):
            its_docks = {dock: at_dock[truck, dock] for dock in docks}
            found.append(Stay(name, truck, starts[truck], ends[truck], loads[truck], its_docks))
    return found


def require(model: Model, constraint: Any, *, name: str = "required") -> None:
    """Add a constraint, such as ``stay.start >= 600``."""
    RowWriter(model, Meaning(block_named(model, name))).add(constraint)


def if_then(model: Model, condition: Any, constraint: Any, *, name: str = "if_then") -> None:
    """Require a constraint wherever the condition holds. The big-M is worked out for you.

    Parameters
    ----------
    condition
        A binary variable, or a sum of them that is worth 0 or 1, such as ``1 - model.link[i, j]``.
        Of a list of these, all must hold.
    constraint
        A linear equation or inequality. Your own variables in it need bounds.
    """
    conditions = list(condition) if isinstance(condition, list | tuple) else [condition]
    for each in conditions:
        form = linear(each, "A condition")
        if not (is_integer_valued(form) and all(v.is_binary() for v in form.variables)):
            raise InputError(f"A condition must be made of binaries, not be {shown(str(each))}.")
    RowWriter(model, Meaning(block_named(model, name))).add_if(conditions, constraint)


def no_overlap(model: Model, first: Any, second: Any, gap: int = 0, *, name: str = "apart") -> None:
    """Make one of the two end at least `gap` before the other starts.

    Each is a `Stay`, or a pair of a start and an end, which may be numbers.
    """
    first_start, first_end = _span(first)
    second_start, second_end = _span(second)
    gap = whole_number(gap, "The gap")
    demands = [Demand(first_start, first_end + gap, 1), Demand(second_start, second_end + gap, 1)]
    meaning = LevelMeaning(block_named(model, name), demands=demands, most=1, is_disjunction=True)
    writer = RowWriter(model, meaning)
    writer.label = " and ".join(each.truck for each in (first, second) if isinstance(each, Stay))
    is_before = writer.new_switch()
    writer.add_if([is_before], first_end + gap <= second_start)
    writer.add_if([1 - is_before], second_end + gap <= first_start)
    model.crossdock_origin.levels.append(meaning)


def at_most(
    model: Model,
    limit: int,
    spans: Iterable[Any],
    amounts: Iterable[Any] | None = None,
    *,
    name: str = "at_most",
) -> None:
    """Let at most `limit` of these be under way at any instant. One may start as another ends.

    Parameters
    ----------
    spans
        Each is a `Stay`, or a pair of a start and an end.
    amounts
        How much of the limit each span takes. That is a number, or a linear expression in whole
        variables that have bounds. The default is 1.
    """
    times = [_span(span) for span in spans]
    taken = [1] * len(times) if amounts is None else [_amount(amount) for amount in amounts]
    if len(taken) != len(times):
        raise InputError(f"{name} has {len(times)} spans, but {len(taken)} amounts.")
    demands = [Demand(*span, amount) for span, amount in zip(times, taken, strict=True)]
    _add_level(model, demands, whole_number(limit, f"The limit of {name}"), name)


def level(
    model: Model, changes: Iterable[tuple[Any, Any]], most: float, *, name: str = "level"
) -> None:
    """Keep a level, which starts at 0 and then rises and falls, at or below `most`.

    Each change is a time and an amount. What is freed at an instant can be taken at that instant.
    An amount may be a decision, as in `at_most`, as long as its sign is certain.
    """
    most = within(most, f"The limit of {name}", 0)
    demands = []
    for change in changes:
        if not isinstance(change, list | tuple) or len(change) != 2:
            raise InputError(f"A change is a time and an amount, not {shown(change)}.")
        time = _time(change[0])
        amount = _amount(change[1])
        is_fall = range_of_amount(model, amount).least < 0
        demands.append(Demand(None, time, -amount) if is_fall else Demand(time, None, amount))
    _add_level(model, demands, most, name)


def lookup(model: Model, key: Any, table: Mapping[int, int], *, name: str = "lookup") -> Any:
    """Return a linear expression for ``table[key]``, where the key is a decision.

    The key is a whole variable, or a linear expression in such. It is held to the table's keys.
    """
    if not is_integer_valued(linear(key, "A key")):
        raise InputError(f"A key must be whole, but {shown(str(key))} need not be.")
    if not isinstance(table, Mapping) or not table:
        raise InputError(f"Expected a table, such as {{1: 60, 2: 30}}, not {shown(table)}.")
    writer = RowWriter(model, Meaning(block_named(model, name)))
    is_at = {whole_number(entry, "A key", -(2**40)): writer.new_switch() for entry in table}
    writer.add(sum(is_at.values()) == 1)
    writer.add(sum(entry * switch for entry, switch in is_at.items()) == key)
    return sum(_amount(table[entry]) * switch for entry, switch in is_at.items())


def unit_time(model: Model, units: Any, start: Any, end: Any, *, name: str = "unit_time") -> Any:
    """Return a linear expression for units × (end − start), to be used as a cost.

    The units may be a decision, as in `at_most`. The expression is then only sure to be at least
    that product, so your objective must push it down. The end must not lie before the start.
    """
    block = block_named(model, name)
    index = len(block.products) + 1
    block.products[index] = 0
    demand = Demand(_time(start), _time(end), _amount(units))
    product = ProductMeaning(block, demand=demand, value=block.products[index])
    write_product(model, product)
    model.crossdock_origin.products.append(product)
    return product.value


def _add_level(model: Model, demands: list[Demand], most: float, name: str) -> None:
    """Write a level's rows, and record what they mean."""
    meaning = LevelMeaning(block_named(model, name), demands=demands, most=most)
    write_level(model, meaning)
    model.crossdock_origin.levels.append(meaning)


def _span(span: Any) -> tuple[Any, Any]:
    """Return the start and the end of a stay, or of a pair."""
    if isinstance(span, Stay):
        return span.start, span.end
    if not isinstance(span, list | tuple) or len(span) != 2:
        raise InputError(f"Expected a stay, or a start and an end, not {shown(span)}.")
    start, end = map(_time, span)
    if isinstance(start, Real) and isinstance(end, Real) and not start < end:
        raise InputError(f"The span from {start} to {end} must end after it starts.")
    return start, end


def _is_expression(value: Any) -> bool:
    """Return whether a value is one of Pyomo's, and not a plain number."""
    return hasattr(value, "is_potentially_variable")


def _amount(amount: Any) -> Any:
    """Return an amount: an expression as it is, and anything else as a checked number."""
    if _is_expression(amount):
        return amount
    return within(amount, "An amount", -_MOST_AMOUNT, _MOST_AMOUNT)


def _time(time: Any) -> Any:
    """Return a time. It must be whole, as the rows take "later" to mean "later by 1 or more"."""
    if not _is_expression(time):
        return whole_number(time, "A time", -(2**40))
    if not is_integer_valued(linear(time, "A time")):
        raise InputError(f"A time must be whole, but {shown(str(time))} need not be.")
    return time
