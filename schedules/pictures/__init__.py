"""Pictures of a result. matplotlib loads only when one is drawn."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...instances import Instance
from ...runtime.errors import InputError, one_of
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
    result: Result | Schedule | Sequence[Result | Schedule],
    path: PathLike | None = None,
    kind: str = "gantt",
    *,
    ax: Any = None,
) -> Any:
    """Draw a result or a bare schedule, and return the matplotlib axes.

    Parameters
    ----------
    result
        One, or a list of two. Two are drawn above each other on one axis of time, with arrows
        for the goods that each truck waited for.
    path
        A .png, .svg or .pdf file. With neither this nor `ax`, the picture is a new pyplot figure.
    kind
        ``"gantt"`` (the docks, and the stock in storage), ``"flows"`` (what passes between
        trucks) or ``"convergence"`` (value and bound over the run).
    ax
        Axes to draw on. A Gantt chart then has the docks alone.
    """
    one_of(kind, "picture", KINDS)
    given = result if isinstance(result, list | tuple) else [result]
    results = [_drawable(instance, each) for each in given]
    from . import canvas, charts, comparison

    if len(results) == 1:
        return canvas.show(partial(charts.BY_KIND[kind], instance, results[0]), path, ax)
    if len(results) != 2 or kind != "gantt" or ax is not None:
        raise InputError("Give one result, or two for a Gantt chart in a figure of its own.")
    return canvas.show(lambda _: comparison.compared(instance, results), path, None)


def _drawable(instance: Instance, result: Any) -> Result:
    """Check a result or a schedule, and return it as a result that can be drawn."""
    if not isinstance(result, Result):
        require_feasible(instance, result, "The caller")
        return _without_a_bound(instance, result)
    if undeclared_violations(instance, result):
        require_feasible(instance, result.schedule, result.method or "The result")
    return replace(result, schedule=_between_served_trucks(result.schedule))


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
