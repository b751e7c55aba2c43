"""Every group of kernels, in two halves that take about as long to compile."""

import sys

from crossdock.runtime.budget import Budget
from crossdock.solver.kernels import TINY
from crossdock.solver.methods import METHODS
from crossdock.solver.methods.extended import GUIDED_KERNELS
from crossdock.solver.methods.search_kernels import (
    KERNELS_WITH_OPTIONS,
    LINK_KERNELS,
    RANGE_KERNELS,
)

HALVES = (
    [group for method in METHODS.values() for group in method.kernels(TINY)] + [RANGE_KERNELS],
    [KERNELS_WITH_OPTIONS, GUIDED_KERNELS, LINK_KERNELS],
)


def load(half):
    for group in HALVES[half]:
        group.load(Budget())


if __name__ == "__main__":
    load(int(sys.argv[1]))
