"""Truck scheduling at a cross-dock with several docks.

The names here are the most used. Each loads on first use, and the packages have the rest.
"""

from typing import TYPE_CHECKING

from .runtime.lazy import exports

if TYPE_CHECKING:
    from .heuristics import evaluator
    from .instances import Instance, read, write
    from .runtime.version import __version__
    from .schedules import plot
    from .solver import ProgressLine, bound, certify, complete, front, solve
    from .validation import counterexample, formulations, replay, validate
else:
    __getattr__, __dir__ = exports(
        __name__,
        **dict.fromkeys(("Instance", "read", "write"), ".instances"),
        **dict.fromkeys(
            ("ProgressLine", "bound", "certify", "complete", "front", "solve"), ".solver"
        ),
        **dict.fromkeys(("counterexample", "formulations", "replay", "validate"), ".validation"),
        evaluator=".heuristics",
        plot=".schedules",
        __version__=".runtime.version",
    )

__all__ = [
    "Instance",
    "ProgressLine",
    "__version__",
    "bound",
    "certify",
    "complete",
    "counterexample",
    "evaluator",
    "formulations",
    "front",
    "plot",
    "read",
    "replay",
    "solve",
    "validate",
    "write",
]
