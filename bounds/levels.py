"""What a user's levels, such as crews, add to the bounds."""

from collections.abc import Iterable

import numpy as np

from ..instances import Instance
from ..instances.queries import times_of
from ..rules.levels import Level
from ..runtime.kernels.sequences import NEVER
from .pricing.relaxation import Resource
from .windows import earliest_ends


def resources_of(instance: Instance, levels: Iterable[Level]) -> list[Resource]:
    """The levels of which each truck holds an amount for a time, or takes or gives it for good."""
    resources = []
    for level in levels:
        whole = all(not (u.rise and u.fall) or u.rise == u.fall for u in level.uses.values())
        if level.bounds and whole:
            weights, on, off = np.zeros((3, len(times_of(instance).handling)), np.int64)
            for truck, use in level.uses.items():
                weights[truck], on[truck] = (use.rise, use.on) if use.rise else (-use.fall, use.off)
                off[truck] = use.off if use.rise and use.fall else NEVER
            resources.append(Resource(weights, on, off, level.most))
    return resources


def work_over_capacity(instance: Instance, resources: Iterable[Resource]) -> int:
    """A bound on the makespan, from the resources that trucks hold only while they are docked."""
    stays, bound = times_of(instance).handling, 0
    starts = earliest_ends(instance) - stays
    for weights, on, off, capacity in resources:
        used = weights != 0
        if capacity and used.any() and (weights >= 0).all() and (off <= stays)[used].all():
            work = sum(map(int.__mul__, weights.tolist(), (off - on).tolist()))
            bound = max(bound, int((starts + on)[used].min()) - (-work // capacity))
    return bound
