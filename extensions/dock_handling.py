"""Some trucks are handled sooner at one dock than at another."""

from typing import Any

from crossdock.extensions.data import by_truck, handling_to_replace, times_by_dock


def dock_handling(model: Any, times: dict[str, dict[str, list[int]]]) -> None:
    """Give trucks a handling time at each dock of their side, with the mixed docks last."""
    for stay, listed in by_truck(model, times, "dock_handling"):
        handling_to_replace(model, stay, "dock_handling")
        at_dock = times_by_dock(stay, listed)
        stay.handling.expr = sum(at_dock[dock] * stay.docks[dock] for dock in stay.docks)


def extend(model: Any, data: Any) -> None:
    dock_handling(model, data["dock_handling"])
