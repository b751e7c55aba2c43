"""Tiny random instances, as a strategy of Hypothesis.

An instance is drawn as a list of lots, each of some units of one product from one inbound truck to
one outbound truck. So supply always meets demand, and leaving out any lot gives a smaller instance.
The lots only add up to the loads: a schedule may route the goods in any other way.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st

from ...instances import Instance
from ...instances.instance import options_of
from ...instances.objectives import OBJECTIVES
from ...instances.options import TABLE
from ...runtime.errors import InputError

_MOST_DOCKS = 3
_MOST_WEIGHT = 4
_DRAWN_OPTIONS = {
    *("mixed_docks", "handover", "objective", "surplus", "stock", "moving_times", "empty trucks"),
    *("arrival", "deadline", "due", "weight", "handling", "docks"),
}


class Size(NamedTuple):
    """The most that an instance may have of each thing. `units` bounds a lot, and each time."""

    inbound: int
    outbound: int
    products: int
    lots: int
    units: int


class Lot(NamedTuple):
    """Some units of a product that one truck brings and another needs."""

    inbound: int
    outbound: int
    product: int
    units: int


@dataclass(frozen=True)
class Family:
    """The kind of instance that a claim is about.

    Attributes
    ----------
    options
        The names of the options that may be drawn.
    fixed
        Arguments of `Instance` that are not drawn, such as the objective.
    """

    options: frozenset[str] = frozenset()
    fixed: Mapping[str, Any] = field(default_factory=dict)


def family_like(like: Instance | None, fixed: Mapping[str, Any]) -> Family:
    """Return the family with an instance's options and objective, apart from what is fixed."""
    options = set(options_of(like)) if like else set()
    unknown = sorted(options - _DRAWN_OPTIONS)
    if unknown:
        raise InputError(f"No instances can be drawn with the option {unknown[0]}.")
    settings = {"handover": like.handover, "objective": like.objective} if like else {}
    settings.update(fixed)
    if settings.get("handover") != "truck":
        options -= {"empty trucks", *(name for name in TABLE if TABLE[name].needs_truck_handover)}
    if "moving_time" in settings:
        options.discard("moving_times")
    example: dict[str, Any] = {"outbound_times": {"O1": {"due": 0}}, **settings}
    checked = Instance([[1]], [[1]], **example)  # this refuses a bad setting
    objective = OBJECTIVES[checked.objective]
    options.discard("due")
    if objective.target == "due":
        options.add("due")
    if not objective.is_sum:
        options.discard("weight")
    return Family(frozenset(options), settings)


@st.composite
def instances(draw: st.DrawFn, family: Family, size: Size) -> Instance:
    """Draw an instance of the family. What is drawn first is shrunk first."""
    lot = st.builds(
        Lot,
        st.integers(0, size.inbound - 1),
        st.integers(0, size.outbound - 1),
        st.integers(0, size.products - 1),
        st.integers(1, size.units),
    )
    supply, demand = _loads(draw(st.lists(lot, min_size=1, max_size=size.lots)))
    arguments: dict[str, Any] = {"supply": supply, "demand": demand, "name": "counterexample"}
    arguments.update(_terminal(draw, family, size))
    if family.options:
        arguments.update(_site(draw, family, size, arguments))
        for side in ("inbound", "outbound"):
            arguments[f"{side}_times"] = _truck_options(draw, family, size, side, arguments)
    return Instance(**arguments)


def _loads(lots: list[Lot]) -> tuple[Any, Any]:
    """Return the supply and the demand of these lots. A truck or product in none is left out."""
    inbound, outbound, products, units = np.array(lots).T
    _, columns = np.unique(products, return_inverse=True)
    tables = []
    for trucks in (inbound, outbound):
        _, rows = np.unique(trucks, return_inverse=True)
        table = np.zeros((rows.max() + 1, columns.max() + 1), int)
        np.add.at(table, (rows, columns), units)
        tables.append(table)
    supply, demand = tables
    return supply, demand


def _terminal(draw: st.DrawFn, family: Family, size: Size) -> dict[str, Any]:
    """Draw the docks, the changeover time and the moving time, unless they are fixed."""
    settings = dict(family.fixed)
    if "mixed_docks" in family.options and "mixed_docks" not in settings:
        settings["mixed_docks"] = draw(st.integers(0, _MOST_DOCKS - 1))
    least_docks = 0 if settings.get("mixed_docks") else 1
    for name in ("receiving_docks", "shipping_docks"):
        if name not in settings:
            settings[name] = draw(st.integers(least_docks, _MOST_DOCKS - 1 + least_docks))
    for name in ("changeover_time", "moving_time"):
        if name not in settings:
            settings[name] = draw(st.integers(0, size.units))
    return settings


def _docks_of(side: str, arguments: Mapping[str, Any]) -> int:
    """Return the number of docks that a side's trucks can use."""
    own = arguments["receiving_docks" if side == "inbound" else "shipping_docks"]
    return int(own + arguments.get("mixed_docks", 0))


def _site(
    draw: st.DrawFn, family: Family, size: Size, arguments: Mapping[str, Any]
) -> dict[str, Any]:
    """Draw a surplus, stock, empty trucks and moving times by dock. Return what has changed."""
    supply = arguments["supply"].copy()
    demand = arguments["demand"].copy()
    changes: dict[str, Any] = {}
    few_units = st.integers(0, size.units)
    if "surplus" in family.options:
        supply[draw(st.integers(0, len(supply) - 1)), 0] += draw(few_units)
        changes["surplus"] = True
    if "stock" in family.options:
        stock = draw(few_units)
        demand[draw(st.integers(0, len(demand) - 1)), 0] += draw(st.integers(0, stock))
        changes["stock"] = {"P1": stock}
    if "empty trucks" in family.options:
        supply = np.pad(supply, [(0, draw(st.integers(0, 1))), (0, 0)])
        demand = np.pad(demand, [(0, draw(st.integers(0, 1))), (0, 0)])
    if "moving_times" in family.options:
        least = arguments["moving_time"]
        extra = np.array(
            [
                [draw(few_units) for _ in range(_docks_of("outbound", arguments))]
                for _ in range(_docks_of("inbound", arguments))
            ]
        )
        changes["moving_times"] = least + extra - extra.min()
    return {"supply": supply, "demand": demand, **changes}


def _truck_options(
    draw: st.DrawFn, family: Family, size: Size, side: str, arguments: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Draw the options of one side's trucks. Each shrinks towards its default, or else to 0."""
    loads = arguments["supply" if side == "inbound" else "demand"].sum(axis=1).tolist()
    day = 4 * size.units + arguments["changeover_time"] + arguments["moving_time"]
    strategies: dict[str, st.SearchStrategy[Any]] = {
        "arrival": st.integers(0, day // 2),
        "deadline": st.none() | st.integers(1, 2 * day),
        "due": st.integers(0, day),
        "weight": st.integers(1, _MOST_WEIGHT),
        "handling": st.none() | st.integers(1, 2 * size.units),
        "docks": st.none() | st.lists(st.integers(1, _docks_of(side, arguments)), min_size=1),
    }
    times = {}
    for number, load in enumerate(loads, 1):
        own = {}
        for name, strategy in strategies.items():
            if name in family.options and (side == "outbound" or not TABLE[name].outbound_only):
                own[name] = draw(strategy)
        if not load and own.get("handling") is None:
            own["handling"] = 1
        times[f"{side[0].upper()}{number}"] = own
    return times
