"""The terminal has room for only so many units."""

from typing import Any

from crossdock.models import level, stays


def storage(model: Any, room: int) -> None:
    """A load takes room from when its inbound truck docks until its outbound truck leaves."""
    taken = [(stay.start, stay.load) for stay in stays(model, "inbound")]
    freed = [(stay.end, -stay.load) for stay in stays(model, "outbound")]
    stocked = [(0, units) for units in model.instance.stock.values()]
    level(model, stocked + taken + freed, room, name="storage")


def extend(model: Any, data: Any) -> None:
    storage(model, data["storage"])
