"""Pyomo formulations, their parts, and the retiming LP. Pyomo loads on first use."""

from typing import TYPE_CHECKING

from ..runtime.lazy import exports

if TYPE_CHECKING:
    from ..retiming.retime import retime
    from ..solver.methods.extended.api import solve_model
    from .extension.conclusion import ModelSolution
    from .extension.helpers import (
        Stay,
        at_most,
        if_then,
        level,
        lookup,
        no_overlap,
        require,
        stays,
        unit_time,
    )
    from .extension.scoring import Score, score
    from .files import export
    from .formulations import FORMULATIONS, build
else:
    __getattr__, __dir__ = exports(
        __name__,
        FORMULATIONS=".formulations",
        ModelSolution=".extension.conclusion",
        Score=".extension.scoring",
        build=".formulations",
        export=".files",
        retime="..retiming.retime",
        score=".extension.scoring",
        solve_model="..solver.methods.extended.api",
        **dict.fromkeys(
            (
                "Stay",
                "at_most",
                "if_then",
                "level",
                "lookup",
                "no_overlap",
                "require",
                "stays",
                "unit_time",
            ),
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
    "lookup",
    "no_overlap",
    "require",
    "retime",
    "score",
    "solve_model",
    "stays",
    "unit_time",
]
