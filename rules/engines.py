"""The table of engines: which bound, tree, search or model is valid for which instance.

An instance has *properties*, such as arrivals or a sum objective. An engine lists those that it
obeys, and those that it may drop, which leaves a lower bound. Any other property switches it off.
So a new option needs no change here to be safe: nothing runs on it until an engine says that it
can.

The trees and searches import this table, so the functions that build them stand in
`bounds/branching/catalogue.py` and `heuristics/annealing/catalogue.py`, under the same names.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import options_of, serial_horizon
from ..instances.objectives import OBJECTIVES, SUM, TARDINESS
from ..instances.options import TABLE
from ..instances.queries import (
    all_crosses,
    dock_pools,
    idle_options,
    is_plain,
    necessary_flows,
    stock_of,
    usable_docks,
)
from ..runtime.errors import InputError

# `properties_of` derives these four properties from the instance's values.
UNIT_HANDOVER = "unit handover"
TRUCK_HANDOVER = "whole trucks"
ROUTES = "choice of routes"
MIXED_DOCKS = "mixed docks"

# These are named in the table of options.
HANDLING = TABLE["handling"].engine_property
ARRIVALS = TABLE["arrival"].engine_property
DEADLINES = TABLE["deadline"].engine_property
ALLOWED_DOCKS = TABLE["docks"].engine_property
MOVING_TIMES = TABLE["moving_times"].engine_property

MOST_PAIRS = 4_000_000  # beyond this, a table of all pairs of trucks takes too long to fill
MOST_TIME = 2**28  # where times are added in 32 bits


def properties_of(instance: Instance) -> set[str]:
    """Return all that an engine must obey, or be allowed to drop, to run on the instance."""
    properties = set(OBJECTIVES[instance.objective].engine_properties)
    idle = idle_options(instance)
    for name in options_of(instance):
        if name not in idle and not TABLE[name].value_decides:
            properties.add(TABLE[name].engine_property or name)
    handovers = {"unit": UNIT_HANDOVER, "truck": TRUCK_HANDOVER}
    properties.add(handovers.get(instance.handover, instance.handover))
    if _has_choice_of_routes(instance):
        properties.add(ROUTES)
    _, _, contested_docks = dock_pools(instance)
    if contested_docks:
        properties.add(MIXED_DOCKS)
    return properties


def _has_choice_of_routes(instance: Instance) -> bool:
    """Say whether some product has several sources, the stock included, and several takers."""
    sources = np.count_nonzero(instance.supply, axis=0) + (stock_of(instance) > 0)
    takers = np.count_nonzero(instance.demand, axis=0)
    return bool((np.minimum(sources, takers) > 1).any())


class Limit(NamedTuple):
    """A further condition on the instances of an engine, with its words for the manual."""

    text: str
    holds: Callable[[Instance], object]


@dataclass(frozen=True)
class Engine:
    """One row of the table.

    Attributes
    ----------
    kind
        "bound", "tree", "search" or "other". `auto` runs each valid tree and search, unless it
        yields to another.
    obeys, relaxes
        The properties that it takes into account, and those that it may drop.
    limits
        Further conditions on the instance, such as on its size.
    yields_to
        Faster engines. It stays off where one of them runs and drops nothing.
    kernels
        The names of its compiled functions, so that a first run can tell its progress.
    """

    name: str
    kind: str
    obeys: tuple[str, ...]
    relaxes: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()
    yields_to: tuple[str, ...] = ()
    kernels: tuple[str, ...] = ()


def _truck_count(instance: Instance) -> int:
    return len(instance.supply) + len(instance.demand)


def _up_to(trucks: int) -> Limit:
    return Limit(f"up to {trucks:,} trucks", lambda i: _truck_count(i) <= trucks)


_FEW_PAIRS = Limit(
    f"up to {MOST_PAIRS:,} pairs of trucks", lambda i: len(i.supply) * len(i.demand) <= MOST_PAIRS
)
_SHORT_TIMES = Limit("times below 2²⁸", lambda i: serial_horizon(i) + i.changeover_time < MOST_TIME)
_MOSTLY_FIXED_FLOWS = Limit(
    "half of all units have only one route",
    lambda i: 2 * necessary_flows(i).sum() >= i.supply.sum(),
)
_SOME_LINK = Limit("with some forced link", lambda i: necessary_flows(i).any())
_SEVERAL_DOCKS = Limit(
    "more than one dock a side, unless the chronological tree is off",
    lambda i: usable_docks(i) != (1, 1) or not runs("chronological tree", i),
)
_NOT_TINY = Limit(
    "from 24 trucks, if it drops anything",
    lambda i: _truck_count(i) >= 24 or is_fixed_flow_problem(i),
)
_FEW_CELLS = Limit(
    "up to 1,000,000 trucks × products", lambda i: i.supply.size + i.demand.size <= 1_000_000
)
_A_SUM = Limit("with a sum objective", lambda i: SUM in properties_of(i))
_BEYOND_PACKING = Limit(
    "with arrivals, or where `packing` is off",
    lambda i: ARRIVALS in properties_of(i) or not all_crosses(i),
)
_SOME_OPTION = Limit("with some option", lambda i: not is_plain(i))

# Groups of properties. They are written out, so that a new property joins none by itself.
_PAPER = (UNIT_HANDOVER, ROUTES)
_FIXED_FLOWS = (TRUCK_HANDOVER, HANDLING)
_WINDOWS = (ARRIVALS, DEADLINES)
_TIMING = (*_PAPER, *_FIXED_FLOWS, *_WINDOWS, MIXED_DOCKS)
_OBJECTIVES = (TARDINESS, SUM)
_GOODS = ("surplus", "stock", "empty trucks")
_UNLIKE_DOCKS = (ALLOWED_DOCKS, MOVING_TIMES)
_WITH_LIKE_DOCKS = (*_TIMING, *_OBJECTIVES, *_GOODS)
_ALL = (*_WITH_LIKE_DOCKS, *_UNLIKE_DOCKS)

_DUAL_KERNELS = ("lay_out", "ascend", "exact", "find_splits", "separate")
_LAGRANGIAN_KERNELS = (*_DUAL_KERNELS, "keeps_starts", "exchange")
_ROUTING_KERNELS = ("passes_at", "exchange")

_BOUNDS = (
    Engine(
        "workload",
        "bound",
        obeys=_FIXED_FLOWS,
        relaxes=(*_PAPER, *_WINDOWS, MIXED_DOCKS, *_UNLIKE_DOCKS),
    ),
    Engine(
        "packing",
        "bound",
        obeys=_FIXED_FLOWS,
        relaxes=(*_PAPER, *_WINDOWS, MIXED_DOCKS, *_UNLIKE_DOCKS),
    ),
    Engine(
        "starvation",
        "bound",
        obeys=_PAPER,
        relaxes=(TRUCK_HANDOVER, *_WINDOWS, MIXED_DOCKS),
        limits=(_FEW_PAIRS,),
    ),
    Engine(
        "windows", "bound", obeys=_WITH_LIKE_DOCKS, relaxes=_UNLIKE_DOCKS, limits=(_SOME_OPTION,)
    ),
    Engine(
        "union",
        "bound",
        obeys=(*_FIXED_FLOWS, *_GOODS),
        relaxes=(*_PAPER, *_WINDOWS, MIXED_DOCKS, *_UNLIKE_DOCKS),
        limits=(_up_to(2000), _SHORT_TIMES, _SOME_LINK),
        kernels=("search_bicliques",),
    ),
    Engine(
        "prices",
        "bound",
        obeys=_WITH_LIKE_DOCKS,
        relaxes=_UNLIKE_DOCKS,
        limits=(_A_SUM, _up_to(2000), _FEW_CELLS),
        kernels=_LAGRANGIAN_KERNELS,
    ),
)
_TREES = (
    Engine(
        "fixed-flow tree",
        "tree",
        obeys=_FIXED_FLOWS,
        relaxes=(*_PAPER, *_WINDOWS, MIXED_DOCKS),
        limits=(_up_to(2000), _SHORT_TIMES, _MOSTLY_FIXED_FLOWS, _NOT_TINY),
        kernels=("branch_on_fixed_flows",),
    ),
    Engine(
        "sequence-pair tree",
        "tree",
        obeys=_PAPER,
        limits=(_FEW_PAIRS, _SEVERAL_DOCKS),
        kernels=("branch_on_sequence_pairs", *_ROUTING_KERNELS),
    ),
    Engine(
        "chronological tree",
        "tree",
        obeys=_PAPER,
        limits=(_up_to(400), _SHORT_TIMES),
        kernels=("branch_chronologically", "rehash", "branch_on_sequence_pairs", *_ROUTING_KERNELS),
    ),
    Engine(
        "event tree",
        "tree",
        obeys=_ALL,
        limits=(_up_to(400),),
        yields_to=("chronological tree", "sequence-pair tree", "fixed-flow tree"),
        kernels=("branch_on_events", "rehash", "explore_boxes", "exchange"),
    ),
    Engine(
        "release-date tree",
        "tree",
        obeys=(HANDLING, ARRIVALS),
        relaxes=(*_PAPER, TRUCK_HANDOVER, DEADLINES, MIXED_DOCKS, *_GOODS, *_UNLIKE_DOCKS),
        limits=(_BEYOND_PACKING, _up_to(120)),
        kernels=("branch_on_release_dates",),
    ),
    Engine(
        "Lagrangian tree",
        "tree",
        obeys=(*_TIMING, TARDINESS, *_GOODS),
        relaxes=_UNLIKE_DOCKS,
        limits=(_SOME_OPTION, _up_to(120), _FEW_CELLS),
        yields_to=("fixed-flow tree",),
        kernels=_LAGRANGIAN_KERNELS,
    ),
)
_SEARCHES = (
    Engine(
        "fixed-flow annealing",
        "search",
        obeys=_FIXED_FLOWS,
        limits=(_up_to(2000),),
        kernels=("anneal_links",),
    ),
    Engine(
        "priority-list annealing",
        "search",
        obeys=_ALL,
        limits=(_SOME_OPTION,),
        yields_to=("fixed-flow annealing",),
        kernels=("anneal_order", "exchange"),
    ),
    Engine(
        "dock-queue annealing",
        "search",
        obeys=_TIMING,
        yields_to=("fixed-flow annealing",),
        kernels=("anneal_deficits", "anneal_heads", "anneal_shortfall", *_ROUTING_KERNELS),
    ),
)
_FOR_EXTENDED_MODELS = (
    Engine(
        "prices for a model",
        "other",
        obeys=_WITH_LIKE_DOCKS,
        relaxes=_UNLIKE_DOCKS,
        kernels=_LAGRANGIAN_KERNELS,
    ),
    Engine("guided search", "other", obeys=_ALL, kernels=("anneal_rules", "exchange")),
    Engine("time-indexed LP", "other", obeys=_WITH_LIKE_DOCKS, relaxes=_UNLIKE_DOCKS),
    Engine("closing horizon", "other", obeys=_ALL),
    Engine("safe cuts", "other", obeys=_ALL),
    Engine("energy bound", "other", obeys=(*_TIMING, *_GOODS), relaxes=_UNLIKE_DOCKS),
)
_OTHERS = (
    Engine(
        "certificates", "other", obeys=(*_WITH_LIKE_DOCKS, ALLOWED_DOCKS), relaxes=(MOVING_TIMES,)
    ),
    Engine(
        "prices for a certificate",
        "other",
        obeys=(*_WITH_LIKE_DOCKS, ALLOWED_DOCKS),
        relaxes=(MOVING_TIMES,),
        limits=(_up_to(2000), _FEW_CELLS),
        kernels=_DUAL_KERNELS,
    ),
    Engine("first come", "other", obeys=_ALL),
    Engine("retiming", "other", obeys=_ALL, kernels=("explore_boxes", "exchange")),
    Engine("timetables", "other", obeys=_ALL),
    Engine("replay", "other", obeys=_ALL, kernels=("longest_paths",)),
    Engine("two sequences", "other", obeys=_ALL, kernels=("route_once",)),
    Engine("MIP", "other", obeys=_ALL),
    Engine("CP-SAT", "other", obeys=(*_TIMING, *_OBJECTIVES)),
)
ENGINES = {
    engine.name: engine
    for engine in (*_BOUNDS, *_TREES, *_SEARCHES, *_FOR_EXTENDED_MODELS, *_OTHERS)
}


def _unlisted(name: str, instance: Instance, ignoring: tuple[str, ...]) -> set[str]:
    """Return the instance's properties that the engine neither obeys nor may drop."""
    engine = ENGINES[name]
    return properties_of(instance) - {*engine.obeys, *engine.relaxes, *ignoring}


def runs(name: str, instance: Instance, ignoring: tuple[str, ...] = ()) -> bool:
    """Say whether the engine is valid for the instance, and within its limits.

    The properties in `ignoring` do not count, for a caller that does not depend on them.
    """
    if _unlisted(name, instance, ignoring):
        return False
    return all(limit.holds(instance) for limit in ENGINES[name].limits)


def is_exact(name: str, instance: Instance) -> bool:
    """Say whether the engine drops nothing of this instance."""
    return properties_of(instance) <= set(ENGINES[name].obeys)


def is_fixed_flow_problem(instance: Instance) -> bool:
    """Return whether the instance is the problem of the public benchmark.

    That has truck handover, one route for every unit, the makespan as its objective, and no other
    option but handling times.
    """
    return is_exact("fixed-flow tree", instance)


def engines_for(instance: Instance, kind: str) -> list[Engine]:
    """Return the engines of a kind that run on the instance, less those that yield to another."""
    valid = [each for each in ENGINES.values() if each.kind == kind and runs(each.name, instance)]
    exact = {each.name for each in valid if is_exact(each.name, instance)}
    return [each for each in valid if exact.isdisjoint(each.yields_to)]


def require(name: str, instance: Instance, subject: str, ignoring: tuple[str, ...] = ()) -> None:
    """Refuse a property that the engine does not list. `subject` begins the message."""
    unlisted = sorted(_unlisted(name, instance, ignoring))
    if unlisted:
        raise InputError(f"{subject} cannot take {' or '.join(unlisted)}.")
