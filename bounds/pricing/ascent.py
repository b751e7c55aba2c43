"""Better prices, by L-BFGS on the smoothed bound, projected onto prices of 0 or more.

It may be as rough as it likes, since any prices give a bound. Rows are scaled to equal variance.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.kernels.compiler import kernel, unordered
from ...runtime.kernels.sequences import copy
from .scan import Spread, smoothed
from .sheet import LEFT, RIGHT, ROW, Sheet

SMOOTH, BEST, STRIDE, PAIRS = range(4)
_REMEMBERED, _LEAST_DOUBT = 10, 0.02


class Ascent(NamedTuple):
    """By row, unless it says otherwise."""

    figures: Array  # the smoothed bound now, the best true one, a step's length, the pairs seen
    moves: Array  # [pair, row]: the change of the scaled prices
    turns: Array  # [pair, row]: the fall of the scaled excess
    factors: Array  # [2, pair]
    best: Array  # the prices of the best true bound
    excess: Array  # at the sheet's prices
    scales: Array
    trial: Array
    trial_excess: Array
    free: Array  # 0 for a price that is 0 and wants to fall, and else 1
    direction: Array


def ascent_for(sheet: Sheet) -> Ascent:
    rows = len(sheet.prices)
    moves, turns = np.zeros((2, _REMEMBERED, rows))
    return Ascent(np.zeros(4), moves, turns, np.zeros((2, _REMEMBERED)), *np.zeros((7, rows)))


@kernel
def climb(
    sheet: Sheet, spread: Spread, ascent: Ascent, heat: float, scans: int, goal: float
) -> bool:
    """Go on for about so many scans, or until the bound passes `goal`. Says if it could go on.

    `spread` is left at the sheet's prices. For a new sheet or heat, set PAIRS to −1.
    """
    figures, count = ascent.figures, sheet.sizes[0]
    prices, trial, excess = sheet.prices[: count + 1], ascent.trial[: count + 1], ascent.excess
    prices[count] = trial[count] = 1
    if figures[PAIRS] < 0:
        figures[SMOOTH], figures[BEST] = smoothed(sheet, spread, prices, heat, excess)
        copy(ascent.best, prices)
        figures[PAIRS] = 0
        _measure_rows(sheet, spread, ascent)
    while scans > 0 and figures[BEST] <= goal:
        _choose_direction(sheet, ascent)
        length, value = 1.0, -np.inf
        while length > 1e-6:
            promise = _step(sheet, ascent, length)
            if promise <= 0:
                length /= 4
                continue
            value, true = smoothed(sheet, spread, trial, heat, ascent.trial_excess)
            scans, gain = scans - 1, value - figures[SMOOTH]
            if true > figures[BEST]:
                figures[BEST] = true
                copy(ascent.best, trial)
            if gain >= 1e-4 * promise:
                break
            length *= max(0.05, min(0.5, promise / (promise - gain) / 2))
        if length > 1e-6:
            figures[SMOOTH] = value
            _accept(sheet, ascent)
            continue
        smoothed(sheet, spread, prices, heat, excess)
        stuck, figures[PAIRS], figures[STRIDE] = figures[PAIRS] == 0, 0, heat
        if stuck:
            return False
    return bool(figures[BEST] <= goal)


@unordered
def _measure_rows(sheet: Sheet, spread: Spread, ascent: Ascent) -> None:
    """About the standard deviation of each row, as the trucks are spread now."""
    scales = ascent.scales[: sheet.sizes[0] + 1]
    for row in range(len(scales)):
        scales[row] = 0
    for ramp in range(sheet.sizes[1]):
        left, right = sheet.ramps[ramp, LEFT], sheet.ramps[ramp, RIGHT]
        length = sheet.points[right] - sheet.points[left]
        rise = spread.delay[left] - spread.delay[right]
        doubt = rise * (length - rise) + _LEAST_DOUBT * length * length
        scales[sheet.ramps[ramp, ROW]] += float(sheet.slopes[ramp]) ** 2 * doubt
    for row in range(len(scales)):
        scales[row] = np.sqrt(scales[row]) if scales[row] > 0 else 1


@unordered
def _dot(first: Array, second: Array, free: Array) -> float:
    total = 0.0
    for row in range(len(free)):
        total += first[row] * second[row] * free[row]
    return total


@unordered
def _add(target: Array, factor: float, source: Array) -> None:
    for row in range(len(target)):
        target[row] += factor * source[row]


@unordered
def _choose_direction(sheet: Sheet, ascent: Ascent) -> None:
    """The two loops of L-BFGS, on the prices that are free."""
    free, direction = ascent.free[: sheet.sizes[0]], ascent.direction[: sheet.sizes[0]]
    for row in range(len(free)):
        free[row] = (sheet.prices[row] > 0) | (ascent.excess[row] > 0)
        direction[row] = free[row] * ascent.excess[row] / ascent.scales[row]
    pairs, factors, is_newest = int(ascent.figures[PAIRS]), ascent.factors, True
    for pair in range(pairs - 1, max(-1, pairs - 1 - _REMEMBERED), -1):
        slot = pair % _REMEMBERED
        move, turn = ascent.moves[slot], ascent.turns[slot]
        curvature, size = _dot(move, turn, free), _dot(turn, turn, free)
        factors[0, slot] = factors[1, slot] = 0
        if size > 0 and curvature > 1e-5 * np.sqrt(size * _dot(move, move, free)):
            if is_newest:
                stride = min(curvature / size, 100 * ascent.figures[STRIDE])
                ascent.figures[STRIDE], is_newest = stride, False
            factors[0, slot], factors[1, slot] = 1 / curvature, _dot(move, direction, free)
            _add(direction, -factors[1, slot] / curvature, turn)
    if pairs and is_newest:  # the bound is linear here
        ascent.figures[STRIDE] *= 4
    _add(direction, ascent.figures[STRIDE] - 1, direction)
    for pair in range(max(0, pairs - _REMEMBERED), pairs):
        slot = pair % _REMEMBERED
        along = factors[1, slot] - _dot(ascent.turns[slot], direction, free)
        _add(direction, along * factors[0, slot], ascent.moves[slot])


@unordered
def _step(sheet: Sheet, ascent: Ascent, length: float) -> float:
    """Fill in the trial prices. Returns what they would gain if the bound were linear."""
    promise = 0.0
    for row in range(sheet.sizes[0]):
        change = length * ascent.direction[row] * ascent.free[row] / ascent.scales[row]
        ascent.trial[row] = max(0.0, sheet.prices[row] + change)
        promise += (ascent.trial[row] - sheet.prices[row]) * ascent.excess[row]
    return promise


@unordered
def _accept(sheet: Sheet, ascent: Ascent) -> None:
    slot = int(ascent.figures[PAIRS]) % _REMEMBERED
    move, turn = ascent.moves[slot], ascent.turns[slot]
    for row in range(sheet.sizes[0]):
        move[row] = (ascent.trial[row] - sheet.prices[row]) * ascent.scales[row]
        turn[row] = (ascent.excess[row] - ascent.trial_excess[row]) / ascent.scales[row]
        sheet.prices[row], ascent.excess[row] = ascent.trial[row], ascent.trial_excess[row]
    ascent.figures[PAIRS] += 1
