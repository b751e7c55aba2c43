"""The grids of a plan: the instances that it draws, and the parameters of a user's heuristic."""

import inspect
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...instances import Instance, generate
from ...runtime.errors import InputError, one_of, shown, whole_number

_MOST_CELLS = 100_000


class Cell(NamedTuple):
    """One combination of a grid's values. `varied` holds those whose key lists several."""

    values: dict[str, Any]
    varied: dict[str, Any]


class Drawn(NamedTuple):
    """An instance of a plan, with the arguments of `generate` that draw it again."""

    instance: Instance
    arguments: dict[str, Any]


def listed(value: Any) -> list[Any]:
    """Return a value as a list. One that is no list becomes a list of one."""
    return value if isinstance(value, list) else [value]


def cells_of(grid: Mapping[str, Any]) -> Iterator[Cell]:
    """Yield each combination of a table's values, in which a list stands for each of its items."""
    levels = {key: listed(value) for key, value in grid.items()}
    for key, values in levels.items():
        try:
            different = {json.dumps(value, allow_nan=True) for value in values}
        except TypeError:
            raise InputError(f"{key} cannot be a date or a time. Put it in quotes.") from None
        if not values:
            raise InputError(f"{key} has no value.")
        if len(different) < len(values):
            raise InputError(f"{key} lists a value twice.")
    whole_number(math.prod(map(len, levels.values())), "The size of the grid", 0, _MOST_CELLS)
    for combination in itertools.product(*levels.values()):
        chosen = dict(zip(levels, combination, strict=True))
        yield Cell(chosen, {key: value for key, value in chosen.items() if len(levels[key]) > 1})


def drawn_instances(table: object) -> list[Drawn]:
    """Draw an instance for each cell of the table [generate]. Each is named after what varies."""
    if not isinstance(table, dict):
        raise InputError(f"generate must be one table of arguments, not {shown(table)}.")
    drawn = []
    for key, value in table.items():
        one_of(key, "key in [generate]", list(inspect.signature(generate).parameters))
        for each in listed(value):
            is_wrong = isinstance(each, list | dict) or (
                key == "windows" and type(each) is not bool
            )
            if is_wrong:
                raise InputError(f"In [generate], {key} cannot be {shown(each)}.")
    for values, varied in cells_of(table):
        words = [f"{key}={value}" for key, value in varied.items() if key != "name"]
        name = " ".join([str(values["name"]), *words] if "name" in values else words)
        arguments = {key: value for key, value in values.items() if key != "name"}
        try:
            drawn.append(Drawn(generate(**arguments, name=name or None), arguments))
        except InputError as error:
            raise InputError(f"In [generate]{name and f', with {name}'}: {error}") from None
    return drawn
