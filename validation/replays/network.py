"""A plan as an activity network, whose longest paths give its times on any day.

Each truck keeps its dock, its place in that dock's queue, and its transfers in their order. It then
starts as soon as it can. That is the critical path method (Kelley, 1961, "Critical-path planning
and scheduling: mathematical basis", Operations Research 9), with the arrivals as release dates.

The events are each truck's start, then each truck's end, and under unit handover the beginning of
each lot's loading. An arc says that one event comes at least some lag after another. The plan keeps
every arc, so its own times put the events in a topological order.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.queries import changeovers_of, moving_time_between, times_of
from ...runtime.arrays import Array, Ints, writable, zeros
from ...runtime.kernels.compiler import kernel
from ...schedules import Schedule, Visit
from ...schedules.assembly import stays_of
from ...schedules.schedule import dock_rows

_END, _START, _LOADING = range(3)  # the order of the events that a plan has at one instant


class Arc(NamedTuple):
    """The event `after` comes at least `lag` later than the event `before`."""

    before: int
    after: int
    lag: int


class Network:
    """The activity network of a feasible plan. Trucks are numbered with the inbound ones first."""

    def __init__(self, instance: Instance, plan: Schedule) -> None:
        self._instance = instance
        self._plan = plan
        self._sources = {name: truck for truck, name in enumerate(instance.inbound_trucks)}
        self._targets = {
            name: truck for truck, name in enumerate(instance.outbound_trucks, len(self._sources))
        }
        self._trucks = len(self._sources) + len(self._targets)
        self._docks, starts, ends = stays_of(instance, plan).T
        self._unloading_delays = self._delays_until_unloading()

        times = [*starts, *ends]
        kinds = [_START] * self._trucks + [_END] * self._trucks
        arcs = [*self._arcs_of_stays(), *self._arcs_of_queues()]
        if instance.handover == "truck":
            arcs += self._arcs_between_trucks()
        else:
            arcs += self._arcs_of_lots()
            times += [lot.load_start for lot in plan.transfers]
            kinds += [_LOADING] * len(plan.transfers)
        self._events = len(times)
        rank = np.argsort(np.lexsort([kinds, times]))
        self._arcs = writable(sorted(arcs, key=lambda arc: rank[arc.after]))

    def departures(self, arrivals: Ints) -> Ints:
        """Return each truck's departure on each day. Both arrays are by [day, truck]."""
        departures = zeros(*arrivals.shape)
        longest_paths(self._arcs, writable(arrivals), zeros(self._events), departures)
        return departures

    def schedule(self, arrivals: Ints) -> Schedule:
        """Return the whole schedule of one day, on which the trucks have these arrivals."""
        event_times = zeros(self._events)
        longest_paths(self._arcs, writable([arrivals]), event_times, zeros(1, self._trucks))
        times = event_times.tolist()

        def replayed(visit: Visit, truck: int) -> Visit:
            return visit._replace(start=times[truck], end=times[self._end(truck)])

        transfers = []
        for number, lot in enumerate(self._plan.transfers):
            unload_start = 0 if lot.inbound is None else times[self._sources[lot.inbound]]
            load_start = times[self._targets[lot.outbound]]
            if self._instance.handover == "unit":
                unload_start += self._unloading_delays.get(number, 0)
                load_start = times[self._loading(number)]
            transfers.append(lot._replace(unload_start=unload_start, load_start=load_start))
        return Schedule(
            [replayed(visit, self._sources[visit.truck]) for visit in self._plan.inbound],
            [replayed(visit, self._targets[visit.truck]) for visit in self._plan.outbound],
            transfers,
        )

    def _end(self, truck: int) -> int:
        """Return the event of a truck's end. That of its start is the truck's own number."""
        return self._trucks + truck

    def _loading(self, lot: int) -> int:
        """Return the event at which a lot begins to be loaded."""
        return 2 * self._trucks + lot

    def _delays_until_unloading(self) -> dict[int, int]:
        """Return for each lot from a truck the units which that truck unloads before it.

        A truck unloads without a pause, and any surplus last.
        """
        lots = self._plan.transfers
        unloaded: dict[str, int] = defaultdict(int)
        delays = {}
        for number in sorted(range(len(lots)), key=lambda number: lots[number].unload_start):
            source = lots[number].inbound
            if source is not None:
                delays[number] = unloaded[source]
                unloaded[source] += lots[number].quantity
        return delays

    def _arcs_of_stays(self) -> Iterator[Arc]:
        """A truck stays for at least its handling time."""
        for truck, handling in enumerate(times_of(self._instance).handling.tolist()):
            yield Arc(truck, self._end(truck), handling)

    def _arcs_of_queues(self) -> Iterator[Arc]:
        """A truck starts no sooner than the changeover after the one before it at its dock."""
        changeovers = changeovers_of(self._instance).tolist()
        for queue in dock_rows(self._instance, self._plan).values():
            trucks = [
                (self._sources if is_inbound else self._targets)[visit.truck]
                for is_inbound, visit in queue
            ]
            for first, second in pairwise(trucks):
                yield Arc(self._end(first), second, changeovers[first])

    def _arcs_between_trucks(self) -> Iterator[Arc]:
        """Under truck handover, a truck starts once its feeders' goods have crossed."""
        pairs = dict.fromkeys((lot.inbound, lot.outbound) for lot in self._plan.transfers)
        for inbound, outbound in pairs:
            if inbound is not None:
                source = self._sources[inbound]
                target = self._targets[outbound]
                docks = self._docks[source], self._docks[target]
                yield Arc(self._end(source), target, moving_time_between(self._instance, *docks))

    def _arcs_of_lots(self) -> Iterator[Arc]:
        """Under unit handover, a truck loads one lot after another, each once it has crossed."""
        lots = self._plan.transfers
        # For each outbound truck, its latest event so far, and how long that keeps it busy.
        latest = {truck: (truck, 0) for truck in self._targets.values()}
        for number in sorted(range(len(lots)), key=lambda number: lots[number].load_start):
            lot = lots[number]
            loading = self._loading(number)
            if lot.inbound is not None:
                lag = self._unloading_delays[number] + self._instance.moving_time
                yield Arc(self._sources[lot.inbound], loading, lag)
            event, busy = latest[self._targets[lot.outbound]]
            yield Arc(event, loading, busy)
            latest[self._targets[lot.outbound]] = loading, lot.quantity
        for truck, (event, busy) in latest.items():
            yield Arc(event, self._end(truck), busy)


@kernel
def longest_paths(arcs: Array, arrivals: Array, times: Array, departures: Array) -> None:
    """Fill in each day's departures. `times` is left with all events of the last day.

    The arcs must be in the topological order of the events to which they lead.
    """
    days, trucks = arrivals.shape
    for day in range(days):
        for event in range(len(times)):
            times[event] = arrivals[day, event] if event < trucks else 0
        for arc in range(len(arcs)):
            before = arcs[arc, 0]
            after = arcs[arc, 1]
            times[after] = max(times[after], times[before] + arcs[arc, 2])
        for truck in range(trucks):
            departures[day, truck] = times[trucks + truck]
