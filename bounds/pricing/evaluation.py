"""Evaluating the Lagrangian dual function at given multipliers, exactly or smoothed.

Each truck takes the start with the least Lagrangian cost, and the rows' constants are added.
`exact` does that in integers, and is the only source of a bound. It also removes the starts that
would lift the bound too far, which is known as reduced-cost fixing.

`smoothed` only guides the search for multipliers. It replaces each truck's minimum by the soft
minimum −μ log Σ exp(−cost / μ) over its breakpoints, where μ is the smoothing parameter. That is
differentiable, and gives each truck a probability distribution over its starts. The gradient is
the rows' expected violation. See Nesterov (2005), "Smooth minimization of non-smooth functions",
Mathematical Programming.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, zeros
from ...runtime.kernels.compiler import inlined, kernel, unordered
from .dual import LEFT, PIECES, RIGHT, ROW, ROWS, LagrangianDual, bucket_of

NO_BOUND = -(2**62)
EARLIEST, LATEST = range(2)  # the first index of an array of ranges; the second is the truck
MEAN_START, DOWN_DISTANCE, UP_DISTANCE = range(3)  # likewise, for the result of `find_splits`

_SAFE_MAGNITUDE = 2.0**61  # sums below this are well within 64-bit integers
_MOST_DENOMINATOR = 2**40
_ROUNDING_TOLERANCE = 0.01  # a mean start this close below an integer counts as that integer

# exp(x) is approximated as the 64th power of a parabola in x / 64. The parabola rises again below
# −1, so its argument is cut off before that, where the result is already negligible.
_SQUARINGS = 6
_POWER = 2**_SQUARINGS
_LEAST_ARGUMENT = -0.6


class Evaluation(NamedTuple):
    """What the last evaluations have left. All but the last field are indexed by breakpoint.

    Attributes
    ----------
    costs
        The Lagrangian cost of this start, less that of the truck's earliest start.
    likelihoods
        The probability of this start, up to a factor for each truck.
    tail_probabilities
        The probability that the truck starts later than this.
    delays
        The expected value of max(0, the truck's start − this start).
    integer_costs
        The `costs` of the exact evaluation, multiplied by its denominator.
    integer_multipliers
        The multipliers of the exact evaluation, by row, multiplied by its denominator. So the
        objective's entry, after the last row, is the denominator itself.
    """

    costs: Array
    likelihoods: Array
    tail_probabilities: Array
    delays: Array
    integer_costs: Array
    integer_multipliers: Array


def evaluation_for(dual: LagrangianDual) -> Evaluation:
    """Allocate the arrays for evaluating this dual."""
    points = len(dual.breakpoints)
    costs, likelihoods, tail_probabilities, delays = np.zeros((4, points))
    return Evaluation(
        costs=costs,
        likelihoods=likelihoods,
        tail_probabilities=tail_probabilities,
        delays=delays,
        integer_costs=zeros(points),
        integer_multipliers=zeros(len(dual.multipliers)),
    )


@inlined
def _breakpoints_of(dual: LagrangianDual, truck: int) -> slice:
    """Return the truck's part of any array that is indexed by breakpoint."""
    return slice(dual.first_breakpoint[truck], dual.first_breakpoint[truck + 1])


@inlined
def _fill_costs(dual: LagrangianDual, multipliers: Array, costs: Array) -> None:
    """Fill in the Lagrangian cost at each breakpoint, less that at the truck's earliest start.

    `costs` first collects the change of slope at each breakpoint, and is then integrated in place.
    The two arrays may both hold floats, or both integers.
    """
    for point in range(dual.first_breakpoint[-1]):
        costs[point] = 0
    pieces = dual.pieces
    for piece in range(dual.counts[PIECES]):
        slope = multipliers[pieces[piece, ROW]] * dual.slopes[piece]
        costs[pieces[piece, LEFT]] += slope
        costs[pieces[piece, RIGHT]] -= slope

    for truck in range(len(dual.earliest)):
        own = _breakpoints_of(dual, truck)
        own_costs = costs[own]
        starts = dual.breakpoints[own]
        slope = own_costs[0]
        cost = own_costs[0] * 0  # a zero of the array's type
        own_costs[0] = cost
        for point in range(1, len(own_costs)):
            cost += slope * (starts[point] - starts[point - 1])
            slope += own_costs[point]
            own_costs[point] = cost


@inlined
def _minimum(costs: Array) -> float:
    least = costs[0]
    for cost in costs:
        least = min(least, cost)
    return least  # type: ignore[no-any-return]


@unordered
def smoothed(
    dual: LagrangianDual,
    evaluation: Evaluation,
    multipliers: Array,
    smoothing: float,
    gradient: Array,
) -> tuple[float, float]:
    """Evaluate the smoothed dual, and fill in its gradient and the trucks' distributions.

    Returns the smoothed value and the unsmoothed one. Both are in floating point, so neither
    counts as a proven bound.
    """
    value = 0.0
    smoothing_loss = 0.0
    _fill_costs(dual, multipliers, evaluation.costs)
    for row in range(dual.counts[ROWS] + 1):
        value += multipliers[row] * dual.constants[row]
        gradient[row] = dual.constants[row]

    for truck in range(len(dual.earliest)):
        own = _breakpoints_of(dual, truck)
        costs = evaluation.costs[own]
        likelihoods = evaluation.likelihoods[own]
        least = _minimum(costs)
        total = 0.0
        for point in range(len(costs)):
            likelihoods[point] = _approximate_exp((least - costs[point]) / smoothing)
            total += likelihoods[point]
        value += least
        smoothing_loss += smoothing * np.log(total)

        # Sum the distribution from the back, so that any piece's expected value takes two look-ups.
        starts = dual.breakpoints[own]
        tail_probabilities = evaluation.tail_probabilities[own]
        delays = evaluation.delays[own]
        tail_probability = 0.0
        delay = 0.0
        delays[-1] = 0
        tail_probabilities[-1] = 0
        for point in range(len(costs) - 1, 0, -1):
            tail_probability += likelihoods[point] / total
            delay += tail_probability * (starts[point] - starts[point - 1])
            tail_probabilities[point - 1] = tail_probability
            delays[point - 1] = delay

    pieces = dual.pieces
    delays = evaluation.delays
    for piece in range(dual.counts[PIECES]):
        length_passed = delays[pieces[piece, LEFT]] - delays[pieces[piece, RIGHT]]
        gradient[pieces[piece, ROW]] += dual.slopes[piece] * length_passed
    return value - smoothing_loss, value


@unordered
def _approximate_exp(exponent: float) -> float:
    """Approximate exp for an exponent of at most 0. Unlike the library's, it can be vectorised."""
    small = max(exponent / _POWER, _LEAST_ARGUMENT)
    value = 1 + small + small * small / 2
    for _ in range(_SQUARINGS):
        value *= value
    return value


@inlined
def expected_delay(dual: LagrangianDual, evaluation: Evaluation, truck: int, time: int) -> float:
    """Return the expected value of max(0, the truck's start − `time`)."""
    earliest = dual.earliest[truck]
    if time <= earliest:
        return float(evaluation.delays[dual.first_breakpoint[truck]] + (earliest - time))
    if time >= dual.latest[truck]:
        return 0.0
    point = dual.buckets[truck, bucket_of(dual, truck, time)]
    while dual.breakpoints[point + 1] <= time:
        point += 1
    distance = time - dual.breakpoints[point]
    return float(evaluation.delays[point] - evaluation.tail_probabilities[point] * distance)


@inlined
def expected_start(dual: LagrangianDual, evaluation: Evaluation, truck: int) -> float:
    """Return the mean of the truck's distribution of starts."""
    return float(dual.earliest[truck] + evaluation.delays[dual.first_breakpoint[truck]])


@kernel
def exact(
    dual: LagrangianDual, evaluation: Evaluation, multipliers: Array, most: int, ranges: Array
) -> int:
    """Evaluate the dual in integers, with the multipliers rounded to a common denominator.

    If the bound is at most `most`, then `ranges` gets each truck's first and last start that keeps
    it so. Returns the bound, rounded up, or NO_BOUND if the costs are too large for 64 bits.
    """
    denominator = _round_multipliers(dual, evaluation, multipliers, most)
    if denominator == 0:
        return NO_BOUND
    numerators = evaluation.integer_multipliers
    total = 0
    for row in range(dual.counts[ROWS] + 1):
        total += numerators[row] * dual.constants[row]
    _fill_costs(dual, numerators, evaluation.integer_costs)
    for truck in range(len(dual.earliest)):
        total += int(_minimum(evaluation.integer_costs[_breakpoints_of(dual, truck)]))

    if total <= most * denominator:
        slack = most * denominator - total
        for truck in range(len(dual.earliest)):
            own = _breakpoints_of(dual, truck)
            costs = evaluation.integer_costs[own]
            starts = dual.breakpoints[own]
            limit = int(_minimum(costs)) + slack
            ranges[EARLIEST, truck] = _first_start_within(costs, starts, limit, 0, 1)
            ranges[LATEST, truck] = _first_start_within(costs, starts, limit, len(costs) - 1, -1)
    return int(-(-total // denominator))


@inlined
def _round_multipliers(
    dual: LagrangianDual, evaluation: Evaluation, multipliers: Array, most: int
) -> int:
    """Fill in `integer_multipliers`, as finely as is safe from overflow.

    Returns their denominator, which is a power of 2, or 0 if even the denominator 1 is unsafe.
    """
    row_count = dual.counts[ROWS]
    objective = row_count
    of_rows = 0.0
    for row in range(row_count):
        of_rows += multipliers[row] * dual.magnitudes[row]
    # At an infeasible node the multipliers grow without limit. They may be scaled down, since any
    # multipliers give a bound.
    scale = min(1.0, _SAFE_MAGNITUDE / 2 / (of_rows + 1))
    magnitude = scale * of_rows + dual.magnitudes[objective] + abs(float(most)) + 1
    if not magnitude < _SAFE_MAGNITUDE:  # written so that it also catches NaN
        return 0

    denominator = 1
    while 2 * denominator * magnitude < _SAFE_MAGNITUDE and denominator < _MOST_DENOMINATOR:
        denominator *= 2
    numerators = evaluation.integer_multipliers
    numerators[objective] = denominator
    for row in range(row_count):
        if dual.magnitudes[row]:
            numerators[row] = max(0, int(scale * multipliers[row] * denominator))
        else:
            numerators[row] = 0
    return denominator


@inlined
def _first_start_within(costs: Array, starts: Array, limit: int, point: int, step: int) -> int:
    """Walk from a breakpoint in the direction `step`, which is 1 or −1.

    Returns the first start that costs at most `limit`, which may lie between two breakpoints.
    """
    if costs[point] <= limit:
        return int(starts[point])
    while costs[point] > limit:
        point += step
    previous = point - step
    slope = (costs[previous] - costs[point]) // abs(starts[point] - starts[previous])
    return int(starts[point] - step * ((limit - costs[point]) // slope))


@kernel
def find_splits(dual: LagrangianDual, evaluation: Evaluation, horizon: int, splits: Array) -> None:
    """Describe, for each truck, the branching that splits its range at its mean start.

    `splits` gets the MEAN_START, rounded down, and the expected distances by which the start must
    move to lie in the earlier half (DOWN_DISTANCE) and in the later half (UP_DISTANCE). Starts
    after `horizon` count as `horizon`.
    """
    for truck in range(len(dual.earliest)):
        earliest = dual.earliest[truck]
        past_horizon = expected_delay(dual, evaluation, truck, max(earliest, horizon))
        mean = expected_start(dual, evaluation, truck) - past_horizon
        rounded_mean = int(mean + _ROUNDING_TOLERANCE)
        split = max(earliest, min(rounded_mean, dual.latest[truck] - 1))
        down = expected_delay(dual, evaluation, truck, split) - past_horizon
        up = expected_delay(dual, evaluation, truck, split + 1) - past_horizon + split + 1 - mean
        splits[MEAN_START, truck] = rounded_mean
        splits[DOWN_DISTANCE, truck] = max(0.0, down)
        splits[UP_DISTANCE, truck] = max(0.0, up)
