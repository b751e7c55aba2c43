"""Separation: heuristics that find rows which the trucks' distributions of starts violate.

The distributions of the last smoothed evaluation play the part of a fractional solution. A row
that is missed only weakens the bound, and every row that can be written down is valid.

- Rows of resources, and of all products together, are tested on every interval of the time grid.
- Under truck handover, single products are tested, and their roundings are sought much as in the
  c-MIR heuristic of Marchand and Wolsey (2001), "Aggregation and mixed integer rounding to solve
  MIPs", Operations Research.
- Under unit handover, the most violated set of products maximises a supermodular function. It is
  sought by a few Frank-Wolfe steps towards the minimum-norm point of the base polytope. See Bach
  (2013), "Learning with submodular functions: a convex optimization perspective".

Throughout, an interval is given by its `first` instant and the one `after` its last.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, writable, zeros
from ...runtime.kernels.compiler import helper, inlined, kernel
from ...runtime.kernels.randomness import below, uniform
from ...runtime.kernels.sequences import NEVER, copy, sort_by
from .dual import ROWS, LagrangianDual
from .evaluation import Evaluation, expected_delay, expected_start
from .relaxation import Relaxation
from .rows import (
    DIVISOR,
    FROM,
    GOODS,
    RESOURCE,
    SETS,
    UNTIL,
    goods_offset,
    mir_function,
    toggle_member,
)

# A row's efficacy is its expected violation over an estimate of its standard deviation.
_TOLERANCE = 0.003  # the least violation that counts, relative to a typical weight
_MOST_SET_TOLERANCE = 0.9  # in units, so that a shortfall of one unit always counts
_LEAST_MIR_EFFICACY = 0.15
_LEAST_VARIANCE = 0.01  # added to that of each truck's 0-1 variable
_TINY = 1e-9  # keeps a divisor above 0
_NEARLY_ZERO, _NEARLY_ONE = 0.02, 0.98  # a probability between these is fractional

_MOST_WORK = 20_000_000  # entries of the table of loads that one call may visit, roughly
_RELATIVE_WORK_OF_SETS = 4  # of the search for a set of products, against that for single ones
_PRODUCTS_ADDED = 3  # for one interval, at most
_PRODUCTS_ROUNDED = 4  # likewise
_MOST_SLACK_TO_ROUND = 1  # in standard deviations
_DIVISORS_TRIED = 8
_COMPLEMENTS_TRIED = 16
_FRANK_WOLFE_STEPS = 6


class Workspace(NamedTuple):
    """The scratch space of the separation.

    Attributes
    ----------
    activities
        By truck. Under truck handover, the probability that its load counts in the interval, with
        a minus sign if it is inbound. Under unit handover, its last `_expected_lead`.
    members
        The trucks that carry the product whose row is being rounded, the fractional ones first.
    weights
        Each member's weight in that row. Under unit handover, each truck's units in the set.
    is_complemented
        For each member, 1 if the rounding complements it, and otherwise 0.
    slacks
        For each product, a measure of its supply less its demand.
    products
        The products by rising slack. The order is kept, as it suits the next interval too.
    row
        The record of the row that is being built.
    """

    activities: Array
    members: Array
    weights: Array
    is_complemented: Array
    slacks: Array
    products: Array
    row: Array


def workspace_for(relaxation: Relaxation, dual: LagrangianDual) -> Workspace:
    """Allocate the scratch space for one thread."""
    products, trucks = relaxation.loads.shape
    return Workspace(
        activities=np.zeros(trucks),
        members=zeros(trucks),
        weights=zeros(trucks),
        is_complemented=zeros(trucks),
        slacks=np.zeros(products),
        products=writable(range(products)),
        row=np.zeros_like(dual.rows[0]),
    )


@kernel
def separate(
    relaxation: Relaxation,
    dual: LagrangianDual,
    evaluation: Evaluation,
    workspace: Workspace,
    effort: float,
    rng: Array,
) -> None:
    """Add violated rows to the dual, with the multiplier 0. It must then be laid out again.

    `effort` is the probability with which an interval gets the slower searches, by product. With
    the same probability, the instants of each truck's likeliest start are searched. Once all starts
    are nearly fixed, a row may be violated only there, and not over a whole interval.
    """
    trucks = relaxation.trucks
    intervals = relaxation.intervals
    work = (len(intervals) + len(dual.earliest)) * relaxation.loads.size
    if not trucks.truck_handover:
        work *= _RELATIVE_WORK_OF_SETS
    effort = min(effort, _MOST_WORK / work)

    # The dual may fill up, so a random interval goes first.
    offset = below(rng, len(intervals))
    for number in range(len(intervals)):
        first, after = intervals[(number + offset) % len(intervals)]
        _separate_resources(relaxation, dual, evaluation, workspace, first, after)
        goods_from = first if trucks.truck_handover else after - 1
        _separate_all_goods(relaxation, dual, evaluation, workspace, goods_from, after)
        if uniform(rng) > effort:
            continue
        if trucks.truck_handover:
            _separate_products(relaxation, dual, evaluation, workspace, first, after, rng)
        else:
            _separate_product_set(relaxation, dual, evaluation, workspace, after)

    _, horizon = intervals[-1]
    for truck in range(len(dual.earliest)):
        start = _likeliest_start(dual, evaluation, truck)
        if uniform(rng) > effort or start >= horizon:
            continue
        _separate_resources(relaxation, dual, evaluation, workspace, start, start + 1)
        # Stock is lowest just after an outbound truck takes goods, or just before some come in.
        event = start + goods_offset(relaxation, truck, 0)
        if trucks.truck_handover:
            instant = event if truck >= trucks.inbound else event - 1
            _separate_products(relaxation, dual, evaluation, workspace, instant, instant + 1, rng)
        else:
            _separate_product_set(relaxation, dual, evaluation, workspace, max(event, 1))


@inlined
def _likeliest_start(dual: LagrangianDual, evaluation: Evaluation, truck: int) -> int:
    """Return the truck's first start of the highest probability."""
    likeliest = dual.first_breakpoint[truck]
    for point in range(dual.first_breakpoint[truck], dual.first_breakpoint[truck + 1]):
        if evaluation.likelihoods[point] > evaluation.likelihoods[likeliest]:
            likeliest = point
    return int(dual.breakpoints[likeliest])


@inlined
def _expected_lead(dual: LagrangianDual, evaluation: Evaluation, truck: int, time: int) -> float:
    """Return the expected value of max(0, `time` − the truck's start)."""
    mean = expected_start(dual, evaluation, truck)
    return float(time - mean + expected_delay(dual, evaluation, truck, time))


@inlined
def _started(
    dual: LagrangianDual, evaluation: Evaluation, truck: int, first: int, after: int
) -> float:
    """Return the probability that the truck has started, averaged over an interval's instants."""
    delay_from_first = expected_delay(dual, evaluation, truck, first)
    delay_from_after = expected_delay(dual, evaluation, truck, after)
    return 1 - (delay_from_first - delay_from_after) / (after - first)


@helper
def _begin_row(row: Array, resource: int, first: int, after: int) -> None:
    """Write the record of a row with no products and no rounding."""
    for word in range(len(row)):
        row[word] = 0
    row[RESOURCE] = resource
    row[FROM] = first
    row[UNTIL] = after


@helper
def _add_row(dual: LagrangianDual, row: Array) -> None:
    """Append a row with the multiplier 0, unless the dual already has it or is full."""
    count = dual.counts[ROWS]
    for other in range(count):
        if dual.rows[other, UNTIL] == row[UNTIL]:  # a quick test, which most rows fail
            is_same = True
            for word in range(len(row)):
                is_same &= dual.rows[other, word] == row[word]
            if is_same:
                return
    if count < len(dual.rows):
        copy(dual.rows[count], row)
        dual.multipliers[count] = 0
        dual.counts[ROWS] = count + 1


@helper
def _separate_resources(
    relaxation: Relaxation,
    dual: LagrangianDual,
    evaluation: Evaluation,
    workspace: Workspace,
    first: int,
    after: int,
) -> None:
    """Add the row of each resource whose expected use in the interval exceeds its capacity."""
    for resource in range(len(relaxation.capacities)):
        held = 0.0
        largest_weight = 0
        for truck in range(len(dual.earliest)):
            weight = relaxation.weights[resource, truck]
            if not weight:
                continue
            largest_weight = max(largest_weight, abs(weight))
            on = relaxation.on[resource, truck]
            off = relaxation.off[resource, truck]
            held += weight * _started(dual, evaluation, truck, first - on, after - on)
            if off < NEVER:
                held -= weight * _started(dual, evaluation, truck, first - off, after - off)
        if held > relaxation.capacities[resource] + _TOLERANCE * largest_weight:
            _begin_row(workspace.row, resource, first, after)
            _add_row(dual, workspace.row)


@helper
def _separate_all_goods(
    relaxation: Relaxation,
    dual: LagrangianDual,
    evaluation: Evaluation,
    workspace: Workspace,
    first: int,
    after: int,
) -> None:
    """Add the row of all products together, if it is violated in the interval."""
    trucks = relaxation.trucks
    shortfall = 0.0
    for units in trucks.stock:
        shortfall -= units
    for truck, units in enumerate(relaxation.volumes):
        on = goods_offset(relaxation, truck, units)
        since = first - on if trucks.truck_handover else after - on - units
        share = _started(dual, evaluation, truck, since, after - on)
        shortfall += units * (share if truck >= trucks.inbound else -share)
    typical_weight = max(1, relaxation.volumes[0])
    if shortfall > _TOLERANCE * typical_weight:
        _begin_row(workspace.row, GOODS, first, after)
        for product in range(len(relaxation.loads)):
            toggle_member(workspace.row, product)
        _add_row(dual, workspace.row)


@helper
def _separate_products(
    relaxation: Relaxation,
    dual: LagrangianDual,
    evaluation: Evaluation,
    workspace: Workspace,
    first: int,
    after: int,
    rng: Array,
) -> None:
    """Under truck handover, add the rows of the scarcest products, and the best rounding of one."""
    outbound_started = 0.0
    for truck in range(len(dual.earliest)):
        on = goods_offset(relaxation, truck, 0)
        share = _started(dual, evaluation, truck, first - on, after - on)
        workspace.activities[truck] = share if truck >= relaxation.trucks.inbound else -share
        outbound_started += max(0.0, workspace.activities[truck])
    if outbound_started < _TOLERANCE:
        return

    slacks = workspace.slacks
    products = workspace.products
    for product in range(len(slacks)):
        slacks[product] = -_product_efficacy(relaxation, workspace, product)
    sort_by(products, slacks)
    for product in products[:_PRODUCTS_ADDED]:
        if slacks[product] < -_TOLERANCE:
            _begin_row(workspace.row, GOODS, first, after)
            toggle_member(workspace.row, product)
            _add_row(dual, workspace.row)

    best = _LEAST_MIR_EFFICACY
    for product in products[:_PRODUCTS_ROUNDED]:
        if slacks[product] < _MOST_SLACK_TO_ROUND:
            best = _find_rounding(relaxation, workspace, product, first, after, best, rng)
    if best > _LEAST_MIR_EFFICACY:
        _add_row(dual, workspace.row)


@inlined
def _product_efficacy(relaxation: Relaxation, workspace: Workspace, product: int) -> float:
    """Return the efficacy of one product's row, at the workspace's activities."""
    shortfall = -float(relaxation.trucks.stock[product])
    variance = _TINY
    for truck in range(len(workspace.activities)):
        units = relaxation.loads[product, truck]
        share = abs(workspace.activities[truck])
        shortfall += units * workspace.activities[truck]
        variance += float(units) * units * (share * (1 - share) + _LEAST_VARIANCE)
    return float(shortfall / np.sqrt(variance))


@helper
def _find_rounding(
    relaxation: Relaxation,
    workspace: Workspace,
    product: int,
    first: int,
    after: int,
    best: float,
    rng: Array,
) -> float:
    """Seek a rounding of the product's row with an efficacy above `best`.

    The weights of fractional trucks are tried as divisors. With the best of those, the fractional
    trucks are complemented in turn, and each change is kept if it helps. A rounding that beats
    `best` is written to the workspace's row. Returns the larger of its efficacy and `best`.
    """
    count, fractional = _collect_members(relaxation, workspace, product, rng)
    stock = relaxation.trucks.stock[product]
    efficacy = -np.inf
    divisor = 0
    for member in range(min(fractional, _DIVISORS_TRIED)):
        trial_divisor = abs(workspace.weights[member])
        trial = _mir_efficacy(workspace, count, stock, trial_divisor)
        if trial > efficacy:
            efficacy = trial
            divisor = trial_divisor
    for member in range(min(fractional, _COMPLEMENTS_TRIED)):
        workspace.is_complemented[member] ^= 1
        trial = _mir_efficacy(workspace, count, stock, divisor)
        if trial <= efficacy:
            workspace.is_complemented[member] ^= 1
        efficacy = max(efficacy, trial)
    if efficacy <= best:
        return best

    row = workspace.row
    _begin_row(row, GOODS, first, after)
    row[DIVISOR] = divisor
    toggle_member(row, product)
    for member in range(count):
        if workspace.is_complemented[member]:
            toggle_member(row, len(relaxation.loads) + workspace.members[member])
    return efficacy


@inlined
def _collect_members(
    relaxation: Relaxation, workspace: Workspace, product: int, rng: Array
) -> tuple[int, int]:
    """List the trucks that carry a product, with the fractional ones first and in random order.

    Those whose loads more likely count than not are complemented. Returns the number of trucks,
    and the number of fractional ones.
    """
    members = workspace.members
    count = 0
    fractional = 0
    for truck in range(len(workspace.activities)):
        if not relaxation.loads[product, truck]:
            continue
        members[count] = truck
        if _NEARLY_ZERO < abs(workspace.activities[truck]) < _NEARLY_ONE:
            place = below(rng, fractional + 1)
            members[count] = members[fractional]
            members[fractional] = members[place]
            members[place] = truck
            fractional += 1
        count += 1
    for member in range(count):
        truck = members[member]
        sign = -1 if truck < relaxation.trucks.inbound else 1
        workspace.weights[member] = sign * relaxation.loads[product, truck]
        workspace.is_complemented[member] = abs(workspace.activities[truck]) > 0.5
    return count, fractional


@helper
def _mir_efficacy(workspace: Workspace, count: int, capacity: int, divisor: int) -> float:
    """Return the efficacy of the row of the first `count` members, rounded with this divisor."""
    for member in range(count):
        # The product with 0 or 1 avoids a branch in a hot loop.
        capacity -= workspace.weights[member] * workspace.is_complemented[member]
    remainder = capacity % divisor
    violation = -float(mir_function(capacity, divisor, remainder))
    variance = _TINY
    for member in range(count):
        share = abs(workspace.activities[workspace.members[member]])
        weight = workspace.weights[member]
        if workspace.is_complemented[member]:
            share = 1 - share
            weight = -weight
        weight = mir_function(weight, divisor, remainder)
        violation += weight * share
        variance += weight**2.0 * (share * (1 - share) + _LEAST_VARIANCE)
    return float(violation / np.sqrt(variance))


@helper
def _separate_product_set(
    relaxation: Relaxation,
    dual: LagrangianDual,
    evaluation: Evaluation,
    workspace: Workspace,
    time: int,
) -> None:
    """Under unit handover, add the row of the set of products that falls shortest at this time.

    Each Frank-Wolfe step builds up the set greedily, with the products in the order of their
    averaged marginal slacks so far. Every prefix of that order is a candidate.
    """
    slacks = workspace.slacks
    products = workspace.products
    row = workspace.row
    typical_weight = relaxation.trucks.handling[0]
    tolerance = min(_TOLERANCE * typical_weight, _MOST_SET_TOLERANCE)
    best_shortfall = tolerance
    _begin_row(row, GOODS, time - 1, time)
    for step in range(_FRANK_WOLFE_STEPS):
        for truck in range(len(dual.earliest)):  # start from the empty set
            on = goods_offset(relaxation, truck, 0)
            workspace.weights[truck] = 0
            workspace.activities[truck] = _expected_lead(dual, evaluation, truck, time - on)
        shortfall = 0.0
        best_size = 0
        for rank in range(len(products)):
            product = products[rank]
            growth = _add_to_set(relaxation, dual, evaluation, workspace, product, time)
            shortfall += growth
            slacks[product] += (-growth - slacks[product]) * 2 / (step + 2)
            if shortfall > best_shortfall:
                best_shortfall = shortfall
                best_size = rank + 1
        if best_size:
            for word in range(SETS, len(row)):
                row[word] = 0
            for product in products[:best_size]:
                toggle_member(row, product)
        sort_by(products, slacks)
    if best_shortfall > tolerance:
        _add_row(dual, row)


@inlined
def _add_to_set(
    relaxation: Relaxation,
    dual: LagrangianDual,
    evaluation: Evaluation,
    workspace: Workspace,
    product: int,
    time: int,
) -> float:
    """Add a product to the set, and return by how much its expected shortfall at `time` grows.

    A truck handles the set's units in one stretch of its stay. More units move one edge of that
    stretch: its end if the truck is inbound, and its beginning if it is outbound. The truck's term
    in the row changes by as much as the expected time since that edge.
    """
    growth = -float(relaxation.trucks.stock[product])
    for truck in range(len(dual.earliest)):
        if relaxation.loads[product, truck]:
            workspace.weights[truck] += relaxation.loads[product, truck]
            units = workspace.weights[truck]
            edge = goods_offset(relaxation, truck, units)
            if truck < relaxation.trucks.inbound:
                edge += units
            lead = _expected_lead(dual, evaluation, truck, time - edge)
            growth = growth + lead - workspace.activities[truck]
            workspace.activities[truck] = lead
    return growth
