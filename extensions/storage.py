"""The terminal has room for only so many units."""

from typing import Any

from crossdock.models import level, stays


def storage(model: Any, room: int) -> None:
    """Hold at most `room` units, each from its inbound truck's start to its outbound one's end."""
    taken = [(stay.start, stay.load) for stay in stays(model, "inbound")]
    freed = [(stay.end, -stay.units) for stay in stays(model, "outbound")]
    stocked = [(0, units) for units in model.instance.stock.values()]
    level(model, stocked + taken + freed, room, name="storage")


def extend(model: Any, data: Any) -> None:
    storage(model, data["storage"])
