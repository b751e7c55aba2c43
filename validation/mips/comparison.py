"""The table that an article on a formulation holds: sizes, bounds, nodes and times.

Pyomo takes seconds to load, so the functions that need it import the models themselves.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ...instances import Instance, read
from ...runtime import notebook
from ...runtime.budget import Budget, thread_count
from ...runtime.errors import CheckError, InputError
from ...runtime.output import PathLike
from ...runtime.solver_result import Effort
from ...solver.extension_file import extension_file
from ...solver.options import FORMULATION_NAMES, Options
from ..deviations.api import instances_from
from ..deviations.names import numbered
from ..user_code.functions import function_from, name_of

if TYPE_CHECKING:
    from ...models.solvers.dispatch import Solver
    from .entrants import Built

SECONDS = 60.0


@dataclass(frozen=True, kw_only=True)
class FormulationRow:
    """One model of one instance. All figures are in the model's own objective, or None if unknown.

    Attributes
    ----------
    variables, integers, constraints
        Its size before presolve. `integers` counts the binary variables too.
    lp_bound, root_bound, bound
        The optimum of its linear relaxation, the solver's bound after presolve and the cuts of the
        root node, and its bound in the end. For an extension, none exceeds the bound on the
        solutions beyond its horizon.
    value
        That of the best solution, which Pyomo has evaluated. For a relaxation such as `yu`, no
        schedule need have it.
    status
        ``"optimal"``, ``"infeasible"``, ``"feasible"``, ``"unknown"`` or ``"failed"``.
    seconds
        The time of the solve, without building the model and without its LP.
    note
        Why it has failed, or why a bound or a solution was set aside.
    """

    instance: str
    formulation: str
    variables: int | None = None
    integers: int | None = None
    constraints: int | None = None
    lp_bound: float | None = None
    root_bound: float | None = None
    bound: float | None = None
    value: float | None = None
    status: str
    nodes: int | None = None
    seconds: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Formulations:
    """A row for each instance and model, and the solver's settings and versions."""

    rows: tuple[FormulationRow, ...]
    settings: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def passed(self) -> bool:
        """False if any model could not be built or solved."""
        return all(row.status != "failed" for row in self.rows)

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each `FormulationRow`."""
        return notebook.frame(
            [each.name for each in fields(FormulationRow)], map(astuple, self.rows)
        )

    def _repr_html_(self) -> str:
        header = [each.name for each in fields(FormulationRow)]
        return notebook.html(notebook.table(header, list(map(astuple, self.rows))))


def formulations(
    instances: Iterable[Instance | PathLike],
    *,
    extend: Sequence[str | Callable[[Any], object]] = (),
    models: Sequence[str | Callable[[Instance], Any]] = (),
    formulation: str = "exact",
    data: PathLike | None = None,
    horizon: int | None = None,
    time_limit: float | None = SECONDS,
    mip_solver: str = "highs",
    threads: int = 1,
    seed: int = 0,
    reader: Callable[[PathLike], Instance] = read,
    monitor: Callable[[str, float], object] | None = None,
    callback: Callable[[Formulations], object] | None = None,
) -> Formulations:
    """Solve `yu`, `tight`, `exact` and your own models with one solver, and none of our help.

    Parameters
    ----------
    extend, formulation, data, horizon
        Each extension is added to that formulation, and gets a row of its own. The rest is as in
        `validate`.
    models
        Functions from an instance to any Pyomo model, or their names as ``"FILE.py:FUNCTION"``.
    time_limit
        Seconds for each solve, and for each linear relaxation.
    monitor, callback
        The first is told each step's name and the share that is done. The second gets all rows so
        far after each one, so that Ctrl-C need not lose them.
    """
    from ...models.solvers.dispatch import Solver
    from ...models.solvers.others import versions_with

    options = Options(time_limit=time_limit, seed=seed, formulation=formulation, horizon=horizon)
    options = options.checked()
    solver = Solver(mip_solver, thread_count(threads), options.seed)
    cases = instances_from(instances, reader)
    if not cases:
        raise InputError("There is no instance to build the formulations of.")
    builders = _builders(cases, _listed(extend), _listed(models), options, data)

    settings = {"solver": mip_solver, "threads": solver.threads, "time_limit": options.time_limit}
    so_far = Formulations((), settings | {"seed": seed}, versions_with(mip_solver))
    for instance in cases:
        for name, builder in builders.items():
            if monitor:
                monitor(f"{instance.name}: {name}", len(so_far.rows) / len(cases) / len(builders))
            row = FormulationRow(instance=instance.name, formulation=name, status="failed")
            try:
                row = _measured(row, builder(instance), solver, options.time_limit)
            except (InputError, CheckError) as error:
                row = replace(row, note=str(error))
            so_far = replace(so_far, rows=(*so_far.rows, row))
            if callback:
                callback(so_far)
    return so_far


def _listed(given: Any) -> list[Any]:
    """Return one name or function, or a sequence of them, as a list."""
    return [given] if isinstance(given, str) or callable(given) else list(given)


def _builders(
    instances: list[Instance],
    extensions: list[Any],
    models: list[Any],
    options: Options,
    data: PathLike | None,
) -> "dict[str, Callable[[Instance], Built]]":
    """Return the function that builds each row's model, by the row's name."""
    from . import entrants

    if not extensions and (data is not None or options.horizon is not None):
        raise InputError("Data and a horizon are for an extension: give --extend too.")
    if not extensions and options.formulation not in (None, "exact"):
        raise InputError("All formulations get a row. --formulation is the one for --extend.")
    names = list(FORMULATION_NAMES)
    builders: list[Callable[[Instance], Built]] = [partial(entrants.ours, name) for name in names]
    formulation = options.formulation or "exact"
    for each in extensions:
        extend: Any = each if callable(each) else extension_file(each, data)
        for instance in instances if not callable(each) else ():
            extend.data_for(instance.name)  # a fault in the data shows before any long work
        names.append(f"{formulation} + {name_of(extend)}")
        builders.append(partial(entrants.extended, formulation, extend, options.horizon))
    for function in map(function_from, models):
        names.append(name_of(function))
        builders.append(partial(entrants.users, entrants.loaded(function)))
    return dict(zip(numbered(names), builders, strict=True))


def _measured(
    row: FormulationRow, built: "Built", solver: "Solver", seconds: float | None
) -> FormulationRow:
    """Return the row with the figures of its model."""
    from ...models.solvers import dispatch, matrix, scaling
    from ...runtime import highs

    translation = matrix.translate(built.model, Budget())
    variables = dispatch.free_variables(built.model, translation)
    scaled = scaling.scale(translation.program)
    lp_bound = -math.inf
    if not translation.left_out:
        relaxation = highs.run(scaled.program.relaxed(), Budget(seconds))
        lp_bound = relaxation.bound * scaled.objective + translation.program.offset

    effort = Effort()
    clock = Budget(seconds)
    result = dispatch.optimise(built.model, solver._replace(effort=effort), clock)
    used = clock.elapsed
    note = result.note
    if built.bound_beyond < result.bound and not result.met_by(built.bound_beyond):
        note = f"{note} A later horizon may allow better solutions: see --horizon.".strip()
    result = result._replace(bound=min(result.bound, built.bound_beyond))
    if result.optimal:
        result = result._replace(bound=result.objective)
    if result.is_settled:
        status = "optimal" if result.found else "infeasible"
    else:
        status = "feasible" if result.found else "unknown"

    sense = int(matrix.objective_of(built.model).sense)
    root_bound = -math.inf if effort.root_bound is None else effort.root_bound
    return replace(
        row,
        variables=len(variables) if translation.left_out else len(translation.variables),
        integers=int(translation.program.integer.sum()),
        constraints=len(translation.constraints) + len(translation.left_out),
        lp_bound=_figure(sense * min(lp_bound, built.bound_beyond)),
        root_bound=_figure(sense * min(root_bound, result.bound)),
        bound=_figure(sense * result.bound),
        value=_figure(sense * result.objective),
        status=status,
        nodes=effort.nodes,
        seconds=round(used, 3),
        note=note,
    )


def _figure(number: float) -> float | None:
    """Return a solver's number without its noise, or None if it is infinite."""
    if not math.isfinite(number):
        return None
    rounded = float(f"{number:.9g}")
    return int(rounded) if rounded.is_integer() else rounded
