"""The times and events that dock queues and a makespan fix between them."""

from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..runtime.arrays import Ints


class Timeline(NamedTuple):
    """Trucks are numbered across both sides, and outbound times have the moving time taken off."""

    start: Ints
    end: Ints
    events: Ints  # inbound starts and outbound ends: where a stock can be lowest, and the two ends
    first: Ints  # each truck's first interval between events
    spans: Ints  # and the number of its intervals


def timeline(instance: Instance, stays: Ints) -> Timeline:
    outbound = np.arange(len(stays)) >= len(instance.supply)
    start, end = (stays[:, column] - outbound * instance.moving_time for column in (1, 2))
    events = np.unique([*np.where(outbound, end, start), start.min(), end.max()])
    first = np.searchsorted(events, start, "right") - 1
    return Timeline(start, end, events, first, np.searchsorted(events, end) - first)
