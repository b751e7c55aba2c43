"""Solving a changed model near a given solution or schedule, with HiGHS or CP-SAT.

Each step frees the docks, order and links of some trucks. All times and quantities are always
free. Nothing here proves anything, and whatever it returns meets every row of the matrix.
"""

from collections.abc import Iterator
from random import Random

import numpy as np

from ...runtime.arrays import Array
from ...runtime.budget import Budget
from ...runtime.clock import work_time
from ..solvers.cpsat import solve_with_cpsat
from ..solvers.dispatch import Solver, highs_options
from ..solvers.stages import solve_with_highs
from .columns import Columns, Kind

_SHAPES = ("trucks", "stretch", "docks")
_FIRST_SIZE, _GROWTH = 3.0, 1.15
_STEP_SECONDS = 2.0
_REACHES = (2, 5, 1000)  # by how many events a free truck's may move
_KEEP_THEIRS = 0.7  # the chance that the user's whole variables stay with their trucks


class Neighbourhoods:
    """For one thread. CP-SAT only improves a solution: HiGHS is better at repairs."""

    def __init__(self, columns: Columns, seed: int, with_cpsat: bool = False) -> None:
        self._columns, self._random, self._with_cpsat = columns, Random(seed), with_cpsat
        self._sizes = dict.fromkeys(_SHAPES, _FIRST_SIZE)
        self._owners = _owners(columns)

    def accepted(self, values: Array, budget: Budget, may_wait: bool = False) -> Array | None:
        """A solution with the very docks, times and flows of a schedule's values.

        With `may_wait`, outbound trucks may dock at other times.
        """
        columns = self._columns
        handover = columns.of(Kind.MARK, Kind.PACE)
        free = columns.of(Kind.THEIRS, Kind.MAKESPAN, Kind.COST)
        free |= columns.of(Kind.FIRST, Kind.LINK) & columns.touched
        free |= handover & columns.touched[handover].any()
        free |= columns.of(Kind.START) & (columns.trucks[0] >= columns.inbound) & may_wait
        return self._solve(values, free, budget)

    def repairs(self, values: Array, budget: Budget) -> Iterator[Array | None]:
        """Tries near a schedule's values: with its queues, and then with ever more trucks free."""
        count, faulty = self._columns.count, self._at_fault(values)
        others = [truck for truck in range(count) if truck not in faulty]
        trucks = self._random.sample(faulty, len(faulty)) + self._random.sample(others, len(others))
        size, seconds = 0, 2 * _STEP_SECONDS
        while size < 2 * count:
            free = self._free(values, trucks[:size], count, keeps_theirs=False)
            free |= self._columns.of(Kind.LINK, Kind.FLOW, Kind.PACE) & self._columns.routes_matter
            yield self._solve(values, free, budget.share(1, seconds), first_will_do=size > 0)
            size, seconds = max(2 * size, min(len(faulty), 4), 1), 1.5 * seconds

    def step(self, values: Array, budget: Budget) -> Array | None:
        """A solution that is no worse than this one. Sizes adapt to what can be solved in time."""
        random, shape = self._random, self._random.choice(_SHAPES)
        size = max(1, int(self._sizes[shape] + random.random()))
        trucks, reach = self._choose(values, shape, min(size, self._columns.count))
        free = self._free(values, trucks, reach, random.random() < _KEEP_THEIRS)
        began = work_time()
        found = self._solve(values, free, budget.share(1, _STEP_SECONDS), warm=True)
        quick = work_time() - began < _STEP_SECONDS / 3
        size_now = self._sizes[shape] * (_GROWTH if quick else 1 / _GROWTH)
        self._sizes[shape] = min(max(size_now, 1.5), self._columns.count)
        return found

    def _choose(self, values: Array, shape: str, size: int) -> tuple[list[int], int | None]:
        """Some trucks, and their reach. With none, they only change places among themselves."""
        columns, random = self._columns, self._random
        order, reach = np.argsort(self._places(values)).tolist(), random.choice(_REACHES)
        if shape == "stretch":
            first = min(max(0, random.randrange(1 - size, len(order))), len(order) - size)
            return order[first : first + size], None
        # The last truck sets the makespan, so it is always worth a try.
        chosen = [order[-1] if random.random() < 0.5 else random.choice(order)]
        others = [truck for truck in order if truck != chosen[0]]
        if shape == "docks":
            used = columns.of(Kind.DOCK) & (values > 0.5)
            trucks, numbers = columns.trucks[0, used].tolist(), columns.number[used].tolist()
            dock = {t: (t < columns.inbound, n) for t, n in zip(trucks, numbers, strict=True)}
            own = dock.get(chosen[0], (True, 0))
            beside = sorted({d for d in dock.values() if d[0] == own[0] and d != own})
            two = own, random.choice(beside or [own])
            others = [truck for truck in others if dock.get(truck) in two]
        return chosen + random.sample(others, min(size - 1, len(others))), reach

    def _places(self, values: Array) -> Array:
        """Each truck's rank among the events: the start of an inbound one, the end of another."""
        columns, marks = self._columns, self._columns.of(Kind.MARK)
        truck = columns.trucks[0]
        if marks.any():
            before = np.where(truck < columns.inbound, 1 - values, values)[marks]
            return np.bincount(truck[marks], before, columns.count).round()
        return values[columns.blocks()[0]].argsort().argsort()

    def _free(
        self, values: Array, trucks: list[int], reach: int | None, keeps_theirs: bool
    ) -> Array:
        columns = self._columns
        chosen = np.isin(np.arange(columns.count + 1), trucks)  # −1 is none of them
        about = chosen[columns.trucks].any(axis=0)
        free = about | ~columns.of(Kind.DOCK, Kind.FIRST, Kind.LINK, Kind.MARK)
        # Nothing passes between two trucks that stay unlinked.
        unlinked = np.zeros((columns.count + 1,) * 2, bool)
        unlinked[*columns.trucks[:, columns.of(Kind.LINK) & ~free & (values < 0.5)]] = True
        free &= ~(unlinked[*columns.trucks] & columns.of(Kind.FLOW, Kind.PACE) & (values == 0))
        if (marks := columns.of(Kind.MARK)).any():
            first, last = _ranges(self._places(values), chosen[:-1], reach)
            truck, interval = columns.trucks[0, marks], columns.number[marks]
            free[marks] = (first[truck] <= interval) & (interval < last[truck])
        if keeps_theirs:
            whole, owners = self._owners
            free[whole] = owners[:, trucks].any(axis=1) | ~owners.any(axis=1)
        return free

    def _at_fault(self, values: Array) -> list[int]:
        """The trucks of the bounds and the user's rows that these values fail."""
        columns, program = self._columns, self._columns.program
        rows, entries, _ = program.entries
        faulty = (values < program.lower) | (values > program.upper)
        faulty[entries[(program.violated_rows(values) & columns.theirs)[rows]]] = True
        return [truck for truck in np.unique(columns.trucks[:, faulty]).tolist() if truck >= 0]

    def _solve(
        self,
        values: Array,
        free: Array,
        budget: Budget,
        warm: bool = False,
        first_will_do: bool = False,
    ) -> Array | None:
        program, solver = self._columns.program, Solver(seed=self._random.getrandbits(31))
        found, part = values.copy(), program.restricted_to(free, values)
        # Without a free column, a row that is left cannot be met.
        if len(np.unique(part.entries[0])) < len(part.row_lower):
            return None
        if ((values < program.lower - 1e-6) | (values > program.upper + 1e-6))[~free].any():
            return None
        start = values[free] if warm else None
        if self._with_cpsat and warm:
            ceiling = part.offset + part.cost @ values[free] + 1e-3
            outcome = solve_with_cpsat(part, budget, cutoff=ceiling, hint=start, seed=solver.seed)
        else:
            options = highs_options(self._columns.scaled, solver)
            options |= {"mip_rel_gap": 0.2} if first_will_do else {}
            outcome = solve_with_highs(part, budget, start=start, options=options)
        if outcome.values is None:
            return None
        found[free] = outcome.values
        return found if program.is_feasible(found) else None


def _ranges(places: Array, chosen: Array, reach: int | None) -> tuple[Array, Array]:
    """The first and the last place that each truck's event can come to."""
    if reach is None:
        first, last = places[chosen].min(), places[chosen].max()
        return np.where(chosen, first, places), np.where(chosen, last, places)
    ahead = places[:, None] - places[chosen]
    passed, passing = (
        ((sign * ahead > 0) & (sign * ahead <= reach)).sum(axis=1) + reach * chosen
        for sign in (1, -1)
    )
    return places - passed, places + passing


def _owners(columns: Columns) -> tuple[Array, Array]:
    """The user's binary columns, and for each the trucks with which it shares a row."""
    program = columns.program
    whole = columns.of(Kind.THEIRS) & program.integer & (program.upper - program.lower <= 1)
    rows, entries, _ = program.entries
    in_row = np.zeros((len(program.row_lower), columns.count + 1), bool)
    for trucks in columns.trucks:
        in_row[rows, trucks[entries]] = True
    owners = np.zeros((int(whole.sum()), columns.count), bool)
    mine = whole[entries]
    np.logical_or.at(owners, (whole.cumsum() - 1)[entries[mine]], in_row[rows[mine], :-1])
    return whole, owners
