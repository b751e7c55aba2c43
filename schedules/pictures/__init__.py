"""Pictures of a result. matplotlib loads only when one is drawn."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...instances import Instance
from ...runtime.errors import one_of
from ...runtime.output import PICTURES, PathLike
from ..checker import require_feasible
from ..objective import objective_value
from ..result import Result
from ..schedule import Schedule
from ..variants import undeclared_violations

KINDS = ("gantt", "flows", "convergence")
ENDINGS = PICTURES


def plot(
    instance: Instance,
    result: Result | Schedule,
    path: PathLike | None = None,
    kind: str = "gantt",
    *,
    ax: Any = None,
) -> Any:
    """Draw a result or a bare schedule, and return the matplotlib axes.

    Parameters
    ----------
    path
        A .png, .svg or .pdf file. With neither this nor `ax`, the picture is a new pyplot figure.
    kind
        ``"gantt"`` (the docks, and the stock in storage), ``"flows"`` (what passes between
        trucks) or ``"convergence"`` (value and bound over the run).
    ax
        Axes to draw on. A Gantt chart then has the docks alone.
    """
    one_of(kind, "picture", KINDS)
    if isinstance(result, Result):
        if undeclared_violations(instance, result):
            require_feasible(instance, result.schedule, result.method or "The result")
        result = replace(result, schedule=_between_served_trucks(result.schedule))
    else:
        require_feasible(instance, result, "The caller")
        result = _without_a_bound(instance, result)
    from . import canvas, charts

    return canvas.show(partial(charts.BY_KIND[kind], instance, result), path, ax)


def _between_served_trucks(schedule: Schedule) -> Schedule:
    """Return the schedule without the transfers of any truck that a variant leaves unserved."""
    sources = {None, *(visit.truck for visit in schedule.inbound)}
    targets = {visit.truck for visit in schedule.outbound}
    lots = [lot for lot in schedule.transfers if lot.inbound in sources and lot.outbound in targets]
    return Schedule(schedule.inbound, schedule.outbound, lots)


def _without_a_bound(instance: Instance, schedule: Schedule) -> Result:
    """Return a result that claims nothing but the schedule's value."""
    return Result(
        instance=instance.name,
        method="",
        schedule=schedule,
        lower_bound=0,
        objective=instance.objective,
        objective_value=objective_value(instance, schedule),
    )
