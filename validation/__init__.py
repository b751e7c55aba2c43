"""Heuristics, bounds, cuts and formulations against proven optima. Each name loads on first use."""

from typing import TYPE_CHECKING

from ..runtime.lazy import exports

if TYPE_CHECKING:
    from .counterexamples.api import counterexample
    from .counterexamples.outcome import Hunt
    from .deviations.api import validate
    from .deviations.bound_rows import BoundRow
    from .deviations.outcome import Validation
    from .deviations.reference import Reference
    from .deviations.samples import Row
    from .mips.comparison import FormulationRow, Formulations, formulations
    from .replays.api import replay
    from .replays.outcome import Replay, ReplayRow
    from .user_code.trial import Trial
else:
    __getattr__, __dir__ = exports(
        __name__,
        BoundRow=".deviations.bound_rows",
        Hunt=".counterexamples.outcome",
        Reference=".deviations.reference",
        Row=".deviations.samples",
        Trial=".user_code.trial",
        Validation=".deviations.outcome",
        counterexample=".counterexamples.api",
        replay=".replays.api",
        validate=".deviations.api",
        **dict.fromkeys(("Replay", "ReplayRow"), ".replays.outcome"),
        **dict.fromkeys(("FormulationRow", "Formulations", "formulations"), ".mips.comparison"),
    )

__all__ = [
    "BoundRow",
    "FormulationRow",
    "Formulations",
    "Hunt",
    "Reference",
    "Replay",
    "ReplayRow",
    "Row",
    "Trial",
    "Validation",
    "counterexample",
    "formulations",
    "replay",
    "validate",
]
