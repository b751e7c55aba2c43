"""Tiny extended models with awkward numbers: late times, long times and large quantities.

Each rule is drawn once and written twice: for the MIP as a user would, and for the interval oracle.
"""

from collections.abc import Callable
from itertools import combinations
from random import Random
from typing import NamedTuple

import pyomo.environ as pyo

from crossdock import Instance
from crossdock.extensions import breaks, crews, earliness
from crossdock.models import at_most, if_then, no_overlap, require, stays

from support.cases import tiny, with_options
from support.interval_oracle import IntervalOracle


class Rule(NamedTuple):
    in_mip: Callable
    in_oracle: Callable


class Draw:
    """The random choices of one case. The day begins at `late`, and a time step lasts `step`."""

    def __init__(self, seed):
        self.rng = rng = Random(seed)
        handover = rng.choice(["truck", "truck", "truck", "unit"])
        small = tiny(seed, most_trucks=3 if handover == "truck" else 2, most=2)
        small = with_options(small, seed, handover=handover)
        self.late = rng.choice([0, 0, 30_000, 60_000, 86_400, 400_000])
        self.step = rng.choice([1, 1, 60, 3_600, 10_000]) if handover == "truck" else 1
        pallet = rng.choice([1, 100, 10_000]) if handover == "truck" else 1
        self.instance = small.replace(
            supply=small.supply * pallet,
            demand=small.demand * pallet,
            changeover_time=small.changeover_time * self.step,
            moving_time=small.moving_time * self.step,
            inbound_times=self._stretched(small, "inbound"),
            outbound_times=self._stretched(small, "outbound"),
        )
        self.trucks = small.inbound_trucks + small.outbound_trucks

    def _stretched(self, small, side):
        stretched = {}
        trucks, loads = getattr(small, f"{side}_trucks"), getattr(small, f"{side}_loads")
        for truck, load in zip(trucks, loads.tolist(), strict=True):
            options = {"arrival": 0, **getattr(small, f"{side}_times").get(truck, {})}
            for name in options.keys() & {"arrival", "deadline", "due"}:
                options[name] = self.late + self.step * options[name]
            if small.handover == "truck":
                options["handling"] = self.step * options.get("handling", load)
            stretched[truck] = options
        return stretched

    def duration(self):
        """A few time steps. Some are off the grid of steps by one."""
        return self.step * self.rng.randint(1, 4) + self.rng.choice([0, 0, 1])

    def instant(self):
        return self.late + self.step * self.rng.randint(2, 16)

    def outbound_truck(self):
        return self.rng.choice(self.instance.outbound_trucks)


def _stay(model, truck):
    return next(stay for stay in stays(model) if stay.truck == truck)


def least_stay(draw):
    j, length = draw.outbound_truck(), draw.duration()
    return Rule(
        lambda m: require(m, m.departure[j] - m.outbound_start[j] >= length),
        lambda o: o.cp.add(o.end[j] - o.start[j] >= length),
    )


def one_gate(draw):
    """Some trucks need the one gate for a while after they leave their dock."""
    trucks, length = draw.rng.sample(draw.trucks, draw.rng.randint(2, 4)), draw.duration()

    def in_mip(m):
        ends = [_stay(m, truck).end for truck in trucks]
        at_most(m, 1, [(end, end + length) for end in ends])

    def in_oracle(o):
        for first, second in combinations([(o.end[t], o.end[t] + length) for t in trucks], 2):
            o.keep_apart(first, second)

    return Rule(in_mip, in_oracle)


def few_crews(draw):
    count = draw.rng.randint(2, 3)

    def in_oracle(o):
        has_crew = {truck: [o.new_flag() for _ in range(count)] for truck in o.trucks}
        for flags in has_crew.values():
            o.cp.add_exactly_one(flags)
        for a, b in combinations(o.trucks, 2):
            for same_crew in zip(has_crew[a], has_crew[b], strict=True):
                o.keep_apart(o.stay(a), o.stay(b), same_crew)

    return Rule(lambda m: crews(m, count), in_oracle)


def one_break(draw):
    start, length = draw.instant(), draw.duration()

    def in_oracle(o):
        for truck in o.trucks:
            o.keep_apart(o.stay(truck), (start, start + length))

    return Rule(lambda m: breaks(m, [[start, start + length]]), in_oracle)


def kept_apart(draw):
    (a, b), gap = draw.rng.sample(draw.trucks, 2), draw.duration()
    return Rule(
        lambda m: no_overlap(m, _stay(m, a), _stay(m, b), gap),
        lambda o: o.keep_apart(o.stay(a, gap), o.stay(b, gap)),
    )


def dock_opens_late(draw):
    j, opens = draw.outbound_truck(), draw.instant()
    return Rule(
        lambda m: if_then(m, m.outbound_dock[j, 1], m.outbound_start[j] >= opens),
        lambda o: o.cp.add(o.start[j] >= opens).only_enforce_if(o.at_dock[j][0]),
    )


def urgent_truck(draw):
    j, weight = draw.outbound_truck(), draw.rng.randint(1, 3)

    def in_mip(m):
        m.objective.expr += weight * m.departure[j]

    return Rule(in_mip, lambda o: o.costs.append(weight * o.end[j]))


def cost_of_earliness(draw):
    times = draw.instance.outbound_times
    due = {j: options["due"] for j, options in times.items() if "due" in options}
    if not due:
        return urgent_truck(draw)

    def in_oracle(o):
        for j in due:
            early = o.new_time()
            o.cp.add(early >= due[j] - o.end[j])
            o.costs.append(3 * early)

    return Rule(lambda m: earliness(m, 3), in_oracle)


def fee_for_lateness(draw):
    """The user's variable has no upper bound, and stands in a row with big-M."""
    j, due, fee = draw.outbound_truck(), draw.instant(), draw.duration()

    def in_mip(m):
        m.delay = pyo.Var(within=pyo.NonNegativeReals)
        m.is_late = pyo.Var(within=pyo.Binary)
        require(m, m.delay >= 3 * (m.departure[j] - due))
        require(m, m.delay <= m.big_m * m.is_late)
        m.objective.expr += fee * m.is_late

    def in_oracle(o):
        is_late = o.new_flag()
        o.cp.add(o.end[j] <= due).only_enforce_if(~is_late)
        o.costs.append(fee * is_late)

    return Rule(in_mip, in_oracle)


def fee_for_routes(draw):
    """Big-M must outweigh a quantity. Users write it in three ways."""
    if draw.instance.handover == "unit":
        return least_stay(draw)
    fee = draw.duration()
    ways = [lambda m: m.big_m, lambda m: m.big_m, lambda m: pyo.value(m.big_m), lambda m: m.horizon]
    big_m_of = draw.rng.choice(ways)

    def in_mip(m):
        m.opened = pyo.Var(m.pairs, within=pyo.Binary)
        for pair in m.pairs:
            require(m, m.shipped[pair] <= big_m_of(m) * m.opened[pair])
        m.objective.expr += fee * sum(m.opened.values())

    def in_oracle(o):
        for shipped in o.shipped.values():
            opened = o.new_flag()
            o.cp.add(shipped == 0).only_enforce_if(~opened)
            o.costs.append(fee * opened)

    return Rule(in_mip, in_oracle)


RULES = [
    least_stay,
    one_gate,
    few_crews,
    one_break,
    kept_apart,
    dock_opens_late,
    urgent_truck,
    cost_of_earliness,
    fee_for_lateness,
    fee_for_routes,
]


class Case(NamedTuple):
    instance: Instance
    rules: list[Rule]
    latest: int

    def extend(self, model):
        for rule in self.rules:
            rule.in_mip(model)

    def optimum(self):
        oracle = IntervalOracle(self.instance, self.latest)
        for rule in self.rules:
            rule.in_oracle(oracle)
        return oracle.optimum()


def awkward_case(seed):
    draw = Draw(seed)
    chosen = draw.rng.sample(RULES, draw.rng.randint(1, 5))
    return Case(draw.instance, [rule(draw) for rule in chosen], draw.late + 500 * draw.step)
