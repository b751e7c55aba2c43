"""What an extension's levels, which are cumulative or reservoir constraints, add to the bounds.

A level, such as a crew, becomes a resource of the Lagrangian relaxation. It also gives the usual
energy bound of cumulative scheduling: the work on a resource takes at least its amount divided by
the capacity.
"""

from collections.abc import Iterable

import numpy as np

from ..instances import Instance
from ..instances.queries import times_of
from ..rules.levels import Level
from ..runtime.kernels.sequences import NEVER
from .pricing.relaxation import Resource
from .windows import earliest_ends


def resources_of(instance: Instance, levels: Iterable[Level]) -> list[Resource]:
    """Convert levels to resources, and leave out those that the relaxation cannot use."""
    trucks = len(times_of(instance).handling)
    return [_as_resource(level, trucks) for level in levels if _is_resource(level)]


def _is_resource(level: Level) -> bool:
    """Return whether a level holds with the shortest stays, and has one amount for each truck.

    A truck may hold its amount for a time, take it for good, or supply it for good.
    """
    uses_in_both_directions = [use for use in level.uses.values() if use.rise and use.fall]
    return level.bounds and all(use.rise == use.fall for use in uses_in_both_directions)


def _as_resource(level: Level, trucks: int) -> Resource:
    """Convert a level that passes `_is_resource`."""
    weights, on, off = np.zeros((3, trucks), np.int64)
    for truck, use in level.uses.items():
        if use.rise:
            weights[truck] = use.rise
            on[truck] = use.on
            off[truck] = use.off if use.fall else NEVER
        else:  # a fall alone supplies the resource for good
            weights[truck] = -use.fall
            on[truck] = use.off
            off[truck] = NEVER
    return Resource(weights, on, off, level.most)


def energy_bound(instance: Instance, levels: Iterable[Level]) -> int:
    """Return the energy bound on the makespan, or 0 if no level gives one.

    A level counts if no truck supplies it, and each gives it back by its departure. Its work
    then lies between the earliest time at which any truck can take it and the makespan.
    """
    stays = times_of(instance).handling
    earliest_starts = earliest_ends(instance) - stays
    bound = 0
    for level in filter(_is_resource, levels):
        weights, on, off, capacity = _as_resource(level, len(stays))
        is_user = weights != 0
        if not capacity or not is_user.any():
            continue
        if (weights < 0).any() or any(use.off > stays[truck] for truck, use in level.uses.items()):
            continue
        if (off == NEVER)[is_user].any():
            continue
        # Python's integers cannot overflow.
        amounts_and_durations = zip(weights.tolist(), (off - on).tolist(), strict=True)
        work = sum(amount * duration for amount, duration in amounts_and_durations)
        least_duration = -(-max(work, level.least_work) // capacity)  # rounded up
        first_use = int((earliest_starts + on)[list(level.uses)].min())
        bound = max(bound, first_use + least_duration)
    return bound
