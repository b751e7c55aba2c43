"""Pictures of a result. matplotlib loads only when one is drawn."""

from functools import partial
from typing import Any

from ...instances import Instance
from ...runtime.errors import one_of
from ...runtime.output import PICTURES, PathLike
from ..checker import require_feasible
from ..result import Result

KINDS = ("gantt", "flows", "convergence")
ENDINGS = PICTURES


def plot(
    instance: Instance,
    result: Result,
    path: PathLike | None = None,
    kind: str = "gantt",
    *,
    ax: Any = None,
) -> Any:
    """Draw a result, and return the matplotlib axes.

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
    require_feasible(instance, result.schedule, result.method or "The result")
    from . import canvas, charts

    return canvas.show(partial(charts.BY_KIND[kind], instance, result), path, ax)
