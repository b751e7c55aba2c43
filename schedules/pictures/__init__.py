"""Pictures of a result. matplotlib loads only when one is drawn."""

from ...instances import Instance
from ...runtime.errors import one_of
from ...runtime.output import PICTURES, PathLike
from ..checker import require_feasible
from ..result import Result

KINDS = ("gantt", "flows", "convergence")
ENDINGS = PICTURES


def plot(instance: Instance, result: Result, path: PathLike, kind: str = "gantt") -> None:
    """Draw a result as a .png, .svg or .pdf file.

    Parameters
    ----------
    kind
        ``"gantt"`` (the docks, and the stock in storage), ``"flows"`` (what passes between
        trucks) or ``"convergence"`` (value and bound over the run).
    """
    one_of(kind, "picture", KINDS)
    require_feasible(instance, result.schedule, result.method or "The result")
    from . import canvas, charts

    canvas.save(lambda: charts.BY_KIND[kind](instance, result), path)
