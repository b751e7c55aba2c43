"""Pyomo formulations, their parts, and the retiming LP. Pyomo loads on first use."""

from typing import TYPE_CHECKING

from ..runtime.lazy import exports

if TYPE_CHECKING:
    from ..retiming.retime import retime
    from ..solver.methods.extended import solve_model
    from .extension.helpers import Stay, at_most, if_then, level, no_overlap, require, stays
    from .extension.scoring import Score, score
    from .extension.solving import ModelSolution
    from .files import export
    from .formulations import FORMULATIONS, build
else:
    __getattr__, __dir__ = exports(
        __name__,
        FORMULATIONS=".formulations",
        ModelSolution=".extension.solving",
        Score=".extension.scoring",
        build=".formulations",
        export=".files",
        retime="..retiming.retime",
        score=".extension.scoring",
        solve_model="..solver.methods.extended",
        **dict.fromkeys(
            ("Stay", "at_most", "if_then", "level", "no_overlap", "require", "stays"),
            ".extension.helpers",
        ),
    )

__all__ = [
    "FORMULATIONS",
    "ModelSolution",
    "Score",
    "Stay",
    "at_most",
    "build",
    "export",
    "if_then",
    "level",
    "no_overlap",
    "require",
    "retime",
    "score",
    "solve_model",
    "stays",
]
