"""A count of the evaluations that `route` and all evaluators of this process have made.

`validate` and `bench` run a user's heuristic in a process of its own, and set a limit there. The
count and the limit are entries of an array, so that compiled code can keep them too.
"""

import numpy as np

COUNT, LIMIT = range(2)  # the entries of METER
NO_LIMIT = 2**62
METER = np.array([0, NO_LIMIT], np.int64)


class SpentError(Exception):
    """A heuristic's time or evaluations have run out. Its last report stands."""


def count(evaluations: int) -> None:
    """Add evaluations to the count, or raise SpentError if they would pass the limit."""
    if METER[COUNT] + evaluations > METER[LIMIT]:
        raise SpentError
    METER[COUNT] += evaluations
