"""What the rows of the helpers mean. Our searches, bounds and CP-SAT use that in place of the rows.

A meaning counts only for as long as its rows stand unedited.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..solvers.matrix import Model
from .expressions import depends, form_of_expression
from .origin import BuiltRow
from .ranges import Range


class Conditional(NamedTuple):
    """A big-M row that holds its excess at or below 0 where each of the conditions is 1.

    If its big-M is a number that was worked out from the variables' bounds, `number` is that.
    """

    built: BuiltRow
    conditions: list[Any]
    excess: Any
    number: float | None


class Demand(NamedTuple):
    """An amount by which a level rises at `start`, and falls at `end`. Either time may be None."""

    start: Any
    end: Any
    amount: Any


@dataclass
class Meaning:
    """The rows and variables that one call of a helper has added to its block.

    `assumed` holds the ranges of the amounts for which the rows were written. An assignment may
    change those later, and the rows are then written again.
    """

    block: Any
    rows: list[BuiltRow] = field(default_factory=list)
    switches: list[Any] = field(default_factory=list)
    integers: list[Any] = field(default_factory=list)
    assumed: list[Range] = field(default_factory=list)

    def stands_in(self, model: Model) -> bool:
        """Return whether the rows are all in the model as they were written."""
        has_rows = self.block.active and all(row.stands_in(model) for row in self.rows)
        return has_rows and all(switch.is_binary() for switch in self.switches)


@dataclass(kw_only=True)
class LevelMeaning(Meaning):
    """The demands that are under way never add up to more than `most`.

    For `no_overlap`, `is_disjunction` is set. Its two conditional rows are then as good as a level.
    """

    demands: list[Demand]
    most: float
    is_disjunction: bool = False


@dataclass(kw_only=True)
class ProductMeaning(Meaning):
    """The named expression `value` is at least the amount times the time from start to end."""

    demand: Demand
    value: Any


def standing_levels(model: Model) -> list[LevelMeaning]:
    """Return the levels whose rows stand unedited, and whose times do not follow the horizon."""

    def is_steady(level: LevelMeaning) -> bool:
        return not any(depends(each, model.horizon) for demand in level.demands for each in demand)

    levels = model.crossdock_origin.levels
    return [level for level in levels if level.stands_in(model) and is_steady(level)]


def rows_of_levels(levels: Iterable[LevelMeaning]) -> set[int]:
    """Return the ids of the rows that stand for these levels."""
    return {id(row) for level in levels for row, _ in level.rows}


def truck_of(model: Model, span: Demand) -> int | None:
    """Return the number of the truck whose very stay a span is, if there is one."""
    starts = [*model.inbound_start.values(), *model.outbound_start.values()]
    ends = [*model.inbound_end.values(), *model.departure.values()]
    for truck, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if span.start is start and span.end is end:
            return truck
    return None


def fixed_length(span: Demand) -> float | None:
    """Return a span's length if that is a number, which may be negative."""
    length = form_of_expression(span.end - span.start)
    return None if length is None or length.variables else length.constant
