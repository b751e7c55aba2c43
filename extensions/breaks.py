"""At some times no truck is at a dock."""

from typing import Any

from crossdock.extensions.data import pairs
from crossdock.models import no_overlap, stays


def breaks(model: Any, spans: list[tuple[int, int]]) -> None:
    """No stay overlaps any of these, each from one time until another."""
    for span in pairs(spans, "breaks", "[[720, 750]]"):
        for stay in stays(model):
            no_overlap(model, stay, span, name="breaks")


def extend(model: Any, data: Any) -> None:
    breaks(model, data["breaks"])
