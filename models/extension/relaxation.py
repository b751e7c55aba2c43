"""An instance that relaxes a changed model, so that all our bounds hold for the model too.

If every rule of the instance still stands, each solution is a schedule of the instance that has
the least of every assigned time and demand. The user's limits on single times add arrivals and
deadlines to that instance.
"""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...instances import Instance
from ...instances.objectives import OBJECTIVES
from ...instances.queries import times_of
from ...runtime.errors import InputError
from ..solvers.matrix import Model, bounds_of, linear_form
from .changes import Changes
from .expressions import depends
from .ranges import Range

_NOISE = 1e-4
_Times = dict[str, dict[str, dict[str, Any]]]  # `inbound_times` and `outbound_times`, by that name


def relaxed_instance(model: Model, changes: Changes) -> Instance | None:
    """Return the instance with the least of every assigned number, or None if there is none.

    Under unit handover a truck's handling is its load, which no assignment can go below. There a
    truck cannot be empty, so no instance stands for demand that need not be met.
    """
    instance: Instance = model.instance
    assignments = changes.assignments
    if not changes.keeps_rules or (assignments.demands and instance.handover == "unit"):
        return None
    if not assignments.names:
        return instance

    settings: dict[str, Any] = {"changeover_time": assignments.shortest_changeover}
    if assignments.moving_times:
        moving_times = [quantity.least for quantity in assignments.moving_times.values()]
        if len(moving_times) < len(model.pairs):
            moving_times.append(instance.moving_time)
        settings["moving_time"] = min(moving_times)
    if instance.handover == "truck":
        times = _copy_of_times(instance)
        for (_, _, options), handling in zip(_trucks_in(times), assignments.handling, strict=True):
            options["handling"] = handling.least
        settings.update(times)
    if assignments.demands:
        demand = instance.demand.copy()
        for (truck, product), quantity in assignments.demands.items():
            demand[truck - len(instance.supply), product] = quantity.least
        settings.update(demand=demand, surplus=True)
    try:
        return instance.replace(**settings)
    except InputError:  # such as a handling time of 0
        return None


def with_windows(
    instance: Instance, model: Model, changes: Changes, horizon: int | None
) -> Instance:
    """Return the instance with the arrivals and deadlines that limits on single times imply.

    A truck that may not leave before some time can as well dock only its least stay before that.
    """
    windows: dict[int, Range] = defaultdict(lambda: Range(0, math.inf))
    for variable, (least, most) in _limits(model, changes):
        known = windows[id(variable)]
        windows[id(variable)] = Range(max(known.least, least), min(known.most, most))
    last_departure = min(windows[id(model.makespan)].most, horizon or math.inf)

    times = _copy_of_times(instance)
    stays = times_of(instance).handling.tolist()
    for (side, truck, options), stay in zip(_trucks_in(times), stays, strict=True):
        arrival, latest_start = windows[id(model.component(f"{side}_start")[truck])]
        deadline = latest_start + stay
        if side == "outbound":
            departure = windows[id(model.departure[truck])]
            arrival = max(arrival, departure.least - stay)
            deadline = min(departure.most, last_departure)
        # Flow times count from the arrival, which must therefore stay as it is.
        if side == "inbound" or OBJECTIVES[instance.objective].target != "arrival":
            options["arrival"] = max(options.get("arrival", 0), math.ceil(arrival - _NOISE))
        if deadline < options.get("deadline", math.inf):
            options["deadline"] = math.floor(deadline + _NOISE)
    with contextlib.suppress(InputError):  # the times may lie beyond an instance's limits
        instance = instance.replace(**times)
    return instance


def _copy_of_times(instance: Instance) -> _Times:
    """Return the options of every truck, as arguments of `Instance.replace` that may be changed."""
    times: _Times = {}
    for side in ("inbound", "outbound"):
        stated = getattr(instance, f"{side}_times")
        trucks = getattr(instance, f"{side}_trucks")
        times[f"{side}_times"] = {truck: dict(stated.get(truck, {})) for truck in trucks}
    return times


def _trucks_in(times: _Times) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield each truck's side, name and options, inbound trucks first."""
    for side in ("inbound", "outbound"):
        for truck, options in times[f"{side}_times"].items():
            yield side, truck, options


def _limits(model: Model, changes: Changes) -> Iterator[tuple[Any, Range]]:
    """Yield what bounds and rows say of single variables, unless it may move with the horizon."""

    def moves(*expressions: object) -> bool:
        parameters = model.horizon, model.crossdock_headroom
        return any(depends(each, parameter) for each in expressions for parameter in parameters)

    frozen = set(map(id, changes.frozen.suspects if changes.frozen else ()))
    for variable in changes.limited:
        if id(variable) in frozen:
            continue
        if variable.fixed:
            yield variable, Range(variable.value, variable.value)
        elif not moves(variable.lower, variable.upper):
            yield variable, Range(*bounds_of(variable))
    for row in changes.rows:
        form = None if id(row) in frozen else linear_form(row)
        if form is None or len(form.variables) != 1 or form.lower > form.upper or moves(row.expr):
            continue
        sides = (form.lower - form.constant, form.upper - form.constant)
        least, most = sorted(side / form.coefficients[0] for side in sides)
        if least < math.inf and most > -math.inf:
            yield form.variables[0], Range(least, most)
