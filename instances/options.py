"""The table of an instance's settings and options. Each is declared here once.

A *setting* is one of the four numbers of the paper's problem, such as the changeover time. An
*option* changes that problem, and is off by default. The limits on input, the keys of a JSON file
and their format versions, the columns of a table, the help of the command line, and the list of the
options in use all follow from this table. `docs/architecture.md` shows how to add a row.

This module imports nothing heavy, so that ``crossdock --help`` can read it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from . import limits
from .objectives import OBJECTIVES

UNSET = 2**40  # a deadline or due time that no truck can miss
LOAD = "the truck's load"  # as a default, it stands for the truck's number of units


class Scope(Enum):
    """What a row of the table belongs to."""

    SETTING = auto()  # a number of the paper's problem, which every instance has
    TERMINAL = auto()  # one number or word for the whole instance
    SITE = auto()  # data of the whole instance that has checks of its own, such as a table
    TRUCK = auto()  # a value for each truck, in `inbound_times` and `outbound_times`
    LOADS = auto()  # stated nowhere: the loads themselves show whether it is in use


@dataclass(frozen=True)
class Option:
    """One row of the table.

    Attributes
    ----------
    name
        The argument of `Instance`, the key in a JSON file, and the role of a table's column. With
        hyphens for underscores it is also the flag.
    version
        The first format version of instances and results that can hold it.
    type, default
        The type of its value, and the value at which it is off.
    least, most, choices
        The limits of a whole number, or the words from which to choose.
    help
        What ``--help`` says of its flag. An option without it has no flag.
    outbound_only, needs_truck_handover
        Where a truck may have this option.
    engine_property
        What the table of engines calls the option, if not by its name. No engine runs on an
        instance with a property that the engine does not list.
    value_decides
        Whether the properties depend on the option's value, or on the objective, and not on the
        option being in use. `rules.engines.properties_of` must then derive them.
    """

    name: str
    scope: Scope
    version: int
    type: type = int
    default: Any = None
    least: int = 0
    most: int = limits.HORIZON
    choices: tuple[str, ...] = ()
    help: str = ""
    outbound_only: bool = False
    needs_truck_handover: bool = False
    engine_property: str = ""
    value_decides: bool = False


# Results list the options in use in this order.
_ROWS = (
    Option(
        "receiving_docks",
        Scope.SETTING,
        version=1,
        default=1,
        most=limits.DOCKS,
        help="The docks for inbound trucks.",
    ),
    Option(
        "shipping_docks",
        Scope.SETTING,
        version=1,
        default=1,
        most=limits.DOCKS,
        help="The docks for outbound trucks.",
    ),
    Option(
        "changeover_time",
        Scope.SETTING,
        version=1,
        default=75,
        most=limits.TIME,
        help="The least time between two trucks at a dock.",
    ),
    Option(
        "moving_time",
        Scope.SETTING,
        version=1,
        default=100,
        most=limits.TIME,
        help="The time that goods take to cross.",
    ),
    Option(
        "mixed_docks",
        Scope.TERMINAL,
        version=2,
        default=0,
        most=limits.DOCKS,
        help="Further docks, for trucks of either side.",
        value_decides=True,
    ),
    Option(
        "handover",
        Scope.TERMINAL,
        version=2,
        type=str,
        default="unit",
        choices=("unit", "truck"),
        help="With truck, outbound trucks dock once their feeders have left.",
        value_decides=True,
    ),
    Option(
        "objective",
        Scope.TERMINAL,
        version=2,
        type=str,
        default="makespan",
        choices=tuple(OBJECTIVES),
        help="What to minimise.",
        value_decides=True,
    ),
    Option("arrival", Scope.TRUCK, version=2, default=0, engine_property="arrivals"),
    Option("deadline", Scope.TRUCK, version=2, default=UNSET, engine_property="deadlines"),
    Option(
        "due",
        Scope.TRUCK,
        version=2,
        default=UNSET,
        least=-limits.TIME,
        outbound_only=True,
        value_decides=True,
    ),
    Option(
        "weight",
        Scope.TRUCK,
        version=2,
        default=1,
        most=limits.WEIGHT,
        outbound_only=True,
        value_decides=True,
    ),
    Option(
        "handling",
        Scope.TRUCK,
        version=2,
        default=LOAD,
        least=1,
        needs_truck_handover=True,
        engine_property="handling times",
    ),
    Option(
        "surplus",
        Scope.SITE,
        version=3,
        type=bool,
        default=False,
        help="Supply may exceed demand. The rest stays in storage.",
    ),
    Option("stock", Scope.SITE, version=3, type=dict),
    Option(
        "moving_times",
        Scope.SITE,
        version=3,
        type=tuple,
        help="A table of moving times, from each dock to each. For whole trucks.",
        engine_property="moving times by dock",
    ),
    Option("empty trucks", Scope.LOADS, version=3, type=bool, default=False),
    Option("docks", Scope.TRUCK, version=3, type=tuple, engine_property="allowed docks"),
)
TABLE = {option.name: option for option in _ROWS}
LATEST_VERSION = max(option.version for option in _ROWS)  # of the files of instances and results


def names_in(*scopes: Scope) -> tuple[str, ...]:
    """Return the names of the rows that have one of these scopes, in the table's order."""
    return tuple(name for name, option in TABLE.items() if option.scope in scopes)


def defaults_in(scope: Scope) -> dict[str, Any]:
    """Return the defaults of the rows that have this scope, by name."""
    return {name: TABLE[name].default for name in names_in(scope)}


DEFAULTS = defaults_in(Scope.SETTING)
SWITCHED_OFF = defaults_in(Scope.TERMINAL)
SINGLE_VALUED = names_in(Scope.SETTING, Scope.TERMINAL)  # all that is a single number or word
TRUCK_OPTIONS = names_in(Scope.TRUCK)


def help_of(name: str) -> str:
    """Return the help of a row's flag, with its choices and its default."""
    option = TABLE[name]
    sentences = [option.help]
    if option.choices:
        sentences.append(f"One of {', '.join(option.choices)}.")
    if name in SINGLE_VALUED:
        sentences.append(f"Default {option.default}.")
    return " ".join(sentences)


def as_flags(values: Mapping[str, object]) -> str:
    """Return settings as they would be typed on the command line."""
    words = []
    for key, value in values.items():
        words.append(f"--{key.replace('_', '-')}")
        if value is not True:
            words.append(str(value))
    return " ".join(words)


def version_for(names: list[str]) -> int:
    """Return the lowest format version that holds an instance with these options in use."""
    return max((TABLE[name].version for name in names), default=1)
