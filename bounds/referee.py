"""The referee: it checks the certificate of a lower bound, and a schedule if one is given.

    python referee.py INSTANCE.json CERTIFICATE [RESULT]

It needs only Python 3.10 or later, computes in exact integers, and trusts nothing in a certificate.
The last word that it prints is the bound, or "infeasible". If anything fails, it exits with 1.

The problem
-----------
Inbound trucks unload at receiving docks, and outbound trucks load at shipping docks. Mixed docks
serve both. A dock holds one truck at a time, and needs the changeover time between two. Goods need
the moving time to cross the terminal. Under *unit handover*, a truck handles one unit in each time
unit, and a unit may be loaded as soon as it has crossed. Under *truck handover*, goods cross only
once their inbound truck has left, and must have crossed when their outbound truck docks. Part 6
states these rules as code.

The proof
---------
A certificate is the log of a branch-and-bound proof, in a format of our own. It claims that no
schedule has a value below its bound. Suppose that one has, and call it the *counterexample*. Let
each inbound truck unload without a pause as it docks and then leave, and each outbound truck keep
its departure, and dock just in time to load without a pause. No rule breaks and no departure is
later. So we may assume that every truck stays for its least stay, and its start then fixes all its
times.

A *case* gives each truck a range of starts and a set of docks. The referee keeps a stack of open
cases, with this invariant:

    If there is a counterexample, then some open case holds one.

The first case makes that true. Each step of the certificate refutes the case on top of the stack,
narrows it, or splits it in two, and so keeps it true. If no case is left at the end, there is no
counterexample.

The parts of this file
----------------------
1. Reading the files and the instance.
2. Cases, and the first one.
3. Rows: inequalities that every schedule of a case satisfies.
4. The three arguments that refute a case: Lagrangian relaxation, bin packing, and unions of links.
5. Following a certificate, step by step. `bound_of` is the entry.
6. Checking a schedule. No bound depends on this part.
7. The command line.

References
----------
Fisher (1981), The Lagrangian relaxation method for solving integer programming problems,
Management Science 27.
Nemhauser and Wolsey (1990), A recursive procedure to generate all cuts for 0-1 mixed integer
programs, Mathematical Programming 46, for mixed-integer rounding.
Provezano Coutinho (2026), github.com/provezano/crossdock-union-bounds, for the union bound.
"""

import hashlib
import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

# ==================================================================================================
# 1. Reading the files and the instance
# ==================================================================================================

NEVER = 10**30  # stands for a missing deadline or due time. No number in a file may exceed it

# These limits keep a file from exhausting the machine. They can only lead to a refusal.
MOST_BYTES = 50_000_000
MOST_DOCKS = 1_000_000  # of each kind
MOST_WORK = 100_000_000  # one unit is a truck in a row or in a search, or a state of a knapsack
TOO_MUCH_WORK = "the certificate is too much work to check"
BYTES_IN_A_ROW = 40  # roughly, to estimate a certificate's rows from its size

# A failed check raises ValueError. A file of the wrong shape may raise any of these, and each of
# them is a refusal.
FAULTS = ValueError, TypeError, LookupError, AttributeError, RecursionError, OSError

SIDES = ("inbound", "outbound")
DEFAULTS = {
    "receiving_docks": 1,
    "shipping_docks": 1,
    "mixed_docks": 0,
    "changeover_time": 75,
    "moving_time": 100,
}
# Any other key is refused, as it might state a rule that the referee does not know.
INSTANCE_KEYS = {
    *DEFAULTS,
    *SIDES,
    "format",
    "version",
    "name",
    "handover",
    "objective",
    "inbound_times",
    "outbound_times",
    "surplus",
    "stock",
    "moving_times",
    "clock",
}
TRUCK_OPTIONS = {
    "inbound": {"arrival", "deadline", "docks"},
    "outbound": {"arrival", "deadline", "docks", "due", "weight"},
}


def need(condition: object, fault: str) -> None:
    """Refuse the input, with this message, unless the condition holds."""
    if not condition:
        raise ValueError(fault)


def integer(value: Any, least: int = 0, most: int = NEVER) -> int:
    """Return the value if it is an integer in this range, and refuse it otherwise.

    The range starts at 0 by default, so this is also the check that a number is not negative.
    """
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{value!r:.40} is not a whole number in the range that it needs")
    return value


def dict_without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """Return the pairs as a dictionary. A repeated key is ambiguous, and is refused."""
    entries = dict(pairs)
    need(len(entries) == len(pairs), "a key or a truck is repeated")
    return entries


def parse(text: bytes) -> Any:
    """Return the content of a JSON file."""
    need(len(text) <= MOST_BYTES, "a file is too large")
    return json.loads(text, object_pairs_hook=dict_without_repeats)


def read_units(stated: Any) -> dict[str, int]:
    """Return the units of each product in a load or in the stock, without those that are 0."""
    return {product: units for product, units in stated.items() if integer(units) != 0}


class Truck(NamedTuple):
    """One truck. If it leaves at time t, it costs weight * max(0, t - target)."""

    side: str  # "inbound" or "outbound"
    name: str
    load: dict[str, int]  # the units of each product that it brings or takes
    stay: int  # its least time at a dock
    arrival: int  # its earliest start
    deadline: int  # its latest departure
    target: int
    weight: int
    docks: int  # the docks that it may use, as a set of bits: see `Problem.dock_set`


class Problem:
    """An instance, read from the content of its JSON file.

    Attributes
    ----------
    trucks
        The inbound trucks and then the outbound ones, in the order of the file. The code indexes
        them from 0, and a certificate numbers them from 1.
    own_docks, mixed_docks
        The number of docks that serve only one side, by side, and the number that serve both.
    changeover_time
        The least time between a departure and the next start at the same dock.
    moving_time
        The least time that goods need between any two docks. Rows use only this one, which
        relaxes the problem.
    longest_moving_time
        The longest such time, which the horizon needs.
    moving_times
        The moving time by [inbound dock][outbound dock]. It is empty if all are equal.
    stock
        The units of each product that are in the terminal at time 0.
    unit_handover
        True under unit handover, and False under truck handover.
    objective
        The objective's name.
    is_sum
        Whether a schedule's value is the sum of the trucks' costs. Otherwise it is the largest.
    digest
        A hash of the data. It only guards against a mix-up of files: no proof relies on it.
    work
        The work spent on the current certificate, which may not exceed MOST_WORK.
    net_demand
        `count_net_demand`, with its answers remembered.
    """

    def __init__(self, stated: Any) -> None:
        need(stated["format"] == "crossdock-instance", "the first file is not an instance")
        need(stated["version"] in (1, 2, 3), "the instance has an unknown version")
        unknown = sorted(stated.keys() - INSTANCE_KEYS)
        need(not unknown, f"the instance has unknown keys {unknown}")

        numbers = {key: integer(stated.get(key, default)) for key, default in DEFAULTS.items()}
        self.own_docks = {
            "inbound": integer(numbers["receiving_docks"], 0, MOST_DOCKS),
            "outbound": integer(numbers["shipping_docks"], 0, MOST_DOCKS),
        }
        self.mixed_docks = integer(numbers["mixed_docks"], 0, MOST_DOCKS)
        self.changeover_time = numbers["changeover_time"]
        self.stock = Counter(read_units(stated.get("stock", {})))

        stated_table = stated.get("moving_times", [[numbers["moving_time"]]])
        table = [[integer(time) for time in row] for row in stated_table]
        self.moving_time = min(min(row) for row in table)
        self.longest_moving_time = max(max(row) for row in table)
        self.moving_times = table if self.longest_moving_time > self.moving_time else []
        self.unit_handover = {"unit": True, "truck": False}[stated.get("handover", "unit")]
        need(self.moving_times_fit(), "the moving times do not fit")

        self.objective = stated.get("objective", "makespan")
        self.is_sum: bool = self.objective.startswith("total")
        self.trucks = self.read_side(stated, "inbound") + self.read_side(stated, "outbound")
        self.check_balance(allows_surplus=stated.get("surplus") is True or bool(self.stock))

        self.digest = self.compute_digest()
        self.work = 0
        self.net_demand = cache(self.count_net_demand)  # many rows name the same products

    def dock_count(self, side: str) -> int:
        """Return the number of docks that serve a side, the mixed ones included."""
        return self.own_docks[side] + self.mixed_docks

    def dock_set(self, side: str, first: int, last: int) -> int:
        """Return a side's docks from `first` to `last` inclusive, as a set of bits.

        Files number each side's docks from 1: its own, and then the mixed ones. A set has one bit
        for each dock of the terminal, so that a mixed dock is the same bit for both sides. From the
        lowest bit, those are the receiving docks, the shipping docks and the mixed docks.
        """
        integer(last, 1, self.dock_count(side))
        integer(first, 1, last)
        chosen = (1 << last) - (1 << (first - 1))  # bit d - 1 stands for the side's dock d
        chosen_mixed, chosen_own = divmod(chosen, 1 << self.own_docks[side])
        first_own_bit = 0 if side == "inbound" else self.own_docks["inbound"]
        first_mixed_bit = self.own_docks["inbound"] + self.own_docks["outbound"]
        return (chosen_own << first_own_bit) | (chosen_mixed << first_mixed_bit)

    def moving_times_fit(self) -> bool:
        """Return whether a table of moving times, if any, has an entry for each pair of docks.

        Only truck handover can have such a table.
        """
        if not self.moving_times:
            return True
        if self.unit_handover or len(self.moving_times) != self.dock_count("inbound"):
            return False
        return all(len(row) == self.dock_count("outbound") for row in self.moving_times)

    def read_side(self, stated: Any, side: str) -> list[Truck]:
        """Return the trucks of one side."""
        known_options = set(TRUCK_OPTIONS[side])
        if not self.unit_handover:
            known_options.add("handling")  # under unit handover, the load fixes the stay
        all_docks = self.dock_set(side, 1, self.dock_count(side)) if stated[side] else 0
        options_of = stated.get(f"{side}_times", {})
        need(options_of.keys() <= stated[side].keys(), f"{side}_times has an unknown truck")

        trucks = []
        for name, stated_load in stated[side].items():
            load = read_units(stated_load)
            options = options_of.get(name, {})
            need(options.keys() <= known_options, f"truck {name} has an unknown option")
            stay = integer(options.get("handling", sum(load.values())), 1)
            arrival = integer(options.get("arrival", 0))
            deadline = integer(options.get("deadline", NEVER))
            target, weight = self.target_and_weight(side, arrival, options)
            listed_docks = 0
            for dock in options.get("docks", ()):
                listed_docks |= self.dock_set(side, dock, dock)
            docks = listed_docks or all_docks
            trucks.append(Truck(side, name, load, stay, arrival, deadline, target, weight, docks))
        return trucks

    def target_and_weight(self, side: str, arrival: int, options: Any) -> tuple[int, int]:
        """Return the two numbers that state a truck's cost under the instance's objective."""
        due = integer(options.get("due", NEVER), -NEVER)  # an inbound truck is never due
        weight = integer(options.get("weight", 1))
        by_objective = {
            "makespan": (0, 1),
            "max-tardiness": (due, 1),
            "total-tardiness": (due, weight),
            "total-flow-time": (arrival, weight if side == "outbound" else 0),
        }
        return by_objective[self.objective]

    def check_balance(self, allows_surplus: bool) -> None:
        """Check that supply and stock cover the demand, and exceed it only if that is allowed."""
        left_over = self.stock.copy()
        for truck in self.trucks:
            if truck.side == "inbound":
                left_over.update(truck.load)
            else:
                left_over.subtract(truck.load)
        most = NEVER if allows_surplus else 0
        need(all(0 <= units <= most for units in left_over.values()), "supply and demand differ")

    def compute_digest(self) -> str:
        """Return a hash of the data, without the names of the instance and of its trucks."""
        numbers = [
            self.own_docks["inbound"],
            self.own_docks["outbound"],
            self.mixed_docks,
            self.changeover_time,
            self.moving_time,
        ]
        prime = 2**61 - 1  # a set of docks may have too many digits to print, so it is reduced
        trucks = [
            (t.side, t.load, t.stay, t.arrival, t.deadline, t.target, t.weight, t.docks % prime)
            for t in self.trucks
        ]
        facts = [numbers, self.unit_handover, self.objective, self.stock, self.moving_times, trucks]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]

    def count_net_demand(self, products: frozenset[str]) -> tuple[dict[int, int], int]:
        """Count the units of some products, all taken together.

        Returns the units of each truck that carries any, by its index, and the units in stock.
        A truck's units are positive if it takes them, and negative if it brings them.
        """
        demand = {}
        for index, truck in enumerate(self.trucks):
            units = sum(truck.load[product] for product in truck.load.keys() & products)
            if units != 0:
                demand[index] = -units if truck.side == "inbound" else units
        return demand, sum(self.stock[product] for product in products)

    def spend(self, work: int) -> None:
        """Count some work, and refuse the certificate if it has taken too much."""
        self.work += work
        need(self.work <= MOST_WORK, TOO_MUCH_WORK)


# ==================================================================================================
# 2. Cases
#
# From here on, `max_value` is the largest value that a counterexample may have: the claimed bound
# less 1. It is None if the claim is infeasibility, as any schedule is then a counterexample.
# ==================================================================================================


class Domain(NamedTuple):
    """What a case allows one truck. It allows nothing if `first` is above `last`."""

    first: int  # its earliest start
    last: int  # its latest start
    docks: int  # the docks that it may use, as a set of bits


Case = list[Domain]  # by truck
EMPTY_DOMAIN = Domain(first=1, last=0, docks=0)


def first_case(problem: Problem, max_value: int | None) -> Case:
    """Return a case that holds a counterexample, if there is any.

    A truck starts no sooner than it arrives. Three things limit its departure:

    - Its deadline.
    - The horizon. After the last arrival, take an instant at which no truck is docked, and no
      changeover or moving time is running. All later trucks can go one time unit earlier, which
      breaks no rule and raises no cost. Repeat this until there is no such instant. Each instant
      from the last arrival to the end then lies in some truck's stay or in the pause after it.
    - `max_value`, if the value is the largest cost. All weights are then 1, so no truck leaves more
      than `max_value` after its target.
    """
    pause = max(problem.changeover_time, problem.longest_moving_time)
    last_arrival = max(truck.arrival for truck in problem.trucks)
    horizon = last_arrival + sum(truck.stay + pause for truck in problem.trucks)

    case = []
    for truck in problem.trucks:
        last_departure = min(truck.deadline, horizon)
        if max_value is not None and not problem.is_sum:
            last_departure = min(last_departure, truck.target + max_value)
        case.append(Domain(truck.arrival, last_departure - truck.stay, truck.docks))
    return case


def docks_open_to(case: Case, group: Iterable[int]) -> int:
    """Return the number of docks that at least one truck of the group may use."""
    docks = 0
    for index in group:
        docks |= case[index].docks
    return docks.bit_count()


# ==================================================================================================
# 3. Rows
#
# A row is an inequality "sum of terms <= limit" that every schedule of the case satisfies. A
# certificate only names a row. The referee derives its terms and limit, so a row cannot be false.
#
# Each term depends on the start of one truck. The term (truck, coefficient, edge, length) is
#
#     coefficient * min(max(0, edge - start), length).
#
# In words, the coefficient counts once for each of the `length` instants before `edge` at which the
# truck has already started. Terms are plain tuples because a large proof has millions of them.
# ==================================================================================================

Term = tuple[int, int, int, int]
Inequality = tuple[list[Term], int]  # the terms and the limit


def inequality_of(problem: Problem, case: Case, row: Any) -> Inequality:
    """Return the terms and the limit of the row that a certificate names."""
    match row:
        case ["goods", list(products), time] if problem.unit_handover:
            return goods_by_unit(problem, products, time)
        case ["goods", list(products), since, until, *rounding] if not problem.unit_handover:
            return goods_by_truck(problem, products, since, until, rounding)
        case ["docks", trucks, since, until]:
            return dock_capacity(problem, case, trucks, since, until)
    raise ValueError(f"{row!r:.60} is not a row for this instance")


def count_instants(since: int, until: int) -> int:
    """Return the number of instants from `since` to before `until`, which may not be negative."""
    return integer(integer(until) - integer(since))


def goods_by_unit(problem: Problem, products: list[str], time: int) -> Inequality:
    """Return the row "units loaded by this time - units that have crossed by then <= stock".

    It counts only the given products, and holds under unit handover because a unit is loaded only
    if it was in stock or has crossed. The order in which a truck handles its units is not known, so
    the row takes the order that makes its left side least. It then holds for every order.
    """
    demand, stock = problem.net_demand(frozenset(products))
    unloaded_by = integer(time) - problem.moving_time

    terms = []
    for index, units in demand.items():
        truck = problem.trucks[index]
        if truck.side == "outbound":
            # It loads these units last, one in each time unit from start + stay - units on.
            terms.append((index, 1, time - truck.stay + units, units))
        else:
            # It unloads these units first, one in each time unit from its start on.
            terms.append((index, -1, unloaded_by, -units))
    return terms, stock


def goods_by_truck(
    problem: Problem, products: list[str], since: int, until: int, rounding: list[Any]
) -> Inequality:
    """Return the row "loads of the outbound trucks that have docked - loads across <= stock".

    It counts only the given products, and holds under truck handover because an outbound truck
    docks only when all its goods are there. That is so at each instant from `since` to before
    `until`, and the row is the sum over those instants.

    At one instant a load counts wholly or not at all, so the inequality is a knapsack constraint on
    0-1 variables. `rounding` is empty, or holds the divisor and the complemented trucks for
    `rounded`.
    """
    instants = count_instants(since, until)
    coefficients, limit = problem.net_demand(frozenset(products))
    if rounding:
        coefficients, limit = rounded(coefficients, limit, *rounding)

    terms = []
    for index, coefficient in coefficients.items():
        truck = problem.trucks[index]
        # An outbound load counts from its truck's start, and an inbound one once it has crossed.
        delay = truck.stay + problem.moving_time if truck.side == "inbound" else 0
        terms.append((index, coefficient, until - delay, instants))
    return terms, limit * instants


def rounded(
    coefficients: dict[int, int], limit: int, divisor: int, turned: Any
) -> tuple[dict[int, int], int]:
    """Apply mixed-integer rounding to "sum of a[i] * x[i] <= limit", where each x[i] is 0 or 1.

    `turned` lists the numbers of the trucks whose variables are complemented first. Returns the
    coefficients and the limit of an inequality that every solution of the given one satisfies.

    The rounding function f never falls, f(0) = 0, and f(a) + f(b) <= f(a + b). So for the variables
    that are 1, the sum of f(a[i]) is at most f(sum of a[i]), which is at most f(limit).
    """
    # Substitute 1 - y for each complemented x. Its coefficient a becomes -a, and the limit loses a.
    complemented = coefficients.keys() & {integer(number) - 1 for number in turned}
    limit -= sum(coefficients[index] for index in complemented)
    remainder = limit % integer(divisor, 1)

    def f(value: int) -> int:
        """Return the usual rounding function, times divisor - remainder to make it an integer."""
        return (value // divisor) * (divisor - remainder) + max(0, value % divisor - remainder)

    new_coefficients = {}
    new_limit = f(limit)
    for index, coefficient in coefficients.items():
        if index in complemented:
            # Substitute back: f(-a) * y = f(-a) - f(-a) * x, and the constant goes to the limit.
            new_coefficients[index] = -f(-coefficient)
            new_limit += new_coefficients[index]
        else:
            new_coefficients[index] = f(coefficient)
    return new_coefficients, new_limit


def dock_capacity(problem: Problem, case: Case, trucks: Any, since: int, until: int) -> Inequality:
    """Return the row "trucks of a group that block a dock <= docks open to that group".

    A truck blocks its dock for its stay and the changeover after it, and no two block the same dock
    at once. That is so at each instant from `since` to before `until`, and the row is the sum over
    those instants. `trucks` names the group: "inbound", "outbound", "all", or a list of numbers.
    """
    group = {index for index, truck in enumerate(problem.trucks) if trucks in (truck.side, "all")}
    if not group:
        group = {integer(number, 1, len(problem.trucks)) - 1 for number in trucks}
    instants = count_instants(since, until)

    terms = []
    for index in group:
        # Count the instants at which it has started, less those at which it has freed its dock.
        blocking_time = problem.trucks[index].stay + problem.changeover_time
        terms.append((index, 1, until, instants))
        terms.append((index, -1, until - blocking_time, instants))
    return terms, docks_open_to(case, group) * instants


# ==================================================================================================
# 4a. Lagrangian relaxation: the steps "refute" and "narrow"
# ==================================================================================================

# A piecewise linear function of a start, as {edge: slope}. It is the sum, over its entries, of the
# hinge functions slope * max(0, edge - start).
Hinges = defaultdict[int, int]
Point = tuple[int, int]  # a start, and a function's value at that start


def narrowed(
    problem: Problem, case: Case, max_value: int | None, scale: int, rows: Any
) -> Case | None:
    """Remove from a case the starts that a Lagrangian relaxation rules out.

    Each of `rows` is a multiplier, which the manual calls a price, followed by a row. Returns a
    case that keeps every counterexample of the given one, or None if the given one holds none.

    In a counterexample no row exceeds its limit, and the value is at most `max_value`. Neither a
    multiplier nor the scale is negative. So a counterexample has L <= 0, where

        L = sum over the rows of multiplier * (terms - limit) + scale * (value - max_value).

    The last part is left out unless the value is a sum and has a maximum. Either way, L is a
    constant plus one function of each truck's own start. So L is least when each function is at its
    minimum. If L is above 0 even then, there is no counterexample. Otherwise the distance to 0 is
    the slack, and no truck's function can be further above its minimum than that.
    """
    if any(domain.first > domain.last for domain in case):
        return None
    constant, functions = lagrangian(problem, case, max_value, scale, rows)
    graphs = [
        breakpoints(function, domain.first, domain.last)
        for function, domain in zip(functions, case, strict=True)
    ]
    # A piecewise linear function has its minimum at a breakpoint or at an end of its range.
    minima = [min(value for _, value in points) for points in graphs]
    least_total = constant + sum(minima)
    if least_total > 0:
        return None

    slack = -least_total
    narrower = []
    for points, minimum, domain in zip(graphs, minima, case, strict=True):
        last = first_start_within(points, minimum + slack)
        first = first_start_within(points[::-1], minimum + slack)
        narrower.append(Domain(first, last, domain.docks))
    return narrower


def lagrangian(
    problem: Problem, case: Case, max_value: int | None, scale: int, rows: Any
) -> tuple[int, list[Hinges]]:
    """Return the L of `narrowed`, as a constant and a function of each truck's start."""
    constant = 0
    functions: list[Hinges] = [defaultdict(int) for _ in case]

    if problem.is_sum and max_value is not None:
        constant -= integer(scale) * max_value
        for truck, domain, function in zip(problem.trucks, case, functions, strict=True):
            # In its range, the truck's cost is weight * max(0, start - free), where `free` is its
            # last start at no cost. As neither `start` nor `free` is above `last`,
            #     max(0, start - free) = max(0, free - start) - max(0, last - start) + last - free.
            free = min(truck.target - truck.stay, domain.last)
            slope = scale * truck.weight
            function[free] += slope
            function[domain.last] -= slope
            constant += slope * (domain.last - free)

    for multiplier, *row in rows:
        terms, limit = inequality_of(problem, case, row)
        constant -= integer(multiplier) * limit
        for index, coefficient, edge, length in terms:
            # As no length is negative, min(max(0, x), length) = max(0, x) - max(0, x - length).
            slope = multiplier * coefficient
            functions[index][edge] += slope
            functions[index][edge - length] -= slope
    return constant, functions


def breakpoints(function: Hinges, first: int, last: int) -> list[Point]:
    """Evaluate a function at both ends of a range of starts, and at each edge between them.

    Returns the points from the last start back to the first. The function is linear between them.
    """
    value = 0
    rise = 0  # how much the function grows when the start moves one time unit earlier
    inner_edges = []
    for edge, slope in function.items():
        if edge >= last:
            value += slope * (edge - last)
            rise += slope
        elif edge > first:
            inner_edges.append(edge)
    inner_edges.sort(reverse=True)

    points = [(last, value)]
    previous = last
    for start in [*inner_edges, first]:
        value += rise * (previous - start)
        points.append((start, value))
        rise += function.get(start, 0)  # a hinge counts for all starts before its edge
        previous = start
    return points


def first_start_within(points: list[Point], limit: int) -> int:
    """Walk along a function's points, and return the first start with a value of at most `limit`.

    The points may run in either direction, and at least one of them must be within the limit.
    """
    outer_start, outer_value = points[0]
    if outer_value <= limit:
        return outer_start
    for start, value in points:
        if value <= limit:
            break
        outer_start, outer_value = start, value
    # The function crosses the limit on the straight piece between these two points. From the one
    # that is within the limit, go back towards the other by as many whole time units as stay so.
    distance = (limit - value) * abs(outer_start - start) // (outer_value - value)
    return start + distance if outer_start > start else start - distance


# ==================================================================================================
# 4b. Bin packing: the step "pack"
# ==================================================================================================


class Job(NamedTuple):
    """A truck as an item for one dock, which is free from time 0."""

    deadline: int  # the latest end of the job
    length: int  # the truck's stay and the changeover after it
    profit: int


def is_overfull(problem: Problem, case: Case, profits: list[int]) -> bool:
    """Return whether these profits, one for each truck, show that the case holds no schedule.

    Suppose that no single dock can serve trucks with a total profit above P. Then m docks serve at
    most m * P. Every truck must be served, so there is no schedule if all profits add up to more.
    This holds for any profits that are not negative. Good ones are duals of the bin-packing LP.

    Trucks without a profit are ignored. P comes from two relaxations of one dock, and each of them
    is valid, so the smaller counts. In the first, each truck keeps its last start, but may start as
    early as any truck may. The second is the same with time reversed.
    """
    lengths = [truck.stay + problem.changeover_time for truck in problem.trucks]
    group = []
    windows = []  # for each truck of the group: its first start, last end, length and profit
    for index, (domain, length, profit) in enumerate(zip(case, lengths, profits, strict=True)):
        if profit:
            group.append(index)
            windows.append((domain.first, domain.last + length, length, profit))
    opens = min(start for start, _, _, _ in windows)
    closes = max(end for _, end, _, _ in windows)

    forwards = [Job(end - opens, length, profit) for _, end, length, profit in windows]
    backwards = [Job(closes - start, length, profit) for start, _, length, profit in windows]
    most_forwards = most_profit(problem, forwards)
    most_backwards = most_profit(problem, backwards)
    total_profit = sum(integer(profit) for profit in profits)
    return total_profit > docks_open_to(case, group) * min(most_forwards, most_backwards)


def most_profit(problem: Problem, jobs: list[Job]) -> int:
    """Return the largest total profit of jobs that one dock can finish by their deadlines.

    If a set of jobs can be on time in any order, it is on time without pauses and by rising
    deadline. So this is a knapsack problem, solved by dynamic programming over the jobs in that
    order. A state is the total length and the total profit of a set that is on time. It is dropped
    only if another state is no longer and has no less profit.
    """
    states = [(0, 0)]  # by rising length and rising profit
    best_profit = 0
    for deadline, job_length, job_profit in sorted(jobs):
        problem.spend(len(states))
        with_job = [
            (length + job_length, profit + job_profit)
            for length, profit in states
            if length + job_length <= deadline
        ]
        candidates = sorted(states + with_job)
        states = [(0, 0)]
        best_profit = 0
        for length, profit in candidates:
            if profit > best_profit:
                states.append((length, profit))
                best_profit = profit
    return best_profit


# ==================================================================================================
# 4c. Unions of links: the step "union"
#
# Two trucks are *linked* if some goods must pass between them in every routing. The certificate
# gives each truck a *share* of time. An inbound truck's *moment* is its start plus its share plus
# the moving time, and an outbound truck's is its departure less its share. Then the inbound moment
# of a link is never after its outbound moment:
#
# - Under truck handover, every share is the truck's stay. The outbound truck docks only once the
#   goods have crossed.
# - Under unit handover, f units take from the inbound start until f + the moving time later to be
#   loaded. A link counts only if its two shares add up to at most its f.
#
# The solver and docs/trees.md run the outbound side backwards in time. They say "job" for a length,
# "mark" for a moment, and "late" for awkward. Here all time runs forwards.
# ==================================================================================================


def lacks_unlinked_trucks(
    problem: Problem, case: Case, side: str, instant: int, shares: Any
) -> bool:
    """Return whether the links leave no way to cross this instant, so that the case is refuted.

    Call an inbound truck *awkward* if its moment is after the instant, and an outbound truck if its
    moment is not. No two awkward trucks are linked. The other inbound trucks must fit on the docks
    before the instant, and the other outbound ones after it. What does not fit there is awkward. So
    there must be two sets of trucks with that much work, and with no link between them.

    The search for them chooses trucks of `side`. That bears on its time, and not on its result.
    """
    if problem.unit_handover:
        need(len(shares) == len(case), "the shares do not fit the trucks")
        shares = [integer(share) for share in shares]
    else:
        need(shares == [], "truck handover takes no shares")
        shares = [truck.stay for truck in problem.trucks]
    other_side = {"inbound": "outbound", "outbound": "inbound"}[side]
    own_need = awkward_work(problem, case, side, integer(instant, -NEVER), shares)
    other_need = awkward_work(problem, case, other_side, instant, shares)

    lengths = [truck.stay + problem.changeover_time for truck in problem.trucks]
    links = links_of(problem, shares)
    own = [index for index, truck in enumerate(problem.trucks) if truck.side == side]
    others = sum(1 << index for index, truck in enumerate(problem.trucks) if truck.side != side)
    # Bit set d holds the trucks whose length has the binary digit d, so a set is quickly added up.
    by_digit = [
        sum((length >> digit & 1) << index for index, length in enumerate(lengths))
        for digit in range(max(lengths).bit_length())
    ]

    def work_of(trucks: int) -> int:
        return sum((trucks & having).bit_count() << digit for digit, having in enumerate(by_digit))

    def can_choose(work: int, candidates: list[int], free: int) -> bool:
        """Return whether some candidates have this much work, and leave enough others unlinked.

        `free` is the bit set of the other side's trucks that are linked to no truck chosen so far.
        """
        spare = work_of(free) - other_need
        if spare < 0 or work <= 0:
            return spare >= 0
        problem.spend(len(candidates))
        losses = {index: work_of(free & links[index]) for index in candidates}
        usable = [index for index in candidates if losses[index] <= spare]
        usable.sort(key=lambda index: losses[index] / lengths[index])  # any order would be right
        # Each set has a last truck in that order, and its others come from those before.
        work_so_far = 0
        for position, last in enumerate(usable):
            work_so_far += lengths[last]
            if work_so_far < work:
                continue
            if can_choose(work - lengths[last], usable[:position], free & ~links[last]):
                return True
        return False

    return not can_choose(own_need, own, others)


def awkward_work(problem: Problem, case: Case, side: str, instant: int, shares: list[int]) -> int:
    """Return the least total length of a side's awkward trucks. It may be negative.

    A truck's length is its stay and the changeover after it. On one dock, take the inbound trucks
    that are not awkward. They lie between the side's first start and the latest end that the last
    of them can have. That span is this truck's *room*. On the outbound side, time runs backwards.
    """
    group = [index for index, truck in enumerate(problem.trucks) if truck.side == side]
    lengths = {index: problem.trucks[index].stay + problem.changeover_time for index in group}
    opens = min(case[index].first for index in group)
    closes = max(case[index].last + lengths[index] for index in group)

    rooms = []
    for index in group:
        if side == "inbound":
            last_start = instant - problem.moving_time - shares[index]
            rooms.append(last_start + lengths[index] - opens)
        else:
            first_start = instant + 1 + shares[index] - problem.trucks[index].stay
            rooms.append(closes - first_start)
    # The docks' last trucks are different ones, so the largest rooms count, one for each dock. Any
    # sum of lengths is a multiple of their greatest common divisor.
    largest = sorted(rooms, reverse=True)[: docks_open_to(case, group)]
    divisor = math.gcd(*lengths.values())
    return sum(lengths.values()) - sum(max(0, room - room % divisor) for room in largest)


def links_of(problem: Problem, shares: list[int]) -> list[int]:
    """Return for each truck the bit set of those that it is linked to, by their indices.

    Of each product, an outbound truck must take from an inbound one what it needs beyond all that
    the stock and the other inbound trucks have.
    """
    supply = problem.stock.copy()
    holders = defaultdict(list)
    largest_load: Counter[str] = Counter()
    for index, truck in enumerate(problem.trucks):
        if truck.side == "inbound":
            supply.update(truck.load)
            for product, units in truck.load.items():
                holders[product].append(index)
                largest_load[product] = max(largest_load[product], units)

    links = [0] * len(problem.trucks)
    for target, truck in enumerate(problem.trucks):
        forced: Counter[int] = Counter()  # the units from each inbound truck
        for product, units in truck.load.items() if truck.side == "outbound" else ():
            if units <= supply[product] - largest_load[product]:
                continue  # it can do without any one inbound truck
            problem.spend(len(holders[product]))
            for source in holders[product]:
                elsewhere = supply[product] - problem.trucks[source].load[product]
                forced[source] += max(0, units - elsewhere)
        for source, flow in forced.items():
            least_flow = shares[source] + shares[target] if problem.unit_handover else 0
            if flow > 0 and flow >= least_flow:
                links[source] |= 1 << target
                links[target] |= 1 << source
    return links


# ==================================================================================================
# 5. Following a certificate
# ==================================================================================================


def cases_after(problem: Problem, case: Case, max_value: int | None, step: Any) -> list[Case]:
    """Check one step, and return the cases that together keep every counterexample of this one."""
    match step:
        case ["refute", scale, rows] if narrowed(problem, case, max_value, scale, rows) is None:
            return []
        case ["pack", profits] if is_overfull(problem, case, profits):
            return []
        case ["union", *arguments] if lacks_unlinked_trucks(problem, case, *arguments):
            return []
        case ["narrow", scale, rows]:
            # This step always leaves one case. If that is empty, any "refute" closes it.
            narrower = narrowed(problem, case, max_value, scale, rows)
            return [narrower or [EMPTY_DOMAIN] * len(case)]
        case ["split", number, "start", time]:
            # The truck starts by this time, or later.
            index = integer(number, 1, len(case)) - 1
            first, last, docks = case[index]
            early = Domain(first, min(last, integer(time)), docks)
            late = Domain(max(first, time + 1), last, docks)
            return [with_domain(case, index, early), with_domain(case, index, late)]
        case ["split", number, "docks", lowest, highest]:
            # The truck uses one of these docks, or another.
            index = integer(number, 1, len(case)) - 1
            first, last, docks = case[index]
            chosen = problem.dock_set(problem.trucks[index].side, lowest, highest)
            inside = Domain(first, last, docks & chosen)
            outside = Domain(first, last, docks & ~chosen)
            return [with_domain(case, index, inside), with_domain(case, index, outside)]
    raise ValueError(f"the step {step!r:.50} is unknown, or does not refute its case")


def with_domain(case: Case, index: int, domain: Domain) -> Case:
    """Return a copy of the case in which one truck has another domain."""
    return [*case[:index], domain, *case[index + 1 :]]


def bound_of(problem: Problem, text: bytes) -> int | None:
    """Check the text of a certificate, and raise one of FAULTS unless it proves its claim.

    Returns the bound that it proves, or None if it proves that there is no schedule.
    """
    problem.work = 0
    problem.spend(len(text) * len(problem.trucks) // BYTES_IN_A_ROW)
    stated = parse(text)
    # Its five keys are the format, the version, the instance, the bound and the steps.
    is_certificate = stated["format"] == "crossdock-certificate" and len(stated) == 5
    need(is_certificate and stated["version"] in (1, 2), "this is no certificate of version 1 or 2")
    need(stated["instance"] == problem.digest, "the certificate is for another instance")
    bound = None if stated["bound"] == "infeasible" else integer(stated["bound"])
    max_value = None if bound is None else bound - 1

    # No cost is negative, so the bound 0 has no counterexample and needs no proof.
    open_cases = [] if bound == 0 else [first_case(problem, max_value)]
    for step in stated["steps"]:
        need(stated["version"] == 2 or step[0] != "union", 'the step "union" needs version 2')
        case = open_cases.pop()
        # The first half of a split goes on top, as its steps come first.
        open_cases.extend(reversed(cases_after(problem, case, max_value, step)))
    need(not open_cases, "a case is not refuted")
    return bound


# ==================================================================================================
# 6. Checking a schedule
#
# A schedule has a *visit* for each truck: its dock, start and end. It also has *transfers*: some
# units of a product that pass from an inbound truck, or from the stock, to an outbound truck.
# ==================================================================================================

TruckKey = tuple[str, str | None]  # a side and a name
Visits = dict[TruckKey, Any]
Interval = tuple[int, int]  # from an instant to before another
STOCK: TruckKey = ("inbound", None)  # the source of a transfer that comes from no truck


def value_of(problem: Problem, schedule: Any) -> int:
    """Check that a schedule keeps all rules, and return its value."""
    visits = dict_without_repeats(
        [((side, visit["truck"]), visit) for side in SIDES for visit in schedule[side]]
    )
    expected = {(truck.side, truck.name) for truck in problem.trucks}
    need(visits.keys() == expected, "the schedule has other trucks")

    busy_docks = check_visits(problem, visits)
    handled, busy_trucks = check_transfers(problem, visits, schedule["transfers"])
    check_loads(problem, handled)
    for intervals in [*busy_docks.values(), *busy_trucks.values()]:
        for (_, end), (next_start, _) in pairwise(sorted(intervals)):
            need(end <= next_start, "a dock or truck is used twice")

    costs: list[int] = []
    for truck in problem.trucks:
        departure = visits[truck.side, truck.name]["end"]
        costs.append(truck.weight * max(0, departure - truck.target))
    return sum(costs) if problem.is_sum else max(costs)


def check_visits(problem: Problem, visits: Visits) -> dict[int, list[Interval]]:
    """Check each truck's window, stay and dock. Returns when each dock is blocked, by its bit."""
    busy_docks = defaultdict(list)
    for truck in problem.trucks:
        key = (truck.side, truck.name)
        dock = integer(visits[key]["dock"])
        start = integer(visits[key]["start"])
        end = integer(visits[key]["end"])
        need(truck.arrival <= start and end <= truck.deadline, f"{key} is out of its window")
        need(end - start >= truck.stay, f"{key} stays too briefly")
        dock_bit = problem.dock_set(truck.side, dock, dock)
        need(truck.docks & dock_bit, "a dock is not allowed")
        busy_docks[dock_bit].append((start, end + problem.changeover_time))
    return busy_docks


def check_transfers(
    problem: Problem, visits: Visits, transfers: Any
) -> tuple[dict[TruckKey, Counter[str]], dict[TruckKey, list[Interval]]]:
    """Check the times of each transfer.

    Returns the units of each product that each truck, or the stock, gives or takes. Under unit
    handover it also returns when each truck is handling them.
    """
    handled: dict[TruckKey, Counter[str]] = defaultdict(Counter)
    busy_trucks = defaultdict(list)
    for transfer in transfers:
        source = ("inbound", transfer["from"])
        target = ("outbound", transfer["to"])
        units = transfer["quantity"]
        for key, start in (source, transfer["unload_start"]), (target, transfer["load_start"]):
            handled[key][transfer["product"]] += integer(units, 1)
            _, name = key
            if problem.unit_handover and name is not None:
                # A truck handles one unit at a time, and only while it is docked.
                need(visits[key]["start"] <= start <= visits[key]["end"] - units, f"{key} is away")
                busy_trucks[key].append((integer(start), start + units))
        if source != STOCK:  # the stock is ready from time 0
            in_time = has_time_to_cross(problem, transfer, visits[source], visits[target])
            need(in_time, f"{target} is early")
    return handled, busy_trucks


def has_time_to_cross(problem: Problem, transfer: Any, inbound: Any, outbound: Any) -> bool:
    """Return whether a transfer between these two visits leaves its goods their moving time."""
    between_handlings = transfer["load_start"] - transfer["unload_start"]
    between_visits = outbound["start"] - inbound["end"]
    available: int = between_handlings if problem.unit_handover else between_visits
    moving_time = problem.moving_time
    if problem.moving_times:
        moving_time = problem.moving_times[inbound["dock"] - 1][outbound["dock"] - 1]
    return moving_time <= available


def check_loads(problem: Problem, handled: dict[TruckKey, Counter[str]]) -> None:
    """Check that no source gives more than it has, and that each outbound truck gets its load."""
    # Subtracting one Counter from another keeps only what the first has in excess.
    need(not handled[STOCK] - problem.stock, "more is taken than is in stock")
    for truck in problem.trucks:
        key = (truck.side, truck.name)
        load = Counter(truck.load)
        fault = f"{key} does not handle its load"
        need(not handled[key] - load, fault)
        if truck.side == "outbound":  # what an inbound truck does not send is surplus
            need(not load - handled[key], fault)


# ==================================================================================================
# 7. The command line
# ==================================================================================================


def read_file(path: str) -> bytes:
    """Return a file's content, or just enough of it for `parse` to see that it is too large."""
    with Path(path).open("rb") as file:
        return file.read(MOST_BYTES + 1)


def main(paths: list[str]) -> None:
    """Check the files, and print what they prove."""
    need(len(paths) in (2, 3), "give INSTANCE.json CERTIFICATE [RESULT]")
    instance, certificate, *results = [read_file(path) for path in paths]
    problem = Problem(parse(instance))
    bound = bound_of(problem, certificate)
    for result in results:
        value = value_of(problem, parse(result)["schedule"])
        print(f"The schedule is {'optimal' if value == bound else 'feasible'}, at {value}")
    print("The instance is infeasible" if bound is None else f"No value is below {bound}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except FAULTS as fault:
        has_words = type(fault) is ValueError or isinstance(fault, OSError)
        sys.exit(f"Refused: {fault if has_words else repr(fault)}.")
