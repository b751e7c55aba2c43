"""The MIP formulations. Each is a short list of parts, which add constraints to one skeleton.

`yu` is our reconstruction of the big-M model that the paper takes from Yu. On several docks it is a
relaxation, as a truck may there hand over goods faster than it can unload them. `tight` adds valid
inequalities, and is a relaxation too. `exact` follows the goods through time, so its optimum is
the problem's. docs/model.md has the equations and the sources.
"""

import logging
from collections.abc import Iterable
from types import MappingProxyType

import pyomo.environ as pyo

from ..instances import Instance
from ..instances.queries import route_count
from ..rules.engines import require
from ..runtime.budget import Budget
from ..runtime.errors import InputError, one_of
from . import handover, options, parts
from .extension.audit import apply
from .parts import Part
from .skeleton import skeleton
from .solvers.matrix import Model

log = logging.getLogger("crossdock")

_YU = (
    parts.supply_balance,
    parts.demand_balance,
    parts.flow_needs_link,
    parts.inbound_assignment,
    parts.outbound_assignment,
    parts.inbound_changeover,
    parts.outbound_changeover,
    parts.loading_time,
    parts.transfer_time,
    parts.last_departure,
    *options.PARTS,
)
_ENDS = (parts.earliest_departure, parts.last_unit)
HANDOVER = (
    handover.handover_events,
    handover.handover_split,
    handover.unloading_pace,
    handover.loading_pace,
)

FORMULATIONS = MappingProxyType(
    {
        "yu": _YU,
        "tight": (*_YU, *_ENDS, parts.later_feeders, parts.earlier_receivers),
        "exact": (*_YU, *_ENDS, *HANDOVER),
    }
)

# These could cut off the optimum of a changed problem, so `build` leaves them out.
_UNCHANGED_ONLY = {
    "yu": (parts.shipping_workload, parts.dock_symmetry),
    "tight": (parts.dock_workload, parts.dock_symmetry),
    "exact": (parts.dock_workload, parts.dock_symmetry),
}

MOST_SIZE = 300_000  # variables and constraints together


def build(instance: Instance, formulation: str | Iterable[Part] = "exact") -> Model:
    """Return a plain Pyomo model of the instance, which is safe to change.

    It has no symmetry breaking, bound or starting solution, since those assume that
    nothing is changed. `solve_model` solves it, and finds a horizon that fits the changes.

    Parameters
    ----------
    formulation
        ``"yu"``, ``"tight"`` or ``"exact"``, or a list of parts like those in `FORMULATIONS`.
        A part is a function that adds constraints to a model.

    Raises
    ------
    InputError
        If the model would be too large to build.
    """
    if isinstance(formulation, str):
        formulation = FORMULATIONS[one_of(formulation, "formulation", FORMULATIONS)]
    chosen = tuple(formulation)
    missing = options.left_out(instance, chosen)
    if missing:
        log.warning("This instance's options need %s, which the parts lack.", ", ".join(missing))
    model = _assemble(instance, chosen, Budget())
    # From now on, note whether the user's code reads the horizon or the big-M as a plain number.
    model.crossdock_origin.watch.is_on = True
    return model


def build_base(instance: Instance, formulation: str, horizon: int, budget: Budget) -> Model:
    """Return the model of the unchanged problem, given a time by which some optimum ends."""
    chosen = (*FORMULATIONS[formulation], *_UNCHANGED_ONLY[formulation])
    model = _assemble(instance, chosen, budget)
    model.horizon = horizon
    return model


def set_lower_bound(model: Model, bound: int) -> None:
    """Tell the model a proven bound on its objective."""
    if model.instance.objective == "makespan":
        model.makespan.setlb(bound)
    elif bound:
        model.known_bound = pyo.Constraint(expr=model.objective.expr >= bound)


def check_size(instance: Instance, chosen: tuple[Part, ...]) -> None:
    """Refuse a model that would take minutes and gigabytes to build, and never be solved."""
    inbound = len(instance.supply)
    outbound = len(instance.demand)
    routes = route_count(instance)
    pairs = min(routes, inbound * outbound)
    size = routes + 4 * pairs
    size += inbound**2 * instance.receiving_docks + outbound**2 * instance.shipping_docks
    size += (inbound + outbound) ** 2 * instance.mixed_docks
    size += pairs * len(instance.moving_times or ())
    by_unit = instance.handover == "unit"
    if by_unit and parts.later_feeders in chosen:
        size += 2 * pairs * (inbound + outbound)
    if by_unit and handover.handover_split in chosen:
        size += (pairs + 7 * (inbound + outbound)) * (inbound + outbound)
    if size > MOST_SIZE:
        raise InputError(
            f"The MIP of {instance.name} would have about {size:,} variables and constraints, and "
            f"the limit is {MOST_SIZE:,}. Use --method auto for a schedule, and "
            "'crossdock bound' for a lower bound."
        )


def _assemble(instance: Instance, chosen: tuple[Part, ...], budget: Budget) -> Model:
    """Return a skeleton with these parts. Any not in `FORMULATIONS` counts as an extension."""
    require("MIP", instance, "The MIP")
    check_size(instance, chosen)
    model = skeleton(instance)
    for part in chosen:
        budget.check()
        if any(part in ours for ours in FORMULATIONS.values()):
            model.crossdock_origin.add_part(model, part)
        else:
            apply(part, model)
    return model
