"""The table of engines: which bound, tree, search or model is valid for which instance.

An instance has properties. An engine lists those that it obeys, and those that it may drop, which
leaves a bound. Any other property switches it off. So a new option needs no change here to be
safe: nothing runs on it, until an engine says that it can.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..instances.instance import options_of, serial_horizon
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

BY_UNIT, ROUTES = "unit handover", "choice of routes"  # those of the paper's problem
WHOLE, HANDLING, MIXED = "whole trucks", "handling times", "mixed docks"
ARRIVALS, DEADLINES = "arrivals", "deadlines"
DUE, SUM = "tardiness", "a sum objective"
SURPLUS, STOCK, EMPTY = "surplus", "stock", "empty trucks"
DOCKS, WAYS = "allowed docks", "moving times by dock"

MOST_PAIRS = 4_000_000  # beyond this, a table of all pairs of trucks takes too long to fill
MOST_TIME = 2**28  # where times are added in 32 bits

_OF_OPTION = {"handling": HANDLING, "arrival": ARRIVALS, "deadline": DEADLINES}
_OF_OPTION |= {"docks": DOCKS, "moving_times": WAYS}
_NAMED_BY_VALUE = {"handover", "mixed_docks", "objective", "due", "weight"}


def properties_of(instance: Instance) -> set[str]:
    """An option that has no name here is a property by its own."""
    options = set(options_of(instance)) - set(idle_options(instance)) - _NAMED_BY_VALUE
    holders, takers = (np.count_nonzero(s, axis=0) for s in (instance.supply, instance.demand))
    objectives = {"makespan": [], "max-tardiness": [DUE], "total-flow-time": [SUM]}
    objectives["total-tardiness"] = [DUE, SUM]
    holders = holders + (stock_of(instance) > 0)
    return {
        *(_OF_OPTION.get(option, option) for option in options),
        *objectives.get(instance.objective, [instance.objective]),
        {"unit": BY_UNIT, "truck": WHOLE}.get(instance.handover, instance.handover),
        *[ROUTES] * bool((np.minimum(holders, takers) > 1).any()),
        *[MIXED] * bool(dock_pools(instance)[2]),
    }


class Limit(NamedTuple):
    text: str  # for the manual
    holds: Callable[[Instance], object]


@dataclass(frozen=True)
class Engine:
    name: str
    kind: str
    obeys: tuple[str, ...]
    relaxes: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()
    yields_to: tuple[str, ...] = ()  # faster engines, where one of them runs and drops nothing
    kernels: tuple[str, ...] = ()


def _trucks(instance: Instance) -> int:
    return len(instance.supply) + len(instance.demand)


def _up_to(trucks: int) -> Limit:
    return Limit(f"up to {trucks:,} trucks", lambda i: _trucks(i) <= trucks)


_FEW_PAIRS = Limit(
    f"up to {MOST_PAIRS:,} pairs of trucks", lambda i: len(i.supply) * len(i.demand) <= MOST_PAIRS
)
_SHORT = Limit("times below 2²⁸", lambda i: serial_horizon(i) + i.changeover_time < MOST_TIME)
_LINKED = Limit(
    "half of all units have only one route",
    lambda i: 2 * necessary_flows(i).sum() >= i.supply.sum(),
)
_SEVERAL_DOCKS = Limit(
    "more than one dock a side, unless the chronological tree is off",
    lambda i: usable_docks(i) != (1, 1) or not runs("chronological tree", i),
)
_NOT_TINY = Limit(
    "from 24 trucks, if it drops anything", lambda i: _trucks(i) >= 24 or is_linked(i)
)
_FEW_CELLS = Limit(
    "up to 1,000,000 trucks × products", lambda i: i.supply.size + i.demand.size <= 1_000_000
)
_A_SUM = Limit("with a sum objective", lambda i: SUM in properties_of(i))
_NOT_PACKED = Limit(
    "with arrivals, or where `packing` is off",
    lambda i: ARRIVALS in properties_of(i) or not all_crosses(i),
)
_SOME_OPTION = Limit("with some option", lambda i: not is_plain(i))

# These are written out, so that a new property joins no list by itself.
_PAPERS = (BY_UNIT, ROUTES)
_FIXED_FLOWS = (WHOLE, HANDLING)
_WINDOWS = (ARRIVALS, DEADLINES)
_VERSION_2 = (*_PAPERS, *_FIXED_FLOWS, *_WINDOWS, MIXED, DUE, SUM)
_GOODS, _DOORS = (SURPLUS, STOCK, EMPTY), (DOCKS, WAYS)
_VERSION_3 = (*_VERSION_2, *_GOODS, *_DOORS)
_PRICING = ("lay_out", "climb", "exact", "find_splits", "separate", "keeps_starts", "exchange")
_ROUTING = ("passes_at", "exchange")

ENGINES = {
    engine.name: engine
    for engine in (
        Engine("workload", "bound", _FIXED_FLOWS, (*_PAPERS, *_WINDOWS, MIXED, *_DOORS)),
        Engine("packing", "bound", _FIXED_FLOWS, (*_PAPERS, *_WINDOWS, MIXED, *_DOORS)),
        Engine("starvation", "bound", _PAPERS, (WHOLE, *_WINDOWS, MIXED), (_FEW_PAIRS,)),
        Engine("windows", "bound", (*_VERSION_2, *_GOODS), _DOORS, (_SOME_OPTION,)),
        Engine("prices", "bound", (*_VERSION_2, *_GOODS), _DOORS,
               (_A_SUM, _up_to(2000), _FEW_CELLS), kernels=_PRICING),
        Engine("fixed-flow tree", "tree", _FIXED_FLOWS, (*_PAPERS, *_WINDOWS, MIXED),
               (_up_to(2000), _LINKED, _NOT_TINY),
               kernels=("branch_on_fixed_flows",)),
        Engine("sequence-pair tree", "tree", _PAPERS, limits=(_FEW_PAIRS, _SEVERAL_DOCKS),
               kernels=("branch_on_sequence_pairs", *_ROUTING)),
        Engine("chronological tree", "tree", _PAPERS, limits=(_up_to(400), _SHORT),
               kernels=("branch_chronologically", "branch_on_sequence_pairs", *_ROUTING)),
        Engine("event tree", "tree", _VERSION_3, limits=(_up_to(400),),
               yields_to=("chronological tree", "sequence-pair tree", "fixed-flow tree"),
               kernels=("branch_on_events", "explore_boxes", "exchange")),
        Engine("release-date tree", "tree", (HANDLING, ARRIVALS),
               (*_PAPERS, WHOLE, DEADLINES, MIXED, *_GOODS, *_DOORS), (_NOT_PACKED, _up_to(120)),
               kernels=("branch_on_release_dates",)),
        Engine("Lagrangian tree", "tree",
               (*_PAPERS, *_FIXED_FLOWS, *_WINDOWS, MIXED, DUE, *_GOODS), _DOORS,
               (_SOME_OPTION, _up_to(120), _FEW_CELLS), yields_to=("fixed-flow tree",),
               kernels=_PRICING),
        Engine("fixed-flow annealing", "search", _FIXED_FLOWS, limits=(_up_to(2000),),
               kernels=("anneal_links", "branch_on_fixed_flows")),
        Engine("priority-list annealing", "search", _VERSION_3, limits=(_SOME_OPTION,),
               yields_to=("fixed-flow annealing",),
               kernels=("anneal_order", "explore_boxes", "exchange")),
        Engine("dock-queue annealing", "search", (*_PAPERS, *_FIXED_FLOWS, *_WINDOWS, MIXED),
               yields_to=("fixed-flow annealing",),
               kernels=("anneal_deficits", "anneal_heads", "anneal_shortfall", *_ROUTING)),
        Engine("prices for a model", "other", (*_VERSION_2, *_GOODS), _DOORS, kernels=_PRICING),
        Engine("certificates", "other", (*_VERSION_2, *_GOODS, DOCKS), (WAYS,)),
        Engine("prices for a certificate", "other", (*_VERSION_2, *_GOODS, DOCKS), (WAYS,),
               (_up_to(2000), _FEW_CELLS), kernels=_PRICING[:5]),
        Engine("guided search", "other", _VERSION_3, kernels=("anneal_rules", "exchange")),
        Engine("first come", "other", _VERSION_3),
        Engine("retiming", "other", _VERSION_3, kernels=("explore_boxes", "exchange")),
        Engine("two sequences", "other", _VERSION_3, kernels=("route_once",)),
        Engine("MIP", "other", _VERSION_3),
        Engine("CP-SAT", "other", _VERSION_2),
    )
}  # fmt: skip


def runs(name: str, instance: Instance, ignoring: tuple[str, ...] = ()) -> bool:
    """Whether the engine is valid for the instance, and within its limits."""
    engine = ENGINES[name]
    if properties_of(instance) - {*engine.obeys, *engine.relaxes, *ignoring}:
        return False
    return all(limit.holds(instance) for limit in engine.limits)


def is_exact(name: str, instance: Instance) -> bool:
    """Whether the engine drops nothing of this instance."""
    return properties_of(instance) <= set(ENGINES[name].obeys)


def is_linked(instance: Instance) -> bool:
    """Whether links are the whole problem, as in the public benchmark."""
    return is_exact("fixed-flow tree", instance)


def engines_for(instance: Instance, kind: str) -> list[Engine]:
    able = [name for name, e in ENGINES.items() if e.kind == kind and runs(name, instance)]
    exact = {name for name in able if is_exact(name, instance)}
    return [ENGINES[name] for name in able if exact.isdisjoint(ENGINES[name].yields_to)]


def require(name: str, instance: Instance, user: str, ignoring: tuple[str, ...] = ()) -> None:
    """Refuse, in the name of the engine's user, a property that the engine does not list."""
    engine = ENGINES[name]
    if unknown := sorted(properties_of(instance) - {*engine.obeys, *engine.relaxes, *ignoring}):
        raise InputError(f"{user} cannot take {' or '.join(unknown)}.")
