"""Large neighbourhood search on a changed model's matrix, by fix-and-optimise with HiGHS.

Each step frees the docks, order and links of a few trucks, and fixes those of all others. Times and
quantities are always free. The number of trucks adapts to what HiGHS can solve quickly. Nothing
here proves anything.

References
----------
Helber and Sahling (2010). A fix-and-optimize approach for the multi-level capacitated lot sizing
problem. International Journal of Production Economics 123, 247–256.
"""

from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Array
from ....runtime.budget import Budget
from ....runtime.clock import work_time
from .columns import Columns, Kind
from .completion import completed

_FIRST_SIZE = 3.0  # in trucks
_LEAST_SIZE = 1.5
_GROWTH = 1.15
_STEP_SECONDS = 2.0
_REACHES = (2, 5, 1000)
_KEEP_THEIRS_CHANCE = 0.7  # that the user's binaries stay as they are, unless their truck is free
_REPAIR_GAP = 0.2  # a repair wants any solution soon, and not the best


class _Neighbourhood(NamedTuple):
    """The trucks to free, and by how many places each may move among the handover's events.

    Without a reach, they only change places among themselves.
    """

    trucks: list[int]
    reach: int | None


class Neighbourhoods:
    """The search of one thread."""

    def __init__(self, columns: Columns, seed: int) -> None:
        self._columns = columns
        self._random = Random(seed)
        self._shapes: list[Callable[[Array, int], _Neighbourhood]] = [
            self._any_trucks,
            self._stretch_of_time,
            self._two_docks,
        ]
        self._sizes = [_FIRST_SIZE] * len(self._shapes)
        self._their_binaries, self._owners = _owners_of_their_binaries(columns)

    def step(self, solution: Array, budget: Budget) -> Array | None:
        """Solve one random neighbourhood. Return a solution that is no worse, if one is found."""
        random = self._random
        shape = random.randrange(len(self._shapes))
        size = min(int(self._sizes[shape] + random.random()), self._columns.count)
        neighbourhood = self._shapes[shape](solution, size)
        free = self._free(solution, neighbourhood, random.random() < _KEEP_THEIRS_CHANCE)

        began = work_time()
        share = budget.share(1, _STEP_SECONDS)
        found = completed(self._columns, solution, free, share, self._seed(), is_solution=True)
        was_quick = work_time() - began < _STEP_SECONDS / 3
        next_size = self._sizes[shape] * (_GROWTH if was_quick else 1 / _GROWTH)
        self._sizes[shape] = min(max(next_size, _LEAST_SIZE), self._columns.count)
        return found

    def repairs(self, values: Array, budget: Budget) -> Iterator[Array | None]:
        """Yield the outcome of each try to turn a schedule's values into a solution.

        The first try keeps its queues. Then ever more trucks are free, and those at fault first.
        """
        columns = self._columns
        faulty = self._trucks_at_fault(values)
        others = [truck for truck in range(columns.count) if truck not in faulty]
        self._random.shuffle(faulty)
        self._random.shuffle(others)
        size = 0
        seconds = 2 * _STEP_SECONDS
        while size < 2 * columns.count:
            neighbourhood = _Neighbourhood((faulty + others)[:size], columns.count)
            free = self._free(values, neighbourhood, keeps_theirs=False)
            if columns.routes_matter:
                free |= columns.of(Kind.LINK, Kind.FLOW, Kind.PACE)
            gap = _REPAIR_GAP if size else 0.0
            yield completed(columns, values, free, budget.share(1, seconds), self._seed(), gap=gap)
            size = max(2 * size, min(len(faulty), 4), 1)
            seconds *= 1.5

    def _seed(self) -> int:
        """Draw a seed for HiGHS."""
        return self._random.getrandbits(31)

    def _stretch_of_time(self, values: Array, size: int) -> _Neighbourhood:
        """Choose trucks whose events follow each other."""
        order = np.argsort(self._places(values)).tolist()
        first = self._random.randrange(1 - size, len(order))
        first = min(max(0, first), len(order) - size)
        return _Neighbourhood(order[first : first + size], None)

    def _any_trucks(self, values: Array, size: int) -> _Neighbourhood:
        """Choose trucks at random."""
        first = self._first_truck(values)
        return self._around(first, list(range(self._columns.count)), size)

    def _two_docks(self, values: Array, size: int) -> _Neighbourhood:
        """Choose among the trucks at two docks of one side."""
        columns = self._columns
        first = self._first_truck(values)
        is_used = columns.of(Kind.DOCK) & (values > 0.5)
        is_used &= (columns.trucks[0] < columns.inbound) == (first < columns.inbound)
        trucks = columns.trucks[0, is_used]
        docks = columns.number[is_used]
        own_docks = set(docks[trucks == first].tolist())
        other_docks = sorted(set(docks.tolist()) - own_docks)
        chosen = [*own_docks, *self._random.sample(other_docks, min(1, len(other_docks)))]
        return self._around(first, trucks[np.isin(docks, chosen)].tolist(), size)

    def _first_truck(self, values: Array) -> int:
        """Choose a truck. The last one sets the makespan, so it is chosen half of the time."""
        if self._random.random() < 0.5:
            return int(self._places(values).argmax())
        return self._random.randrange(self._columns.count)

    def _around(self, first: int, candidates: list[int], size: int) -> _Neighbourhood:
        """Return a neighbourhood of one truck and a sample of the candidates."""
        others = [truck for truck in candidates if truck != first]
        sample = self._random.sample(others, min(size - 1, len(others)))
        return _Neighbourhood([first, *sample], self._random.choice(_REACHES))

    def _places(self, values: Array) -> Array:
        """Return each truck's rank among the events: inbound starts and outbound departures."""
        columns = self._columns
        marks = columns.of(Kind.MARK)
        if marks.any():
            trucks = columns.trucks[0]
            is_before_event = np.where(trucks < columns.inbound, 1 - values, values)
            return np.bincount(trucks[marks], is_before_event[marks], columns.count).round()
        events = np.append(
            columns.by_truck(Kind.START)[: columns.inbound], columns.by_truck(Kind.END)
        )
        return np.argsort(np.argsort(values[events]))

    def _free(self, values: Array, neighbourhood: _Neighbourhood, keeps_theirs: bool) -> Array:
        """Return for each column whether it is free in a neighbourhood."""
        columns = self._columns
        # The arrays by truck have one more entry, which the index −1 for "no truck" reaches.
        is_chosen = np.isin(np.arange(columns.count + 1), neighbourhood.trucks)
        free: Array = is_chosen[columns.trucks[0]] | is_chosen[columns.trucks[1]]
        free |= ~columns.of(Kind.DOCK, Kind.FIRST, Kind.LINK, Kind.MARK)

        # Nothing passes between two trucks that stay unlinked.
        is_unlinked = np.zeros((columns.count + 1, columns.count + 1), bool)
        is_unlinked[*columns.trucks[:, columns.of(Kind.LINK) & ~free & (values < 0.5)]] = True
        free &= ~(is_unlinked[*columns.trucks] & columns.of(Kind.FLOW, Kind.PACE) & (values == 0))

        marks = columns.of(Kind.MARK)
        if marks.any():
            first, last = _possible_places(
                self._places(values), is_chosen[:-1], neighbourhood.reach
            )
            trucks = columns.trucks[0, marks]
            intervals = columns.number[marks]
            free[marks] = (first[trucks] <= intervals) & (intervals < last[trucks])
        if keeps_theirs:
            has_free_owner = self._owners[:, neighbourhood.trucks].any(axis=1)
            free[self._their_binaries] = has_free_owner | ~self._owners.any(axis=1)
        return free

    def _trucks_at_fault(self, values: Array) -> list[int]:
        """Return the trucks in the bounds and in the user's rows that these values fail."""
        columns = self._columns
        program = columns.program
        rows, entries, _ = program.entries
        is_faulty = (values < program.lower) | (values > program.upper)
        is_faulty[entries[(program.violated_rows(values) & columns.theirs)[rows]]] = True
        return [truck for truck in np.unique(columns.trucks[:, is_faulty]).tolist() if truck >= 0]


def _possible_places(places: Array, is_chosen: Array, reach: int | None) -> tuple[Array, Array]:
    """Return the first and the last place that each truck's event can come to."""
    if reach is None:
        first = np.where(is_chosen, places[is_chosen].min(), places)
        last = np.where(is_chosen, places[is_chosen].max(), places)
        return first, last
    # A truck moves by its own reach if it is chosen, and by one for each chosen one that passes it.
    distances = places[:, None] - places[is_chosen]
    chosen_before = ((distances > 0) & (distances <= reach)).sum(axis=1)
    chosen_after = ((distances < 0) & (distances >= -reach)).sum(axis=1)
    return places - chosen_before - reach * is_chosen, places + chosen_after + reach * is_chosen


def _owners_of_their_binaries(columns: Columns) -> tuple[Array, Array]:
    """Return which columns are the user's binaries, and with which trucks each shares a row."""
    program = columns.program
    is_binary = columns.of(Kind.THEIRS) & program.integer & (program.upper - program.lower <= 1)
    rows, entries, _ = program.entries
    trucks_in_row = np.zeros((len(program.row_lower), columns.count + 1), bool)
    for trucks in columns.trucks:
        trucks_in_row[rows, trucks[entries]] = True
    owners = np.zeros((int(is_binary.sum()), columns.count), bool)
    position = is_binary.cumsum() - 1
    kept = is_binary[entries]
    np.logical_or.at(owners, position[entries[kept]], trucks_in_row[rows[kept], :-1])
    return is_binary, owners
