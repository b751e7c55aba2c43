"""The variables and the numbers of the interval model. Trucks are numbered inbound first."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.queries import changeovers_of, times_of

Expression = Any  # a linear expression of CP-SAT, or a number. OR-Tools is loaded on first use


class Amount(NamedTuple):
    """A time or a number of units, with its least and its greatest value."""

    value: Expression
    least: int
    most: int

    @property
    def is_fixed(self) -> bool:
        """Whether it has only one value."""
        return self.least == self.most


def fixed(number: int) -> Amount:
    """Return a number as an amount."""
    return Amount(number, number, number)


@dataclass
class Numbers:
    """The times and demands, where they are not simply the instance's.

    Attributes
    ----------
    handling
        Each truck's handling time.
    may_linger
        For each truck, whether its stay may be longer than that.
    handling_by_dock
        For each truck whose handling time depends on its dock alone, that time at each dock.
    changeovers, moving_times
        Those that differ from the instance's, by the first and the second truck.
    demands
        Those that differ from the instance's, by truck and product.
    """

    instance: Instance
    handling: list[Amount]
    may_linger: list[bool]
    handling_by_dock: dict[int, list[int]] = field(default_factory=dict)
    changeovers: dict[tuple[int, int], Amount] = field(default_factory=dict)
    moving_times: dict[tuple[int, int], Amount] = field(default_factory=dict)
    demands: dict[tuple[int, int], Amount] = field(default_factory=dict)

    @property
    def least_changeover(self) -> int:
        """The time that lies between any two trucks at a dock."""
        usual = int(changeovers_of(self.instance).min())
        return min([usual, *(changeover.least for changeover in self.changeovers.values())])

    def changeover(self, first: int, second: int) -> Amount:
        """Return the time from one truck's end to the start of a later one at its dock."""
        usual = fixed(int(changeovers_of(self.instance)[first]))
        return self.changeovers.get((first, second), usual)

    def moving_time(self, inbound: int, outbound: int) -> Amount:
        """Return the time that goods need between two trucks, apart from a table by docks."""
        return self.moving_times.get((inbound, outbound), fixed(self.instance.moving_time))

    def demand(self, truck: int, product: int) -> Amount:
        """Return the units of a product that an outbound truck must load."""
        ordered = self.instance.demand[truck - len(self.instance.supply), product]
        return self.demands.get((truck, product), fixed(int(ordered)))


def numbers_of(instance: Instance) -> Numbers:
    """Return the instance's own numbers. Only a truck that waits for single units may linger."""
    handling = times_of(instance).handling.tolist()
    by_unit = instance.handover == "unit"
    may_linger = [by_unit and truck >= len(instance.supply) for truck in range(len(handling))]
    return Numbers(instance, list(map(fixed, handling)), may_linger)


@dataclass
class Variables:
    """The decisions. Those that the model can do without may be left out.

    Attributes
    ----------
    starts, departures
        The start of each truck, and the departure of each outbound one, by its number.
    at_dock
        For each truck, a boolean for each dock of its side. Where a side's docks are alike, only
        their number counts, and its trucks need no entry.
    flows
        The units by inbound truck or STOCK, outbound truck and product. Where only the totals of
        the goods count, there are none.
    links
        For each two trucks between which goods could flow, whether any do.
    """

    starts: list[Expression]
    departures: dict[int, Expression]
    makespan: Expression
    at_dock: dict[int, list[Expression]] = field(default_factory=dict)
    flows: dict[tuple[int, int, int], Expression] = field(default_factory=dict)
    links: dict[tuple[int, int], Expression] = field(default_factory=dict)


def new_variables(cp: Any, instance: Instance, horizon: int) -> Variables:
    """Add all variables for an instance without stock to a CP-SAT model, and return them."""
    inbound = len(instance.supply)
    trucks = range(inbound + len(instance.demand))
    variables = Variables(
        starts=[cp.new_int_var(0, horizon, "") for _ in trucks],
        departures={truck: cp.new_int_var(0, horizon, "") for truck in trucks[inbound:]},
        makespan=cp.new_int_var(0, horizon, ""),
    )
    for truck in trucks:
        own_docks = instance.receiving_docks if truck < inbound else instance.shipping_docks
        docks = range(own_docks + instance.mixed_docks)
        variables.at_dock[truck] = [cp.new_bool_var("") for _ in docks]
    for product in range(len(instance.products)):
        for i in np.flatnonzero(instance.supply[:, product]).tolist():
            for j in np.flatnonzero(instance.demand[:, product]).tolist():
                most = int(min(instance.supply[i, product], instance.demand[j, product]))
                variables.flows[i, inbound + j, product] = cp.new_int_var(0, most, "")
                if (i, inbound + j) not in variables.links:
                    variables.links[i, inbound + j] = cp.new_bool_var("")
    return variables
