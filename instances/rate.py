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


def at_rate(instance: Instance, minutes: float, stated: Mapping[str, Any]) -> Instance:
    """`stated` are the arguments that it was made from, which tell a handling time from none."""
    rate = Fraction(str(within(minutes, "The minutes for one unit", 1e-3, 1e6)))
    rate /= Fraction(str(instance.clock["minutes"])) if instance.clock else 1
    if instance.handover == "unit":
        return _in_units(instance, rate, minutes)
    changes = {}
    for side in _SIDES:
        given = (stated.get(f"{side}_times") or {}).items()
        has_own = {name_of(truck, "truck") for truck, own in given if own.get("handling")}
        times, loads = (getattr(instance, f"{side}_{what}") for what in ("times", "loads"))
        changes[f"{side}_times"] = {
            truck: times.get(truck, {})
            | ({} if truck in has_own else {"handling": math.ceil(load * rate)})
            for truck, load in zip(getattr(instance, f"{side}_trucks"), loads.tolist(), strict=True)
        }
    return instance.replace(**changes)


def _in_units(instance: Instance, rate: Fraction, minutes: float) -> Instance:
    """Rounded so that a schedule in units holds in minutes too."""
    rounded: dict[str, None] = {}

    def scaled(name: str, value: Any) -> Any:
        if name in ("weight", "docks"):
            return value
        down, exact = name in ("due", "deadline"), value / rate
        if exact.denominator > 1:
            plural = {"arrival": "arrivals", "due": "due times", "deadline": "deadlines"}
            rounded[
                f"{plural.get(name, 'the ' + name.replace('_', ' '))} {'down' if down else 'up'}"
            ] = None
        return math.floor(exact) if down else math.ceil(exact)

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
        ", ".join(rounded) or "nothing",
    )
    return instance.replace(clock=clock, **changes)
