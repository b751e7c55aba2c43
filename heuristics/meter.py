"""The evaluations that `route` and all evaluators of this process have made.

`validate` and `bench` run a user's heuristic in a process of its own, and set the limit there.
"""

import numpy as np

COUNT, LIMIT = range(2)
NO_LIMIT = 2**62
METER = np.array([0, NO_LIMIT], np.int64)


class SpentError(Exception):
    """A heuristic's time or evaluations have run out. Its last report stands."""


def count(evaluations: int) -> None:
    if METER[COUNT] + evaluations > METER[LIMIT]:
        raise SpentError
    METER[COUNT] += evaluations
