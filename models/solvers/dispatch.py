"""Solving a formulation, with HiGHS or with any other solver that Pyomo knows.

Every solver gets a minimisation in sound units, and every solution is evaluated by Pyomo.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ...runtime import highs
from ...runtime.arrays import Array
from ...runtime.budget import Budget, OutOfTimeError
from ...runtime.errors import InputError
from ...runtime.linear_program import Program
from ...runtime.solver_result import GAP, Effort, SolverResult
from .evaluation import broken
from .matrix import Model, Translation, bounds_of, linear_form, objective_of, translate
from .others import solve_with, supported
from .restating import Answer, Problem
from .safe_bound import safe_bound
from .scaling import MOST_SPAN, Scaled, scale
from .stages import has_large_factors, solve_in_stages, solve_with_highs

# Above this, big-M × the tightest tolerance that HiGHS handles well nears a time unit.
MOST_HORIZON = 5_000_000
_UNUSABLE_SPAN = 1e12
_LEAST_UNIT = 1e-3  # of a row or column that reaches another solver, which gets them unscaled


class Solver(NamedTuple):
    """A solver's name, with the threads and the seed that it is given.

    `effort` is told the nodes and the root bound of the one solve for which it is meant.
    """

    name: str = "highs"
    threads: int = 1
    seed: int = 0
    effort: Effort | None = None

    @property
    def is_highs(self) -> bool:
        """Whether the name is one of those for HiGHS."""
        return supported(self.name) == "highs"


def optimise(
    model: Model,
    solver: Solver,
    budget: Budget,
    warm: bool = False,
    on_bound: Callable[[float], None] | None = None,
) -> SolverResult:
    """Solve the model, and leave the best solution in its variables.

    With `warm`, the solver starts from the values that the variables hold. The result is that of a
    minimisation, so a maximised objective has changed its sign.
    """
    if hasattr(model, "crossdock_origin"):  # a user's own formulation has no horizon of ours
        check_horizon(model.horizon.value)
    began = budget.elapsed
    try:
        translation = translate(model, budget)
    except OutOfTimeError:
        return SolverResult()
    variables = free_variables(model, translation)
    if has_empty_range(model, translation):
        return SolverResult(bound=math.inf)
    # Evaluating the solution takes about as long as translating did.
    budget = Budget(parent=budget, margin=min(budget.elapsed - began, budget.remaining / 2))

    scaled = scale(translation.program)
    offset = translation.program.offset
    doubt = doubt_about(model, solver, translation, scaled)
    # The solver's own bound would be no proof, but that of the linear relaxation can be made one.
    relaxed_bound = -math.inf
    if doubt and not any(part is objective_of(model) for part in translation.left_out):
        relaxed_bound = safe_bound(translation.program, budget.share(0.3))
    held = translation.current_values() / scaled.columns
    start = held if warm and scaled.program.is_feasible(held) and not translation.left_out else None

    def report(bound: float) -> None:
        if on_bound and not doubt:
            on_bound(bound * scaled.objective + offset)

    if solver.is_highs or not (translation.variables or translation.left_out):
        answer = _with_highs(translation, scaled, solver, budget, start, report)
    elif has_large_factors(scaled.program) and linear_form(objective_of(model)):
        answer = _with_another_in_stages(model, translation, scaled, solver, budget, start)
    else:
        answer = _with_another(model, translation, scaled, solver, budget, start)

    if solver.effort and solver.effort.root_bound is not None:
        solver.effort.root_bound = solver.effort.root_bound * scaled.objective + offset
    fault = fault_in(model, variables, translation, scaled) if answer.found else ""
    value = math.inf
    if answer.found and not fault:
        value = int(objective_of(model).sense) * float(pyo.value(objective_of(model)))
    if doubt:
        bound = min(relaxed_bound, value)
        return SolverResult(value, bound, scaled.objective, f"{fault} {doubt}".strip())
    if start is not None:
        # This raises an error if the solver's bound claims that the start cannot exist.
        highs.consistent_bound(answer.bound, float(scaled.program.cost @ start))
    bound = _unscaled_bound(answer.bound, value, scaled.objective, offset)
    return SolverResult(value, bound, scaled.objective, fault)


def _unscaled_bound(scaled_bound: float, value: float, unit: float, offset: float) -> float:
    """Return a solver's bound in the model's own units, in which its solution has this value."""
    scaled_value = (value - offset) / unit
    scaled_bound = highs.consistent_bound(scaled_bound, scaled_value)
    # The change of units rounds, which must not open a gap that the solver has closed.
    if scaled_bound >= scaled_value - GAP - 1e-15 * abs(offset) / unit:
        return value
    return scaled_bound * unit + offset


def free_variables(model: Model, translation: Translation) -> list[Any]:
    """Return the variables that are not fixed: the columns, and then those in no linear row."""
    variables = [*translation.variables, *model.component_data_objects(pyo.Var, active=True)]
    return list({id(v): v for v in variables if not v.fixed}.values())


def has_empty_range(model: Model, translation: Translation) -> bool:
    """Return whether some variable has no value at all between its bounds."""
    return any(low > high for low, high in map(bounds_of, free_variables(model, translation)))


def check_horizon(horizon: int) -> None:
    """Refuse a horizon so long that a solver's tolerance on a binary could hide a time unit."""
    if horizon > MOST_HORIZON:
        raise InputError(
            f"A MIP with times up to {horizon:,} cannot be solved reliably; the limit is "
            f"{MOST_HORIZON:,}. Use coarser units, or --method auto, which needs no big-M."
        )


def doubt_about(model: Model, solver: Solver, translation: Translation, scaled: Scaled) -> str:
    """Return why this solver's bound on this model would be no proof, or else an empty text."""
    components = [*translation.constraints, objective_of(model)]
    widest = int(scaled.spans.argmax())
    span = scaled.spans[widest]
    if span > MOST_SPAN:
        cause = f"The terms of {components[widest].name} differ by a factor of {span:.2g}"
        advice = "Use model.big_m for a large number, or other units."
        if span > _UNUSABLE_SPAN:
            raise InputError(f"{cause}, which no solver can handle. {advice}")
        return f"{cause}, which is too much for the solver's proof. {advice}"
    units = np.append(scaled.rows, scaled.columns)
    if not solver.is_highs and units.min(initial=1.0) < _LEAST_UNIT:
        name = [*translation.constraints, *translation.variables][int(units.argmin())].name
        return f"The numbers of {name} are too small for a proof by {solver.name}. Use other units."
    return ""


def _with_highs(
    translation: Translation,
    scaled: Scaled,
    solver: Solver,
    budget: Budget,
    start: Array | None,
    on_bound: Callable[[float], None],
) -> Answer:
    """Solve with HiGHS. The bound is in the units of the scaled objective."""
    if translation.left_out:
        raise InputError(
            f"{translation.left_out[0].name} is not linear, so HiGHS cannot solve the model."
        )
    options = highs_options(scaled, solver)
    result = solve_with_highs(
        scaled.program,
        budget,
        start=start,
        options=options,
        on_bound=on_bound,
        effort=solver.effort,
    )
    if result.values is not None:
        translation.load(result.values * scaled.columns)
    return Answer(result.values is not None, result.bound)


def highs_options(scaled: Scaled, solver: Solver) -> dict[str, Any]:
    """Return the options for HiGHS. The larger the big-M, the tighter the tolerance must be."""
    span = min(float(scaled.spans[:-1].max(initial=1.0)), MOST_HORIZON)
    return {
        "threads": solver.threads,
        "random_seed": solver.seed % 2**31,
        "mip_feasibility_tolerance": min(1e-6, 0.05 / span),
    }


def _with_another(
    model: Model,
    translation: Translation,
    scaled: Scaled,
    solver: Solver,
    budget: Budget,
    start: Array | None,
) -> Answer:
    """Call a solver other than HiGHS once. The bound is in the units of the scaled objective.

    It gets a minimisation, since cbc, for one, flips the sign of its bound when it maximises.
    """
    values = None if start is None else start * scaled.columns
    tolerance = highs_options(scaled, solver)["mip_feasibility_tolerance"]
    problem = Problem(
        translation,
        scaled.objective,
        values,
        tolerance,
        solver.threads,
        solver.seed,
        budget,
        solver.effort or Effort(),
    )
    objective = objective_of(model)
    scaled_objective = (
        int(objective.sense) * objective.expr - translation.program.offset
    ) / scaled.objective
    model.crossdock_objective = pyo.Objective(expr=scaled_objective)
    objective.deactivate()
    try:
        found, bound = solve_with(model, solver.name, problem)
    finally:
        model.del_component("crossdock_objective")
        objective.activate()
    is_linear = all(part is not objective for part in translation.left_out)
    is_integer = is_linear and scaled.program.has_integer_objective
    return Answer(found, highs.round_bound(bound, is_integer))


def _with_another_in_stages(
    model: Model,
    translation: Translation,
    scaled: Scaled,
    solver: Solver,
    budget: Budget,
    start: Array | None,
) -> Answer:
    """Solve with a solver other than HiGHS, where the numbers are too large to trust one call."""
    # A variable that stands only in rows that are not linear has no column, but needs its value.
    columnless = free_variables(model, translation)[len(translation.variables) :]
    solutions: list[tuple[Array, list[float]]] = []

    def attempt(
        program: Program, budget: Budget, start: Array | None, is_second_opinion: bool = False
    ) -> SolverResult:
        seeded = solver._replace(seed=solver.seed + 1) if is_second_opinion else solver
        with _declared_as_in(program, translation):
            found, bound = _with_another(model, translation, scaled, seeded, budget, start)
        if not found:
            return SolverResult(bound=bound)
        values = np.nan_to_num(translation.current_values()) / scaled.columns
        values = np.where(program.integer, values.round(), values)
        solutions.append((values, [variable.value for variable in columnless]))
        return SolverResult(float(program.cost @ values), bound, values=values)

    result = solve_in_stages(scaled.program, budget, start, attempt)
    for values, others in solutions:
        if values is result.values:
            for variable, value in zip(columnless, others, strict=True):
                variable.set_value(value, skip_validation=True)
    if result.values is not None:
        translation.load(result.values * scaled.columns)
    return Answer(result.values is not None, result.bound)


@contextlib.contextmanager
def _declared_as_in(program: Program, translation: Translation) -> Iterator[None]:
    """Within the block, give each integer variable the program's range and integrality."""
    with contextlib.ExitStack() as undo:
        for column in np.flatnonzero(translation.program.integer).tolist():
            variable = translation.variables[column]
            # Its public bounds include its domain's, which must not come back as its own.
            undo.callback(setattr, variable, "bounds", (variable._lb, variable._ub))
            undo.callback(setattr, variable, "domain", variable.domain)
            variable.domain = pyo.Integers if program.integer[column] else pyo.Reals
            variable.bounds = float(program.lower[column]), float(program.upper[column])
        yield


def fault_in(model: Model, variables: list[Any], translation: Translation, scaled: Scaled) -> str:
    """Round away the solver's noise, and say what the solution then breaks, if anything."""
    columns = set(map(id, translation.variables))
    for variable in variables:
        lower, upper = bounds_of(variable)
        value = variable.value or 0
        if variable.is_integer():
            value = round(value)
        value = min(max(value, lower), upper)
        if id(variable) not in columns and value not in variable.domain:
            value = (max(lower, value - 1) + min(upper, value + 1)) / 2  # off an open end
        variable.set_value(value, skip_validation=True)
    units = dict(zip(map(id, translation.constraints), scaled.rows.tolist(), strict=True))
    component = next(broken(model, variables, units), None)
    if component is None:
        return ""
    if component.ctype is pyo.Var:
        raise InputError(
            f"The solver set {component.name} to {component.value:g}, which its domain "
            f"{component.domain.name} excludes. A MIP needs closed domains, such as "
            "NonNegativeReals."
        )
    return f"The solver's solution breaks {component.name}, and was set aside."
