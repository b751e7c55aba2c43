"""Routing rules, the hybrid GA and other searches. numba loads on first use."""

from typing import TYPE_CHECKING

from ..runtime.lazy import exports
from .genetic.settings import GASettings

if TYPE_CHECKING:
    from .genetic.routing.decoding import route
    from .genetic.routing.evaluation import Evaluator, evaluator
else:
    __getattr__, __dir__ = exports(
        __name__,
        route=".genetic.routing.decoding",
        **dict.fromkeys(("Evaluator", "evaluator"), ".genetic.routing.evaluation"),
    )

__all__ = ["Evaluator", "GASettings", "evaluator", "route"]
