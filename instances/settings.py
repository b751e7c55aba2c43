"""The settings of a whole instance, by the names that files use, with their defaults."""

from typing import Any

DEFAULTS = {"receiving_docks": 1, "shipping_docks": 1, "changeover_time": 75, "moving_time": 100}
# The options of the whole instance, with the values at which they are off.
OPTIONS: dict[str, Any] = {"mixed_docks": 0, "handover": "unit", "objective": "makespan"}
SETTINGS = (*DEFAULTS, *OPTIONS)
HANDOVERS = ("unit", "truck")
# What format version 3 adds. The last two are the trucks'.
TERMINAL_OPTIONS = ("surplus", "stock", "moving_times", "empty trucks", "docks")
