"""From minutes, and the minutes that one unit takes to handle, to an instance's own times."""

import logging
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..runtime.errors import within
from .instance import Instance
from .labels import name_of

log = logging.getLogger("crossdock")

_SIDES = ("inbound", "outbound")
_PLURALS = {"arrival": "arrivals", "due": "due times", "deadline": "deadlines"}


def at_rate(instance: Instance, minutes: float, stated: Mapping[str, Any]) -> Instance:
    """Return the instance in which one unit takes this many minutes to handle.

    `stated` holds the arguments that the instance was made from. Only they can tell a handling time
    that equals the truck's load from none at all.
    """
    rate = Fraction(str(within(minutes, "The minutes for one unit", 1e-3, 1e6)))
    if instance.clock:
        rate /= Fraction(str(instance.clock["minutes"]))
    if instance.handover == "unit":
        return _in_units(instance, rate, minutes)
    return _with_handling_times(instance, rate, stated)


def _with_handling_times(instance: Instance, rate: Fraction, stated: Mapping[str, Any]) -> Instance:
    """Give each truck without a handling time its load times the rate, rounded up."""
    changes = {}
    for side in _SIDES:
        given = stated.get(f"{side}_times") or {}
        has_own = {name_of(truck, "truck") for truck, own in given.items() if own.get("handling")}
        trucks = getattr(instance, f"{side}_trucks")
        loads = getattr(instance, f"{side}_loads").tolist()
        times = {}
        for truck, load in zip(trucks, loads, strict=True):
            times[truck] = dict(getattr(instance, f"{side}_times").get(truck, {}))
            if truck not in has_own:
                times[truck]["handling"] = math.ceil(load * rate)
        changes[f"{side}_times"] = times
    return instance.replace(**changes)


def _in_units(instance: Instance, rate: Fraction, minutes: float) -> Instance:
    """Make the handling of one unit the time unit. A schedule in it holds in minutes too."""
    rounded: list[str] = []

    def scaled(name: str, value: Any) -> Any:
        if name in ("weight", "docks"):
            return value
        exact = value / rate
        rounds_down = name in ("due", "deadline")
        if exact.denominator > 1:
            what = _PLURALS.get(name, f"the {name.replace('_', ' ')}")
            rounded.append(f"{what} {'down' if rounds_down else 'up'}")
        return math.floor(exact) if rounds_down else math.ceil(exact)

    changes = {
        key: scaled(key, getattr(instance, key)) for key in ("changeover_time", "moving_time")
    }
    for side in _SIDES:
        changes[f"{side}_times"] = {
            truck: {name: scaled(name, value) for name, value in own.items()}
            for truck, own in getattr(instance, f"{side}_times").items()
        }
    clock = instance.clock and {**instance.clock, "minutes": minutes}
    log.warning(
        "One time unit is %g minutes, and all times and values are in it. Rounded: %s.",
        minutes,
        ", ".join(dict.fromkeys(rounded)) or "nothing",
    )
    return instance.replace(clock=clock, **changes)
