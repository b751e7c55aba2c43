"""The problem's data."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime import notebook
from ..runtime.arrays import Ints
from ..runtime.errors import InputError, one_of, shown, whole_number
from ..runtime.frozen import FrozenDict, frozen
from . import labels, limits
from .clock import checked_clock
from .costs import Costs, costs_under
from .objectives import OBJECTIVES
from .options import DEFAULTS, SINGLE_VALUED, SWITCHED_OFF, TABLE, UNSET, Scope, names_in
from .quantities import (
    Loads,
    as_matrix,
    check_balance,
    check_size,
    checked_names,
    checked_quantities,
    tabulate,
)
from .site import Matrix, checked_moving_times, checked_stock
from .times import Times, TruckTimes, checked_times, tabulated


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Trucks, their loads and the terminal. An instance that exists is valid, and never changes.

    Parameters
    ----------
    supply, demand
        What inbound trucks bring and outbound trucks need. Either two arrays with a row for
        each truck and a column for each product, two pandas frames of that shape, which are
        matched by their labels, or two dictionaries ``{truck: {product: units}}`` or
        ``{(truck, product): units}``. A product left out means zero. A whole number may
        stand for a name, and becomes text. One side may have no trucks.
    receiving_docks, shipping_docks
        The docks on each side. A side may have none if there are mixed docks, or if it has no
        trucks.
    mixed_docks
        Further docks, which take trucks of either side.
    changeover_time
        The least time between one truck leaving a dock and the next entering it.
    moving_time
        The time that a unit takes to cross the terminal.
    moving_times
        In its place, under truck handover: a row for each dock of an inbound truck, and a column
        for each dock of an outbound truck, with mixed docks last. `moving_time` is then the least
        of them. A table of equal times is kept as that one time.
    surplus, stock
        Whether supply may exceed demand, and ``{product: units}`` in storage at time 0, which
        implies that.
    clock
        What time 0 and one time unit mean, as in ``{"zero": "2026-03-02T06:00", "minutes": 1}``.
        Like the name, it is only for display.
    handover
        ``"unit"``: a unit can be loaded once it has crossed. ``"truck"``: an outbound truck
        docks only when every truck that feeds it has left, and the goods have crossed.
    objective
        ``"makespan"``, ``"total-tardiness"``, ``"max-tardiness"`` or ``"total-flow-time"``.
    inbound_times, outbound_times
        ``{truck: {option: number}}``, or a frame with a row for each truck. The options are
        arrival and deadline, for outbound trucks due and weight, and under truck handover
        handling, with which a truck may be empty. The option docks lists those that the truck may
        use. Only options that differ from their defaults are kept.
    name
        A label for reports. Instances that differ only in name are equal.
    inbound_trucks, outbound_trucks, products
        Names for the rows and columns of arrays: I1, O1, P1 and so on by default.
        Dictionaries keep their order of trucks, and have their products sorted by name.

    Raises
    ------
    InputError
        If the data breaks a rule of the problem, or a size limit.
    """

    supply: Ints
    demand: Ints
    receiving_docks: int
    shipping_docks: int
    changeover_time: int
    moving_time: int
    name: str
    inbound_trucks: tuple[str, ...]
    outbound_trucks: tuple[str, ...]
    products: tuple[str, ...]
    mixed_docks: int
    handover: str
    objective: str
    inbound_times: TruckTimes
    outbound_times: TruckTimes
    surplus: bool
    stock: Mapping[str, int]
    moving_times: Matrix | None
    clock: Mapping[str, Any] | None

    def __init__(
        self,
        supply: ArrayLike | Loads,
        demand: ArrayLike | Loads,
        *,
        receiving_docks: int = DEFAULTS["receiving_docks"],
        shipping_docks: int = DEFAULTS["shipping_docks"],
        changeover_time: int = DEFAULTS["changeover_time"],
        moving_time: int = DEFAULTS["moving_time"],
        name: str = "instance",
        inbound_trucks: Sequence[str] | None = None,
        outbound_trucks: Sequence[str] | None = None,
        products: Sequence[str] | None = None,
        mixed_docks: int = SWITCHED_OFF["mixed_docks"],
        handover: str = SWITCHED_OFF["handover"],
        objective: str = SWITCHED_OFF["objective"],
        inbound_times: TruckTimes | None = None,
        outbound_times: TruckTimes | None = None,
        surplus: bool = False,
        stock: Mapping[str, int] | None = None,
        moving_times: ArrayLike | None = None,
        clock: Mapping[str, Any] | None = None,
    ) -> None:
        stock = checked_stock(stock)
        if not isinstance(surplus, bool | np.bool_):
            raise InputError(f"surplus must be true or false, not {shown(surplus)}.")
        if labels.is_frame(supply) or labels.is_frame(demand):
            supply, demand, inbound_trucks, outbound_trucks, products = labels.from_frames(
                supply, demand, inbound_trucks, outbound_trucks, products
            )
        elif labels.is_keyed(supply) and labels.is_keyed(demand):
            supply = labels.nested(supply, "Inbound")
            demand = labels.nested(demand, "Outbound")
            if any(names is not None for names in (inbound_trucks, outbound_trucks, products)):
                raise InputError("Dictionaries carry their own truck and product names.")
            inbound_trucks = list(supply)
            outbound_trucks = list(demand)
            products, supply, demand = tabulate(supply, demand, stock)

        carried = as_matrix(supply, "supply")
        needed = as_matrix(demand, "demand")
        if not len(carried):
            carried = carried.reshape(0, needed.shape[1])
        if not len(needed):
            needed = needed.reshape(0, carried.shape[1])
        if carried.shape[1] != needed.shape[1]:
            raise InputError(
                f"Supply has {carried.shape[1]} product columns but demand has {needed.shape[1]}."
            )
        check_size(len(carried), len(needed), carried.shape[1])
        inbound = checked_names(inbound_trucks, len(carried), "inbound truck", "I")
        outbound = checked_names(outbound_trucks, len(needed), "outbound truck", "O")
        goods = checked_names(products, carried.shape[1], "product", "P")
        mixed_docks = _checked_setting("mixed_docks", mixed_docks)
        least_receiving = 1 if inbound and not mixed_docks else 0
        least_shipping = 1 if outbound and not mixed_docks else 0

        # The class is frozen, so its fields are set through `vars`.
        vars(self).update(
            supply=checked_quantities(carried, "Inbound", inbound, goods),
            demand=checked_quantities(needed, "Outbound", outbound, goods),
            receiving_docks=_checked_setting("receiving_docks", receiving_docks, least_receiving),
            shipping_docks=_checked_setting("shipping_docks", shipping_docks, least_shipping),
            changeover_time=_checked_setting("changeover_time", changeover_time),
            moving_time=_checked_setting("moving_time", moving_time),
            name=labels.name_of(name, "instance"),
            inbound_trucks=inbound,
            outbound_trucks=outbound,
            products=goods,
            mixed_docks=mixed_docks,
            handover=_checked_setting("handover", handover),
            objective=_checked_setting("objective", objective),
            surplus=bool(surplus or stock),
            stock=_in_order(stock, goods),
            clock=checked_clock(clock),
        )

        inbound_docks = self.receiving_docks + mixed_docks
        outbound_docks = self.shipping_docks + mixed_docks
        self._set_moving_times(moving_times, inbound_docks, outbound_docks)
        vars(self).update(
            inbound_times=checked_times(
                inbound_times, "inbound", inbound, self.inbound_loads, handover, inbound_docks
            ),
            outbound_times=checked_times(
                outbound_times, "outbound", outbound, self.outbound_loads, handover, outbound_docks
            ),
        )
        if docks_differ(self):
            cells = (len(inbound) + len(outbound)) * (inbound_docks + outbound_docks)
            whole_number(cells, "Where docks differ, trucks × docks", 0, limits.CELLS)
        self._check_totals()
        self._check_objective()

    @cached_property
    def inbound_loads(self) -> Ints:
        """The units on each inbound truck, which are its stay unless it has a handling time."""
        return frozen(self.supply.sum(axis=1))

    @cached_property
    def outbound_loads(self) -> Ints:
        """The units that each outbound truck needs."""
        return frozen(self.demand.sum(axis=1))

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some of the constructor's arguments changed."""
        arguments = self._arguments()
        # Either way to give the moving time takes the place of the other.
        if "moving_time" in changes or changes.get("moving_times") is not None:
            arguments.update(moving_time=DEFAULTS["moving_time"], moving_times=None)
        return Instance(**arguments | changes)

    def mirror(self) -> "Instance":
        """Return the instance with its sides swapped, which has the same optimum.

        Raises `InputError` if it has any option other than mixed docks, truck handover and handling
        times.
        """
        symmetric = ("mixed_docks", "handover", "handling")
        timed = [option for option in options_of(self) if option not in symmetric]
        if timed:
            raise InputError(f"An instance with {', '.join(timed)} has no mirror.")
        return self.replace(
            inbound_times=self.outbound_times,
            outbound_times=self.inbound_times,
            supply=self.demand,
            demand=self.supply,
            receiving_docks=self.shipping_docks,
            shipping_docks=self.receiving_docks,
            inbound_trucks=self.outbound_trucks,
            outbound_trucks=self.inbound_trucks,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        values = {key: f"{key}={value!r}" for key, value in terminal(self).items()}
        options = "".join(f", {values.get(option, option)}" for option in options_of(self))
        return (
            f"<Instance {self.name!r}: {len(self.supply)} × {len(self.demand)} trucks, "
            f"{self.receiving_docks} × {self.shipping_docks} docks, {len(self.products)} products"
            f"{options}>"
        )

    def _repr_html_(self) -> str:
        all_options = [*self.inbound_times.values(), *self.outbound_times.values()]
        option_names = list(dict.fromkeys(name for options in all_options for name in options))
        rows = []
        for side, trucks, matrix, times in (
            ("inbound", self.inbound_trucks, self.supply, self.inbound_times),
            ("outbound", self.outbound_trucks, self.demand, self.outbound_times),
        ):
            for truck, load in zip(trucks, matrix, strict=True):
                options = [times.get(truck, {}).get(name) for name in option_names]
                quantities = [units or None for units in load[:20]]  # the table shows no more
                rows.append([side, truck, *options, *quantities])
        header = ["direction", "truck", *option_names, *self.products]
        return notebook.html(notebook.heading(repr(self)[1:-1]), notebook.table(header, rows))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._arguments(),)  # unpickled arrays would be writable

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        """Everything but the name, the clock and the order of the product columns."""
        inbound, outbound = loads(self)
        return (
            tuple(terminal(self).items()),
            json.dumps(site(self), sort_keys=True),
            json.dumps([self.inbound_times, self.outbound_times]),
            tuple((truck, frozenset(load.items())) for truck, load in inbound.items()),
            tuple((truck, frozenset(load.items())) for truck, load in outbound.items()),
        )

    @cached_property
    def _times(self) -> Times:
        """The numeric options of all trucks as arrays. Other packages call `queries.times_of`."""
        return tabulated(
            [
                (self.inbound_trucks, self.inbound_loads, self.inbound_times),
                (self.outbound_trucks, self.outbound_loads, self.outbound_times),
            ]
        )

    @cached_property
    def _changeovers(self) -> Ints:
        """The changeover time after each truck. Other packages call `queries.changeovers_of`."""
        return frozen(np.full(len(self.supply) + len(self.demand), self.changeover_time))

    @cached_property
    def _necessary_flows(self) -> Ints:
        """The units that pass between each two trucks in every routing.

        An outbound truck must take from an inbound one what it needs of a product beyond all that
        is to be had elsewhere.
        """
        supply = self.supply
        demand = self.demand
        flows = np.zeros((len(supply), len(demand)), np.int64)
        totals = supply.sum(axis=0) + self._stock
        for k in np.flatnonzero(
            supply.max(axis=0, initial=0) + demand.max(axis=0, initial=0) > totals
        ):
            holders = np.flatnonzero(supply[:, k])
            takers = np.flatnonzero(demand[:, k])
            beyond = supply[holders, k, None] + demand[takers, k] - totals[k]
            flows[np.ix_(holders, takers)] += beyond.clip(0)
        return frozen(flows)

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments from which the constructor would build this instance again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _stock(self) -> Ints:
        """The opening stock, by product."""
        return frozen([self.stock.get(product, 0) for product in self.products])

    @cached_property
    def _spare(self) -> Ints:
        """The units of each product that stay in storage in the end."""
        return frozen(self._stock + self.supply.sum(axis=0) - self.demand.sum(axis=0))

    @cached_property
    def _has_empty_trucks(self) -> bool:
        return not (self.inbound_loads.all() and self.outbound_loads.all())

    def _set_moving_times(self, given: ArrayLike | None, rows: int, columns: int) -> None:
        """Check and keep a table of moving times. One of equal times becomes that single time."""
        vars(self).update(moving_times=None)
        if given is not None:
            table = checked_moving_times(given, rows, columns, self.handover)
            least = min(map(min, table))
            most = max(map(max, table))
            if self.moving_time not in (least, DEFAULTS["moving_time"]):
                raise InputError("Give either a moving time or a table of moving times, not both.")
            vars(self).update(moving_time=least, moving_times=table if least < most else None)

    def _check_totals(self) -> None:
        """Check that supply and demand balance, and that the totals are within the limits."""
        arriving = self.supply.sum(axis=0)
        check_balance(self.products, arriving, self._stock, self.demand.sum(axis=0), self.surplus)
        whole_number(self.supply.sum() + self._stock.sum(), "The total of units", 0, limits.UNITS)
        whole_number(
            serial_horizon(self), "The time to serve every truck in turn", 1, limits.HORIZON
        )

    def _check_objective(self) -> None:
        """Check that the objective has the data that it needs, and that its values stay small."""
        if OBJECTIVES[self.objective].target and not self.outbound_trucks:
            raise InputError(
                f"The objective {self.objective} counts the outbound trucks, but there are none."
            )
        if OBJECTIVES[self.objective].target == "due" and (self._times.due == UNSET).all():
            raise InputError(
                f"The objective {self.objective} needs due times, but no outbound truck has one."
            )
        overdue = max(0, -int(self._times.due.min()))
        most = int(costs_of(self).weight.sum()) * (serial_horizon(self) + overdue)
        whole_number(
            most, "The sum of the weights × the time to serve every truck", 0, limits.OBJECTIVE
        )


def require_instance(given: object) -> None:
    """Raise `InputError` unless a caller has given an instance."""
    if not isinstance(given, Instance):
        raise InputError(f"Expected an Instance, not {shown(given)}: see crossdock.read.")


def terminal(instance: Instance) -> dict[str, Any]:
    """Return the four settings, and the single numbers or words among the options that are on."""
    values = {key: getattr(instance, key) for key in SINGLE_VALUED}
    return {key: value for key, value in values.items() if value != SWITCHED_OFF.get(key)}


def site(instance: Instance) -> dict[str, Any]:
    """Return the other options of the whole instance that are on, such as its stock."""
    values = {key: getattr(instance, key) for key in names_in(Scope.SITE)}
    return {key: value for key, value in values.items() if value}


def options_of(instance: Instance) -> list[str]:
    """Return the options in use, in the table's order. The paper's problem has none."""
    used = {*terminal(instance), *site(instance)} - {*DEFAULTS}
    for times in (instance.inbound_times, instance.outbound_times):
        for own in times.values():
            used.update(own)
    if instance._has_empty_trucks:
        used.add("empty trucks")
    return [name for name in TABLE if name in used]


def docks_differ(instance: Instance) -> bool:
    """Return whether a side's own docks, or the mixed ones, are not all alike."""
    all_options = [*instance.inbound_times.values(), *instance.outbound_times.values()]
    return bool(instance.moving_times) or any("docks" in options for options in all_options)


def longest_move(instance: Instance) -> int:
    """Return the longest time that goods can need to cross the terminal."""
    return max(map(max, instance.moving_times)) if instance.moving_times else instance.moving_time


def costs_of(instance: Instance) -> Costs:
    """Return the outbound trucks' targets and weights under the instance's objective."""
    return costs_under(OBJECTIVES[instance.objective], instance._times, len(instance.supply))


def loads(instance: Instance) -> tuple[Loads, Loads]:
    """Return supply and demand as nested dictionaries, without zeros."""

    def nested(trucks: tuple[str, ...], matrix: Ints) -> Loads:
        return {
            truck: {instance.products[k]: int(row[k]) for k in np.flatnonzero(row)}
            for truck, row in zip(trucks, matrix, strict=True)
        }

    return (
        nested(instance.inbound_trucks, instance.supply),
        nested(instance.outbound_trucks, instance.demand),
    )


def serial_horizon(instance: Instance) -> int:
    """Return the time to serve one truck after another. If there is an optimum, one ends by then.

    Where the sides alternate on mixed docks, the moving time may pass after each inbound truck.
    """
    times = instance._times
    crossings = len(instance.supply) if instance.mixed_docks else 1
    work = int(times.handling.sum()) + int(instance._changeovers.sum())
    return int(times.arrival.max()) + work + crossings * longest_move(instance)


def _checked_setting(name: str, value: object, least: int = 0) -> Any:
    """Check a number or word against its row of the table of options, and return it."""
    row = TABLE[name]
    if row.choices:
        return one_of(value, name, row.choices)
    return whole_number(value, name, max(least, row.least), row.most)


def _in_order(stock: Mapping[str, int], products: tuple[str, ...]) -> Mapping[str, int]:
    """Return the stock in the order of the products, and refuse any other product."""
    for product in stock.keys() - set(products):
        one_of(product, "product in the stock", products)
    return FrozenDict({product: stock[product] for product in products if product in stock})


def _rebuild(arguments: dict[str, Any]) -> Instance:
    """Build an instance that has been pickled."""
    return Instance(**arguments)
