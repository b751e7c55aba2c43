"""The events that a set of stays fixes, and the intervals between them.

With the moving time taken off the outbound side, a unit may be loaded as soon as it is unloaded.
The stocks then need testing only where an inbound truck starts or an outbound truck ends. Those
instants are the events. `lots.py` turns any handling that passes at the events into a schedule.
"""

from typing import NamedTuple

import numpy as np

from ..instances import Instance
from ..runtime.arrays import Ints


class Timeline(NamedTuple):
    """The stays and their events. Trucks are numbered across both sides, inbound first.

    Attributes
    ----------
    start, end
        Each truck's stay, less the moving time for an outbound truck.
    events
        The distinct inbound starts and outbound ends, with the first start and the last end of
        all, in ascending order. Interval e lies between events e and e + 1.
    first
        The first interval that each truck's stay overlaps.
    spans
        The number of intervals that each truck's stay overlaps.
    """

    start: Ints
    end: Ints
    events: Ints
    first: Ints
    spans: Ints


def timeline(instance: Instance, stays: Ints) -> Timeline:
    """Return the timeline of stays, which are rows of a dock, a start and an end."""
    is_outbound = np.arange(len(stays)) >= len(instance.supply)
    shift = np.where(is_outbound, instance.moving_time, 0)
    _, true_start, true_end = stays.T
    start = true_start - shift
    end = true_end - shift
    events = np.unique([*np.where(is_outbound, end, start), start.min(), end.max()])
    first = np.searchsorted(events, start, "right") - 1
    spans = np.searchsorted(events, end) - first
    return Timeline(start, end, events, first, spans)
