"""Dual ascent: projected L-BFGS on the smoothed Lagrangian dual, over nonnegative multipliers.

See Liu and Nocedal (1989), "On the limited memory BFGS method for large scale optimization",
Mathematical Programming. A multiplier that is 0 and would fall is held fixed, and each step is
projected onto the nonnegative multipliers and shortened until it meets Armijo's condition. As a
preconditioner, the rows are scaled to about equal variance under the trucks' distributions.

Any multipliers give a valid bound, so nothing here has to be exact or to converge.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import helper, kernel, unordered
from ...runtime.kernels.sequences import copy
from .dual import LEFT, PIECES, RIGHT, ROW, ROWS, LagrangianDual
from .evaluation import Evaluation, smoothed

SMOOTHED_VALUE, BEST_VALUE, STEP_SCALE, PAIR_COUNT = range(4)  # the entries of `Ascent.scalars`
_INVERSE_CURVATURE, _PROJECTION = range(2)  # the first index of `Ascent.pair_terms`
_NOT_STARTED = -1  # in place of PAIR_COUNT

_MEMORY = 10  # correction pairs
_LEAST_COSINE = 1e-5  # between the two vectors of a pair. Below it, the pair is not used
_MOST_SCALE_GROWTH = 100  # of STEP_SCALE, in one iteration
_LINEAR_SCALE_GROWTH = 4  # of STEP_SCALE, where no pair shows any curvature
_LEAST_VARIANCE = 0.02  # of a piece, over its squared length, so that no row's scale is near 0

_SUFFICIENT_GAIN = 1e-4  # the share of the predicted gain that Armijo's condition demands
_SHORTEST_STEP = 1e-6
_LEAST_BACKTRACK, _MOST_BACKTRACK = 0.05, 0.5  # the factors by which a failed step may shrink
_DOWNHILL_BACKTRACK = 0.25  # the factor for a step that the projection has turned downhill


class Ascent(NamedTuple):
    """The state of the dual ascent. The current multipliers are those of the `LagrangianDual`.

    Attributes
    ----------
    scalars
        The SMOOTHED_VALUE at the current multipliers, the BEST_VALUE of the unsmoothed dual so far,
        the STEP_SCALE, which is L-BFGS's initial inverse Hessian as a multiple of the identity, and
        the PAIR_COUNT, which is the number of steps since the memory was last cleared.
    steps, gradient_falls
        The correction pairs, s and y in the literature, by [slot, row] in a ring buffer. They are
        the change of the scaled multipliers, and the fall of the scaled gradient.
    pair_terms
        What the first loop of the two-loop recursion leaves for the second, by [term, slot].
    best_multipliers
        The multipliers that gave BEST_VALUE.
    gradient
        Each row's expected violation at the current multipliers.
    scales
        An estimate of each row's standard deviation.
    trial_multipliers, trial_gradient
        The point that the line search is trying, and the gradient there.
    is_free
        For each row, 0 if its multiplier is held at 0, and otherwise 1. It is used as a factor, so
        that the loops over rows have no branches.
    direction
        The search direction, in scaled multipliers.
    """

    scalars: Array
    steps: Array
    gradient_falls: Array
    pair_terms: Array
    best_multipliers: Array
    gradient: Array
    scales: Array
    trial_multipliers: Array
    trial_gradient: Array
    is_free: Array
    direction: Array


def ascent_for(dual: LagrangianDual, step_scale: float) -> Ascent:
    """Allocate the state of an ascent on this dual, with a first guess at STEP_SCALE."""
    rows = len(dual.multipliers)
    scalars = np.zeros(4)
    scalars[STEP_SCALE] = step_scale
    return Ascent(
        scalars=scalars,
        steps=np.zeros((_MEMORY, rows)),
        gradient_falls=np.zeros((_MEMORY, rows)),
        pair_terms=np.zeros((2, _MEMORY)),
        best_multipliers=np.zeros(rows),
        gradient=np.zeros(rows),
        scales=np.zeros(rows),
        trial_multipliers=np.zeros(rows),
        trial_gradient=np.zeros(rows),
        is_free=np.zeros(rows),
        direction=np.zeros(rows),
    )


def restart(ascent: Ascent) -> None:
    """Make the ascent start afresh, as it must once the dual or the smoothing has changed."""
    ascent.scalars[PAIR_COUNT] = _NOT_STARTED


@kernel
def ascend(
    dual: LagrangianDual,
    evaluation: Evaluation,
    ascent: Ascent,
    smoothing: float,
    evaluations: int,
    goal: float,
) -> bool:
    """Improve the multipliers for about this many evaluations, or until the bound exceeds `goal`.

    `evaluation` is left at the dual's current multipliers. Returns whether it is worth going on,
    which it is not if the goal is passed or if even a step along the gradient gains nothing.
    """
    scalars = ascent.scalars
    objective = dual.counts[ROWS]
    multipliers = dual.multipliers[: objective + 1]
    multipliers[objective] = 1
    ascent.trial_multipliers[objective] = 1
    if scalars[PAIR_COUNT] == _NOT_STARTED:
        smoothed_value, value = smoothed(dual, evaluation, multipliers, smoothing, ascent.gradient)
        scalars[SMOOTHED_VALUE] = smoothed_value
        scalars[BEST_VALUE] = value
        scalars[PAIR_COUNT] = 0
        copy(ascent.best_multipliers, multipliers)
        _estimate_scales(dual, evaluation, ascent)

    while evaluations > 0 and scalars[BEST_VALUE] <= goal:
        _choose_direction(dual, ascent)
        succeeded, used = _line_search(dual, evaluation, ascent, smoothing)
        evaluations -= used
        if succeeded:
            _accept_trial(dual, ascent)
            continue
        # Go back to the current multipliers, and clear the memory to try the gradient itself.
        smoothed(dual, evaluation, multipliers, smoothing, ascent.gradient)
        was_gradient_step = scalars[PAIR_COUNT] == 0
        scalars[PAIR_COUNT] = 0
        scalars[STEP_SCALE] = smoothing
        if was_gradient_step:
            return False
    return bool(scalars[BEST_VALUE] <= goal)


@helper
def _line_search(
    dual: LagrangianDual, evaluation: Evaluation, ascent: Ascent, smoothing: float
) -> tuple[bool, int]:
    """Backtrack along the direction until the trial multipliers gain enough.

    If they do, SMOOTHED_VALUE becomes their value. Returns whether they do, and the number of
    evaluations used.
    """
    scalars = ascent.scalars
    trial = ascent.trial_multipliers[: dual.counts[ROWS] + 1]
    used = 0
    length = 1.0
    while length > _SHORTEST_STEP:
        predicted_gain = _set_trial(dual, ascent, length)
        if predicted_gain <= 0:
            length *= _DOWNHILL_BACKTRACK
            continue
        smoothed_value, value = smoothed(dual, evaluation, trial, smoothing, ascent.trial_gradient)
        used += 1
        if value > scalars[BEST_VALUE]:
            scalars[BEST_VALUE] = value
            copy(ascent.best_multipliers, trial)
        gain = smoothed_value - scalars[SMOOTHED_VALUE]
        if gain >= _SUFFICIENT_GAIN * predicted_gain:
            scalars[SMOOTHED_VALUE] = smoothed_value
            return True, used
        peak_of_parabola = predicted_gain / (predicted_gain - gain) / 2
        length *= max(_LEAST_BACKTRACK, min(_MOST_BACKTRACK, peak_of_parabola))
    return False, used


@unordered
def _estimate_scales(dual: LagrangianDual, evaluation: Evaluation, ascent: Ascent) -> None:
    """Estimate each row's standard deviation under the trucks' current distributions.

    The pieces are taken to be independent, and each to be passed either wholly or not at all.
    """
    scales = ascent.scales[: dual.counts[ROWS] + 1]
    for row in range(len(scales)):
        scales[row] = 0
    for piece in range(dual.counts[PIECES]):
        left = dual.pieces[piece, LEFT]
        right = dual.pieces[piece, RIGHT]
        length = dual.breakpoints[right] - dual.breakpoints[left]
        passed = evaluation.delays[left] - evaluation.delays[right]
        variance = passed * (length - passed) + _LEAST_VARIANCE * length * length
        scales[dual.pieces[piece, ROW]] += float(dual.slopes[piece]) ** 2 * variance
    for row in range(len(scales)):
        scales[row] = np.sqrt(scales[row]) if scales[row] > 0 else 1


@unordered
def _dot(first: Array, second: Array, is_free: Array) -> float:
    """Return the inner product over the free rows."""
    total = 0.0
    for row in range(len(is_free)):
        total += first[row] * second[row] * is_free[row]
    return total


@unordered
def _add_multiple(target: Array, factor: float, source: Array) -> None:
    for row in range(len(target)):
        target[row] += factor * source[row]


@unordered
def _choose_direction(dual: LagrangianDual, ascent: Ascent) -> None:
    """Fill in the search direction, by the two-loop recursion of L-BFGS on the free rows."""
    scalars = ascent.scalars
    terms = ascent.pair_terms
    is_free = ascent.is_free[: dual.counts[ROWS]]
    direction = ascent.direction[: dual.counts[ROWS]]
    for row in range(len(is_free)):
        is_free[row] = (dual.multipliers[row] > 0) | (ascent.gradient[row] > 0)
        direction[row] = is_free[row] * ascent.gradient[row] / ascent.scales[row]

    pair_count = int(scalars[PAIR_COUNT])
    oldest_pair = max(0, pair_count - _MEMORY)
    found_curvature = False
    for pair in range(pair_count - 1, oldest_pair - 1, -1):
        slot = pair % _MEMORY
        step = ascent.steps[slot]
        fall = ascent.gradient_falls[slot]
        curvature = _dot(step, fall, is_free)
        fall_squared = _dot(fall, fall, is_free)
        terms[_INVERSE_CURVATURE, slot] = 0
        terms[_PROJECTION, slot] = 0
        if fall_squared > 0 and curvature > _LEAST_COSINE * np.sqrt(
            fall_squared * _dot(step, step, is_free)
        ):
            if not found_curvature:  # the newest usable pair sets the scale
                largest_scale = _MOST_SCALE_GROWTH * scalars[STEP_SCALE]
                scalars[STEP_SCALE] = min(curvature / fall_squared, largest_scale)
                found_curvature = True
            terms[_INVERSE_CURVATURE, slot] = 1 / curvature
            terms[_PROJECTION, slot] = _dot(step, direction, is_free)
            _add_multiple(direction, -terms[_PROJECTION, slot] / curvature, fall)

    if pair_count and not found_curvature:
        scalars[STEP_SCALE] *= _LINEAR_SCALE_GROWTH
    _add_multiple(direction, scalars[STEP_SCALE] - 1, direction)  # multiplies it by the scale

    for pair in range(oldest_pair, pair_count):
        slot = pair % _MEMORY
        correction = terms[_PROJECTION, slot] - _dot(
            ascent.gradient_falls[slot], direction, is_free
        )
        _add_multiple(direction, correction * terms[_INVERSE_CURVATURE, slot], ascent.steps[slot])


@unordered
def _set_trial(dual: LagrangianDual, ascent: Ascent, length: float) -> float:
    """Fill in the trial multipliers, by a projected step of this length along the direction.

    Returns what they would gain if the dual were linear.
    """
    trial = ascent.trial_multipliers
    predicted_gain = 0.0
    for row in range(dual.counts[ROWS]):
        change = length * ascent.direction[row] * ascent.is_free[row] / ascent.scales[row]
        trial[row] = max(0.0, dual.multipliers[row] + change)
        predicted_gain += (trial[row] - dual.multipliers[row]) * ascent.gradient[row]
    return predicted_gain


@unordered
def _accept_trial(dual: LagrangianDual, ascent: Ascent) -> None:
    """Move to the trial multipliers, and store the correction pair in place of the oldest."""
    slot = int(ascent.scalars[PAIR_COUNT]) % _MEMORY
    step = ascent.steps[slot]
    fall = ascent.gradient_falls[slot]
    for row in range(dual.counts[ROWS]):
        step[row] = (ascent.trial_multipliers[row] - dual.multipliers[row]) * ascent.scales[row]
        fall[row] = (ascent.gradient[row] - ascent.trial_gradient[row]) / ascent.scales[row]
        dual.multipliers[row] = ascent.trial_multipliers[row]
        ascent.gradient[row] = ascent.trial_gradient[row]
    ascent.scalars[PAIR_COUNT] += 1
