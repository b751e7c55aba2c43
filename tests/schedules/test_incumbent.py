"""What another thread can see of an incumbent, between any two of its assignments."""

from crossdock import Instance, solve
from crossdock.instances.queries import worst_value
from crossdock.runtime.budget import Budget
from crossdock.schedules.incumbent import Incumbent

INSTANCE = Instance([[20]], [[20]])


def test_it_is_never_seen_closed_before_it_is_seen_found():
    schedule, seen = solve(INSTANCE).schedule, []

    class Watched(Incumbent):
        is_watched = False

        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            if self.is_watched:
                seen.append((self.closed, self.found))

    best = Watched(INSTANCE, Budget())
    best.prove(schedule.makespan, "workload")
    best.is_watched = True
    best.offer(schedule)
    assert (True, True) in seen
    assert (True, False) not in seen


def test_only_a_bound_above_any_optimum_means_infeasible():
    best = Incumbent(INSTANCE, Budget())
    best.prove(worst_value(INSTANCE), "windows")
    assert not best.infeasible
    best.prove(worst_value(INSTANCE) + 1, "windows")
    assert best.infeasible
