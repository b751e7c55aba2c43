"""The argument of the union bound: at a threshold, no two linked trucks can both be late.

`rules/links.py` defines jobs, marks and the horizon H, which the marks of two linked trucks may not
exceed together. Take a time t on one side, and H − 1 − t on the other. A truck is *late* if its
mark exceeds its side's time. So the late trucks of the two sides have no link between them, and
form a *biclique* in the graph of the pairs that are not linked.

The early trucks of a side can do only so much work by its time, and the late ones have the rest. If
no biclique has that much work on both sides, no schedule meets the horizon.
"""

import bisect
from typing import NamedTuple

import numpy as np

from ...rules.links import Links, feeders_of
from ...runtime.arrays import Array, Ints


class Side(NamedTuple):
    """The trucks of one side, as the argument sees them.

    Attributes
    ----------
    jobs
        Each truck's work.
    linked
        Whether it is linked to a truck of the other side, by [truck, other truck].
    last_offsets
        The greatest offsets, one for each dock. The job of a dock's last early truck may end so
        long after the side's time.
    """

    jobs: Ints
    linked: Array
    last_offsets: Ints

    @property
    def work(self) -> int:
        """The work of all trucks."""
        return int(self.jobs.sum())

    def late_work(self, time: int) -> int:
        """Return the least work of the trucks whose marks exceed this time. It may be negative."""
        return self.work - int((time + self.last_offsets).clip(0).sum())

    def last_time_with(self, late_work: int) -> int:
        """Return the last time at which this much work must be late. The side must have as much."""
        first = -int(self.last_offsets.max())
        times = range(first, self.work + 1)
        # The late work falls with time, and bisection needs a key that rises. So it is negated.
        return first + bisect.bisect_right(times, -late_work, key=lambda t: -self.late_work(t)) - 1


def sides_of(links: Links) -> tuple[Side, Side]:
    """Return the inbound and the outbound side."""
    feeders = feeders_of(links)
    sides = []
    for number, linked in enumerate((feeders.T, feeders)):
        trucks = slice(links.first[number], links.first[number + 1])
        last_offsets = np.sort(links.offsets[trucks])[::-1][: links.docks[number]]
        sides.append(Side(links.jobs[trucks], linked, last_offsets))
    inbound, outbound = sides
    return inbound, outbound


def highest_refuted(own: Side, other: Side, time: int, most_free_work: int) -> int | None:
    """Return the highest horizon that the threshold at this time on the own side refutes, if any.

    `most_free_work` is the most work of the other side that has no link to some own trucks which
    hold the late work.
    """
    if most_free_work >= other.work:
        return None
    # The other side fails wherever it needs more late work than can be free.
    other_time = other.last_time_with(most_free_work + 1)
    return time + other_time + 1  # as the two times add up to the horizon less 1
