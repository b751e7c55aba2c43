"""The handling times, changeovers, moving times and demands, as a user may have assigned them.

Each is a named expression in which our rows are written. It may hold a number, or a linear function
of the model's variables. Everything that we derive from these numbers, such as a big-M or a bound,
uses the range that is found here.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...instances.instance import serial_horizon
from ...instances.queries import changeovers_of, times_of
from ...runtime.errors import InputError
from ..solvers.matrix import Form, Model
from .expressions import depends, form_of_expression, is_integer_valued, variables_in
from .ranges import Choices

TIMES = ("inbound_start", "outbound_start", "departure", "makespan")  # our variables for times
ASSIGNABLE = (
    "inbound_handling_time",
    "outbound_handling_time",
    "inbound_changeover_time",
    "outbound_changeover_time",
    "pair_moving_time",
    "demand_to_meet",
)


class Quantity(NamedTuple):
    """A time or a demand as a linear function of the model's variables, with its range."""

    form: Form
    least: int
    most: int


class Assignments:
    """What a model's assignable expressions hold. Trucks are numbered with the inbound ones first.

    Raises `InputError` for an expression that our rows could not follow.

    Attributes
    ----------
    names
        The names of the families in which anything has been assigned.
    handling
        Every truck's handling time.
    changeovers, moving_times
        Those that have been assigned, by the numbers of the first and the second truck.
    demands
        Those that have been assigned, by the numbers of the truck and of the product.
    choices
        The model's choices, from which the ranges follow.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.choices = Choices(model)
        self._assigned = list(assigned_expressions(model))
        self.names = frozenset(named.parent_component().local_name for named in self._assigned)

        inbound = {truck: number for number, truck in enumerate(model.inbound)}
        outbound = {truck: number for number, truck in enumerate(model.outbound, len(inbound))}
        products = {product: number for number, product in enumerate(model.products)}
        self.demands = self._read("demand_to_meet", outbound, products)
        self.moving_times = self._read("pair_moving_time", inbound, outbound)
        self.changeovers = self._read("inbound_changeover_time", inbound, inbound)
        self.changeovers |= self._read("outbound_changeover_time", outbound, outbound)
        handling = [*model.inbound_handling_time.values(), *model.outbound_handling_time.values()]
        self.handling = [self._quantity(named) for named in handling]
        for named in self._assigned:
            self._require_meaning(named)

    @property
    def shortest_changeover(self) -> int:
        """The least value that any changeover can take."""
        usual = int(changeovers_of(self._model.instance).min())
        return min([usual, *(changeover.least for changeover in self.changeovers.values())])

    @property
    def longest_changeover(self) -> int:
        """The greatest value that any changeover can take."""
        return _greatest(self._model.changeover_time, self.changeovers)

    @property
    def longest_move(self) -> int:
        """The greatest value that any moving time can take, apart from a table by docks."""
        return _greatest(self._model.moving_time, self.moving_times)

    @property
    def least_stays(self) -> list[int]:
        """The handling times of the relaxed instance. Under unit handover those are the loads."""
        instance = self._model.instance
        if instance.handover == "unit":
            return list(times_of(instance).handling.tolist())
        return [handling.least for handling in self.handling]

    def handling_by_dock(self, truck: int) -> list[int]:
        """Return a truck's handling time at each dock of its side, if its dock alone decides it."""
        model = self._model
        form = self.handling[truck].form
        if not form.variables:
            return []
        if truck < len(model.inbound):
            docks = [
                model.inbound_dock[model.inbound.at(truck + 1), d] for d in model.receiving_docks
            ]
        else:
            name = model.outbound.at(truck - len(model.inbound) + 1)
            docks = [model.outbound_dock[name, d] for d in model.shipping_docks]
        return list(map(round, self.choices.values_by_option(form, docks)))

    def modes(self, truck: int) -> list[Any]:
        """Return the options of the user's own choice that decides a truck's handling, if any."""
        if self.handling_by_dock(truck):
            return []
        return self.choices.options_behind(self.handling[truck].form)

    def handling_by_mode(self, truck: int) -> list[int]:
        """Return a truck's handling time under each of its `modes`."""
        options = self.modes(truck)
        return list(map(round, self.choices.values_by_option(self.handling[truck].form, options)))

    def serial_horizon(self) -> int:
        """Return the time to serve one truck after another, with every time at its greatest."""
        instance = self._model.instance
        usual_handling = times_of(instance).handling.tolist()
        longer = self.longest_changeover - instance.changeover_time
        longer += self.longest_move - instance.moving_time
        horizon = serial_horizon(instance)
        for handling, usual in zip(self.handling, usual_handling, strict=True):
            horizon += longer + max(0, handling.most - usual)
        return horizon

    def _read(
        self, family: str, firsts: dict[str, int], seconds: dict[str, int]
    ) -> dict[tuple[int, int], Quantity]:
        """Return what has been assigned in one family, by the numbers of its two indices."""
        quantities = {}
        for named in self._assigned:
            if named.parent_component().local_name == family:
                first, second = named.index()
                quantities[firsts[first], seconds[second]] = self._quantity(named)
        return quantities

    def _quantity(self, named: Any) -> Quantity:
        """Return an expression with its range. Refuse one that is not whole, linear and bounded."""
        model = self._model
        form = form_of_expression(named)
        if form is None:
            raise InputError(
                f"{named.name} is not linear. Give each of its values a binary variable, as the "
                "extension workers does."
            )
        if not is_integer_valued(form):
            raise InputError(f"{named.name} must be a whole number, made of whole variables.")
        has_times = any(v.parent_component().name in TIMES for v in variables_in(named))
        if has_times or depends(named, model.horizon):
            raise InputError(
                f"{named.name} cannot follow a time, the horizon or big-M. Assign a bounded "
                "variable of your own to it, and tie that to the time by a constraint."
            )
        least, most = self.choices.range_of(form)
        if self._is_units(named):
            least = max(least, 0)  # flows are never negative, so neither is what they add up to
        if math.isinf(least) or math.isinf(most):
            raise InputError(f"{named.name} has no finite range. Give its variables bounds.")
        if least < 0:
            raise InputError(
                f"{named.name} could be as low as {least:g}, by the bounds of its variables. It "
                "must not be negative."
            )
        return Quantity(form, math.ceil(least), math.floor(most))

    def _is_units(self, named: Any) -> bool:
        """Return whether an expression counts units: a demand, or our own sum of demands."""
        is_ours = not any(named is other for other in self._assigned)
        return is_ours or named.parent_component() is self._model.demand_to_meet

    def _require_meaning(self, named: Any) -> None:
        """Refuse an assignment that the instance's other rules leave no room for."""
        model = self._model
        family = named.parent_component()
        by_unit = model.instance.handover == "unit"
        if family is model.demand_to_meet:
            if self._quantity(named).most > model.demand[named.index()]:
                raise InputError(
                    f"{named.name} could exceed the {model.demand[named.index()]} units that are "
                    "ordered. Order the most in the instance, and assign less."
                )
        elif family is model.pair_moving_time:
            if by_unit or model.instance.moving_times:
                raise InputError(
                    f"{named.name} can be assigned only under truck handover, and only if the "
                    "instance has no moving times by dock."
                )
        elif by_unit and family.local_name.endswith("handling_time"):
            spare_time = form_of_expression(named - self._units_handled(named))
            if spare_time is None or self.choices.range_of(spare_time).least < 0:
                raise InputError(
                    f"{named.name} could be less than the truck's units, which take one time unit "
                    "each under unit handover. Use --handover truck."
                )

    def _units_handled(self, handling: Any) -> Any:
        """Return the units that the truck of this handling time unloads or loads."""
        model = self._model
        truck = handling.index()
        if handling.parent_component() is model.inbound_handling_time:
            return model.inbound_load[truck]
        return sum(model.demand_to_meet[j, k] for j, k in model.demand if j == truck)


def is_assignable(named: Any) -> bool:
    """Return whether a named expression is one of those that a user may assign."""
    return named.parent_component().name in ASSIGNABLE


def assigned_expressions(model: Model) -> Iterator[Any]:
    """Yield each assignable expression that no longer holds what we gave it."""
    for named, built in model.crossdock_origin.expressions:
        if named.expr is built or not is_assignable(named):
            continue
        if named.expr is None:
            raise InputError(f"{named.name} has no value.")
        form = form_of_expression(named.expr - built)
        if form is None or form.constant or variables_in(named.expr):
            yield named


def _greatest(usual: int, assigned: dict[tuple[int, int], Quantity]) -> int:
    """Return the greatest of a usual time and the assigned ones."""
    return max([usual, *(quantity.most for quantity in assigned.values())])
