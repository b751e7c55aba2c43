"""A dock takes longer to make ready between some trucks than between others."""

from typing import Any

from crossdock.extensions.data import by_truck, times_by_follower


def changeovers(model: Any, times: dict[str, dict[str, dict[str, int]]]) -> None:
    """Keep these times between a truck and each later one at its dock, and never less than D."""
    for stay, followers in by_truck(model, times, "changeovers"):
        changeover = model.component(f"{stay.side}_changeover_time")
        for later, time in times_by_follower(model, stay, followers).items():
            changeover[stay.truck, later] = max(time, model.changeover_time)


def extend(model: Any, data: Any) -> None:
    changeovers(model, data["changeovers"])
