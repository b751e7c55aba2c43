"""Checks a bound, and a schedule if given: python referee.py INSTANCE.json CERTIFICATE [RESULT]

It needs only Python 3.10 or later, counts in whole numbers, and trusts nothing in a certificate.
The last word that it prints is the bound, or "infeasible". If anything fails, it exits with 1.

A certificate claims that no schedule has a value below its bound. Suppose that one has. Let each
inbound truck unload without a pause as it docks and then leave, and each outbound truck dock only
to load without a pause. No rule breaks and no departure is later, so a start fixes a truck's times.
A *case* gives each truck a range of starts and a set of docks. The first case holds our schedule.
Each step refutes the case at hand, narrows it, or splits it in two. None may be left at the end.
"""

import hashlib
import json
import sys
from collections import Counter, defaultdict, namedtuple
from functools import cache, reduce
from itertools import pairwise
from pathlib import Path
from typing import Any

NEVER, MOST_BYTES, MOST_WORK = 10**30, 50_000_000, 100_000_000
FAULTS = ValueError, TypeError, LookupError, AttributeError, RecursionError, OSError
SIDES = {"inbound": {"arrival", "deadline"}, "outbound": {"arrival", "deadline", "due", "weight"}}
NUMBERS = {"receiving_docks": 1, "shipping_docks": 1, "mixed_docks": 0}  # each with its default
NUMBERS |= {"changeover_time": 75, "moving_time": 100}
KEYS = {"format", "version", "name", "handover", "objective", *NUMBERS, *SIDES}
KEYS |= {"inbound_times", "outbound_times", "surplus", "stock", "moving_times", "clock"}

# `stay` is the least. A truck costs weight * max(0, departure - target). Sets of docks are bits.
Truck = namedtuple("Truck", "side name load stay arrival deadline target weight docks")
Case = list[tuple[int, int, int]]  # for each truck: its first start, its last, and its docks
Pairs = list[tuple[int, int]]


def need(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def whole(value: Any, least: int = 0, most: int = NEVER) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{value!r:.40} is not a whole number in the range that it needs")
    return value


def unrepeated(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    need(len(dict(pairs)) == len(pairs), "a key or a truck is repeated")
    return dict(pairs)


def parse(text: bytes) -> Any:
    need(len(text) <= MOST_BYTES, "a file is too large")
    return json.loads(text, object_pairs_hook=unrepeated)


class Problem:
    """An instance. A schedule's value is the sum of the trucks' costs, or else the largest."""

    def __init__(self, stated: Any) -> None:
        need(stated["format"] == "crossdock-instance", "the first file is not an instance")
        need(stated["version"] in (1, 2, 3), "the instance has an unknown version")
        need(stated.keys() <= KEYS, f"the instance has unknown keys {sorted(stated.keys() - KEYS)}")
        numbers = [whole(stated.get(key, usual)) for key, usual in NUMBERS.items()]
        *own, self.mixed = (whole(docks, 0, 1_000_000) for docks in numbers[:3])
        self.own, (self.gap, self.move) = dict(zip(SIDES, own, strict=True)), numbers[3:]
        self.stock = Counter({k: n for k, n in stated.get("stock", {}).items() if whole(n)})
        self.ways = [list(map(whole, row)) for row in stated.get("moving_times", [[self.move]])]
        self.move = numbers[4] = min(map(min, self.ways))  # for a bound, all ways are the shortest
        self.ways = self.ways if max(map(max, self.ways)) > self.move else []
        self.by_unit = {"unit": True, "truck": False}[stated.get("handover", "unit")]
        shape = [own[1] + self.mixed] * (own[0] + self.mixed) * (not self.by_unit)
        need(not self.ways or list(map(len, self.ways)) == shape, "the moving times do not fit")
        objective, self.trucks, balance = stated.get("objective", "makespan"), [], self.stock.copy()
        self.is_sum, self.work = objective.startswith("total"), 0
        for side, options in SIDES.items():
            known = options | ({"docks"} if self.by_unit else {"docks", "handling"})
            every = self.docks(side, 1, self.own[side] + self.mixed)
            times = stated.get(f"{side}_times", {})
            need(times.keys() <= stated[side].keys(), f"{side}_times has an unknown truck")
            for name, load in stated[side].items():
                load, own = {k: n for k, n in load.items() if whole(n)}, times.get(name, {})
                need(own.keys() <= known, f"truck {name} has an unknown option")
                stay = whole(own.get("handling", sum(load.values())), 1)
                window = whole(own.get("arrival", 0)), whole(own.get("deadline", NEVER))
                due, weight = whole(own.get("due", NEVER), -NEVER), whole(own.get("weight", 1))
                flow = window[0], weight * (side == "outbound")
                costs = {"makespan": (0, 1), "max-tardiness": (due, 1), "total-flow-time": flow}
                cost = (due, weight) if objective == "total-tardiness" else costs[objective]
                docks = sum({self.docks(side, d, d) for d in own.get("docks", ())}) or every
                self.trucks.append(Truck(side, name, load, stay, *window, *cost, docks))
                (balance.update if side == "inbound" else balance.subtract)(load)
        spare = NEVER if stated.get("surplus") is True or self.stock else 0
        need(all(0 <= n <= spare for n in balance.values()), "supply and demand differ")
        trucks = [(t.side, *t[2:-1], t.docks % (2**61 - 1)) for t in self.trucks]
        facts = [numbers, self.by_unit, objective, self.stock, self.ways, trucks]
        self.digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]
        self.units = cache(self.count_units)

    def docks(self, side: str, first: int, last: int) -> int:
        """A side's docks from first to last, as bits: receiving, then shipping, then mixed."""
        own, ahead = self.own[side], self.own["inbound"] * (side == "outbound")
        bits = (1 << whole(last, 1, own + self.mixed)) - (1 << whole(first, 1, last) - 1)
        return bits % (1 << own) << ahead | bits >> own << sum(self.own.values())

    def count_units(self, products: frozenset[str]) -> tuple[dict[int, int], int]:
        """Each truck's units of these products, with a minus if it brings them, and the stock."""
        signs = [-1 if truck.side == "inbound" else 1 for truck in self.trucks]
        units = enumerate(sum(t.load[k] for k in t.load.keys() & products) for t in self.trucks)
        return {n: signs[n] * u for n, u in units if u}, sum(self.stock[k] for k in products)

    def spend(self, work: int) -> None:
        self.work += work
        need(self.work <= MOST_WORK, "the certificate is too much work to check")


def first_case(problem: Problem, most: int | None) -> Case:
    """It holds a schedule with a value of at most this, or with any value, if there is one."""
    # After the last arrival, take an instant at which no truck is docked, and no changeover or
    # moving time is running. All later trucks can go one earlier. So one ends by this horizon.
    trucks, pause = problem.trucks, max(problem.gap, problem.move, *map(max, problem.ways))
    horizon = max(t.arrival for t in trucks) + sum(t.stay + pause for t in trucks)
    late = NEVER if most is None or problem.is_sum else most
    ends = [min(t.deadline, horizon, t.target + late) for t in trucks]
    return [(t.arrival, end - t.stay, t.docks) for t, end in zip(trucks, ends, strict=True)]


def docks_open_to(case: Case, group: Any) -> int:
    return reduce(int.__or__, (case[n][2] for n in group), 0).bit_count()


def rounded(weights: Any, limit: int, divisor: int, turned: Any) -> tuple[Any, int]:
    """From "the sum of weight * x is within the limit", with each x 0 or 1, a row of that kind."""
    # Write the turned trucks' x as 1 - y, and apply f to each number. As f never falls, and
    # f(a) + f(b) <= f(a + b), the row still holds. This is mixed-integer rounding.
    turned = weights.keys() & {whole(number) - 1 for number in turned}
    rest = (limit := limit - sum(weights[n] for n in turned)) % whole(divisor, 1)

    def f(value: int) -> int:
        return value // divisor * (divisor - rest) + max(0, value % divisor - rest)

    weights = {n: -f(-weight) if n in turned else f(weight) for n, weight in weights.items()}
    return weights, f(limit) + sum(weights[n] for n in turned)


def ramps_of(problem: Problem, case: Case, row: Any) -> tuple[list[Any], int]:
    """Ramps, and a limit that their sum keeps in every schedule of the case."""
    # A ramp (truck, slope, edge, length) stands for slope * min(max(0, edge - start), length).
    trucks = problem.trucks
    match row:
        case ["goods", list(products), time] if problem.by_unit:
            # By this time no more of these products are loaded than were in stock or have crossed.
            # At best an inbound truck unloads them first, and an outbound truck loads them last.
            (units, stock), sent = problem.units(frozenset(products)), whole(time) - problem.move
            loaded = [(n, 1, time - trucks[n].stay + u, u) for n, u in units.items() if u > 0]
            return loaded + [(n, -1, sent, -u) for n, u in units.items() if u < 0], stock
        case ["goods", list(products), since, until, *rounding] if not problem.by_unit:
            # The outbound trucks that have docked need no more than the stock and what has crossed.
            # That holds at each instant from `since` to before `until`, so also summed over them.
            span, goods = whole(whole(until) - whole(since)), problem.units(frozenset(products))
            loads, limit = rounded(*goods, *rounding) if rounding else goods
            lags = {n: trucks[n].stay + problem.move for n in loads if trucks[n].side == "inbound"}
            return [(n, u, until - lags.get(n, 0), span) for n, u in loads.items()], limit * span
        case ["docks", names, since, until]:
            # A truck blocks a dock for its stay and the changeover. At no instant do more of a
            # group block one than there are docks open to them. This is summed likewise.
            group = {n for n, truck in enumerate(trucks) if names in (truck.side, "all")}
            group = group or {whole(number, 1, len(trucks)) - 1 for number in names}
            span = whole(whole(until) - whole(since))
            left = [(n, -1, until - trucks[n].stay - problem.gap, span) for n in group]
            return left + [(n, 1, until, span) for n in group], docks_open_to(case, group) * span
    raise ValueError(f"{row!r:.60} is not a row for this instance")


def priced(problem: Problem, case: Case, most: int | None, scale: int, rows: Any) -> Case | None:
    """What is left of the case at these prices, each of which stands before its row."""
    # No row exceeds its limit, and no price is negative. So the sum of each price times its row's
    # excess is at most 0, and stays so with scale * (value - most) added, if the value is a sum.
    # That total is a constant plus a function of each truck's own start. If it is above 0 with each
    # function at its least, the case is refuted. Else any start that takes it above 0 is ruled out.
    if any(first > last for first, last, _ in case):
        return None
    hinges, total = [defaultdict[int, int](int) for _ in case], 0
    if problem.is_sum and most is not None:
        total = -whole(scale) * most
        for truck, (_, last, _), own in zip(problem.trucks, case, hinges, strict=True):
            slope, free = scale * truck.weight, min(truck.target - truck.stay, last)
            own[free] += slope  # its cost, slope * max(0, start - free), in two hinges
            own[last] -= slope
            total += slope * (last - free)
    for price, *row in rows:
        ramps, limit = ramps_of(problem, case, row)
        total -= whole(price) * limit
        for n, slope, edge, length in ramps:
            hinges[n][edge] += price * slope
            hinges[n][edge - length] -= price * slope
    curves = [curve(own, first, last) for own, (first, last, _) in zip(hinges, case, strict=True)]
    least = [min(value for _, value in points) for points in curves]
    if (total := total + sum(least)) > 0:
        return None
    parts = zip(curves, least, case, strict=True)
    return [(outermost(c[::-1], v - total), outermost(c, v - total), own[2]) for c, v, own in parts]


def curve(hinges: dict[int, int], first: int, last: int) -> Pairs:
    """The sum of slope * max(0, edge - start) at its bends, from the last start to the first."""
    later = [(edge, slope) for edge, slope in hinges.items() if edge >= last]
    points, slope = [(last, sum(s * (edge - last) for edge, s in later))], sum(s for _, s in later)
    for start in [*sorted((edge for edge in hinges if first < edge < last), reverse=True), first]:
        points.append((start, points[-1][1] + slope * (points[-1][0] - start)))
        slope += hinges.get(start, 0)
    return points


def outermost(points: Pairs, most: int) -> int:
    """Going along a curve, which is straight between its points, the first start this cheap."""
    (a, high), (b, low) = next(pair for pair in pairwise(points[:1] + points) if pair[1][1] <= most)
    back = 0 if high <= most else (most - low) * abs(a - b) // (high - low)
    return b + back if a > b else b - back


def overfull(problem: Problem, case: Case, worths: list[int]) -> bool:
    """Whether the trucks together are worth more than their docks can serve. Any worths will do."""
    # A dock serves them between the first start of any and the end of the last changeover. Each
    # also keeps its own last start, or, with time run backwards, its own first start.
    sizes = [truck.stay + problem.gap for truck in problem.trucks]
    jobs = [(a, b + s, s, w) for (a, b, _), s, w in zip(case, sizes, worths, strict=True) if w]
    opens, closes = min(job[0] for job in jobs), max(job[1] for job in jobs)
    forwards = most_worth(problem, [(end - opens, size, w) for _, end, size, w in jobs])
    backwards = most_worth(problem, [(closes - start, size, w) for start, _, size, w in jobs])
    docks = docks_open_to(case, (n for n, worth in enumerate(worths) if worth))
    return sum(map(whole, worths)) > docks * min(forwards, backwards)


def most_worth(problem: Problem, jobs: list[tuple[int, int, int]]) -> int:
    """Of one dock from time 0, where each job has a limit on its end, a length and a worth."""
    # The dock may as well serve its jobs by rising limit, without a pause. So this is a knapsack.
    kept = [(0, 0)]  # choices, by length and worth, of which no shorter one is worth as much
    for limit, size, worth in sorted(jobs):
        problem.spend(len(kept))
        more = [(length + size, value + worth) for length, value in kept if length + size <= limit]
        choices, kept = sorted(kept + more), [(0, 0)]
        for choice in choices:
            kept += [choice] * (choice[1] > kept[-1][1])
    return kept[-1][1]


def cases_after(problem: Problem, case: Case, most: int | None, step: Any) -> list[Case]:
    """What one step leaves of a case. Trucks are numbered from 1, inbound ones first."""
    match step:
        case ["refute", scale, rows] if priced(problem, case, most, scale, rows) is None:
            return []
        case ["pack", worths] if overfull(problem, case, worths):
            return []
        case ["narrow", scale, rows]:
            return [priced(problem, case, most, scale, rows) or [(1, 0, 0)] * len(case)]
        case ["split", number, "start", time]:  # up to this time, or later
            first, last, docks = case[n := whole(number, 1, len(case)) - 1]
            halves = (first, min(last, whole(time)), docks), (max(first, time + 1), last, docks)
        case ["split", number, "docks", lowest, highest]:  # at one of these, or at another
            first, last, docks = case[n := whole(number, 1, len(case)) - 1]
            some = problem.docks(problem.trucks[n].side, lowest, highest)
            halves = (first, last, docks & some), (first, last, docks & ~some)
        case _:
            raise ValueError(f"the step {step!r:.50} is unknown, or does not refute its case")
    return [[*case[:n], half, *case[n + 1 :]] for half in halves]


def bound_of(problem: Problem, text: bytes) -> int | None:
    """The bound that a certificate proves, or None if it proves that there is no schedule."""
    problem.work = 0
    problem.spend(len(text) * len(problem.trucks) // 40)  # a row takes about so many bytes
    header = (stated := parse(text))["format"], stated["version"], len(stated)
    need(header == ("crossdock-certificate", 1, 5), "this is not a certificate of version 1")
    need(stated["instance"] == problem.digest, "the certificate is for another instance")
    most = None if stated["bound"] == "infeasible" else whole(stated["bound"]) - 1
    cases = [] if most == -1 else [first_case(problem, most)]  # no value is below 0
    for step in stated["steps"]:
        cases += reversed(cases_after(problem, cases.pop(), most, step))
    need(not cases, "a case is not refuted")
    return None if most is None else most + 1


def value_of(problem: Problem, schedule: Any) -> int:
    """The value of a schedule, which must keep all rules."""
    visits = unrepeated([((side, v["truck"]), v) for side in SIDES for v in schedule[side]])
    need(visits.keys() == {truck[:2] for truck in problem.trucks}, "the schedule has other trucks")
    spans, moved, costs = defaultdict[Any, Pairs](list), defaultdict[Any, Any](Counter), []
    for truck in problem.trucks:
        dock, start, end = (whole(visits[truck[:2]][key]) for key in ("dock", "start", "end"))
        need(truck.arrival <= start and end <= truck.deadline, f"{truck[:2]} is out of its window")
        need(end - start >= truck.stay, f"{truck[:2]} stays too briefly")
        need(truck.docks & (bit := problem.docks(truck.side, dock, dock)), "a dock is not allowed")
        spans[bit].append((start, end + problem.gap))
        costs.append(truck.weight * max(0, end - truck.target))
    for lot in schedule["transfers"]:
        source, target, units = ("inbound", lot["from"]), ("outbound", lot["to"]), lot["quantity"]
        for key, start in (source, lot["unload_start"]), (target, lot["load_start"]):
            moved[key][lot["product"]] += whole(units, 1)
            if problem.by_unit and key[1] is not None:  # one unit at a time, while it is docked
                need(visits[key]["start"] <= start <= visits[key]["end"] - units, f"{key} is away")
                spans[key].append((whole(start), start + units))
        if lot["from"] is not None:  # or else it is opening stock, and ready at once
            a, b, apart = visits[source], visits[target], lot["load_start"] - lot["unload_start"]
            way = problem.ways[a["dock"] - 1][b["dock"] - 1] if problem.ways else problem.move
            need(way <= (apart if problem.by_unit else b["start"] - a["end"]), f"{target} is early")
    need(not moved["inbound", None] - problem.stock, "more is taken than is in stock")
    for truck in problem.trucks:  # what an inbound truck does not send is surplus
        kept = Counter(truck.load) - moved[truck[:2]] if truck.side == "inbound" else Counter()
        need(moved[truck[:2]] + kept == truck.load, f"{truck[:2]} does not handle its load")
    for own in spans.values():
        need(all(a[1] <= b[0] for a, b in pairwise(sorted(own))), "a dock or truck is used twice")
    return sum(costs) if problem.is_sum else max(costs)


if __name__ == "__main__":
    try:
        need(len(sys.argv) in (3, 4), "give INSTANCE.json CERTIFICATE [RESULT]")
        instance, proof, *results = (Path(p).open("rb").read(MOST_BYTES + 1) for p in sys.argv[1:])
        bound = bound_of(problem := Problem(parse(instance)), proof)
        for value in (value_of(problem, parse(result)["schedule"]) for result in results):
            print(f"The schedule is {'optimal' if value == bound else 'feasible'}, at {value}")
        print("The instance is infeasible" if bound is None else f"No value is below {bound}")
    except FAULTS as fault:
        sys.exit(f"Refused: {fault if type(fault) is ValueError else repr(fault)}.")
