"""CBC, as a program. It keeps its time limit loosely, so we end it ourselves."""

import contextlib
import math
import re
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ...runtime.budget import Budget
from ...runtime.errors import InputError
from .matrix import Model
from .restating import Answer, Problem
from .stages import has_large_factors

_GRACE_SECONDS = 0.5  # to write its best solution, once it is told to stop


class _Output(NamedTuple):
    """What one call of CBC leaves behind."""

    lines: list[str]  # of its solution file: the status, and then a line for each nonzero column
    values: list[float]  # of all columns, in full precision
    log: str
    in_time: bool  # whether it ended by itself, before its time limit


def solve(model: Model, problem: Problem) -> Answer:
    """Minimise the model's active objective, and load the solution into its variables."""
    for part in problem.translation.left_out:
        if part.ctype is not pyo.SOSConstraint:
            raise InputError(f"{part.name} is not linear, so cbc cannot solve the model.")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "model.lp")
        _, map_id = model.write(str(source))
        symbols = model.solutions.symbol_map.pop(map_id).bySymbol
        output = _call(source, problem)

    if not output.lines and output.in_time:
        raise InputError(f"cbc gave no answer. It said: {' '.join(output.log.split())[-200:]}")
    status = output.lines[0] if output.lines else ""
    if status.startswith(("Infeasible", "Integer infeasible")):
        # It also calls a model infeasible if its time ends during preprocessing.
        return Answer(False, math.inf if output.in_time else -math.inf)
    found = status.startswith(("Optimal", "Stopped")) and "no integer" not in status
    if found:
        _load(model, symbols, output)
    if status.startswith("Optimal"):
        return Answer(True, float(status.split()[-1]))
    bound = re.search(r"Lower bound:\s+(-?[\d.]+)\s", output.log) if "Stopped" in status else None
    # The log rounds the bound to three decimals.
    return Answer(found, float(bound[1]) - 1e-3 if bound else -math.inf)


def _call(source: Path, problem: Problem) -> _Output:
    """Run CBC on an LP file. It writes its own files beside that one."""
    limit = problem.budget.share(0.9)
    seed = problem.seed % (2**31 - 1) + 1  # 0 would mean the time of day
    options = {"timeMode": "elapsed", "sec": min(limit.remaining, 1e8), "ratioGap": 0}
    options.update(randomCbcSeed=seed, randomSeed=seed)
    if problem.threads > 1:
        options.update(threads=problem.threads)
    if has_large_factors(problem.translation.program):
        # With these two, it has called 600,001 optimal where the optimum was 570,001.
        options.update(preprocess="off", probing="off")

    answer = source.with_name("answer")
    digits = source.with_name("digits")
    log = source.with_name("log")
    command = ["cbc", str(source)]
    for name, value in options.items():
        command += [f"-{name}", str(value)]
    command += ["-solve", "-saveSolution", str(digits), "-solution", str(answer)]
    in_time = _run(command, log, problem.budget) and not limit.spent

    lines = answer.read_text().splitlines() if answer.exists() else []
    values = _column_values(digits) if lines and digits.exists() else []
    return _Output(lines, values, log.read_text(), in_time)


def _load(model: Model, symbols: dict[str, Any], output: _Output) -> None:
    """Give the model's variables their values. `symbols` has them by their names in the file."""
    values = {}
    for line in output.lines[1:]:
        words = line.split()
        if len(words) >= 4:
            number, symbol, _rounded_value, _reduced_cost = words[-4:]
            values[symbol] = output.values[int(number)]
    for symbol, variable in symbols.items():
        if variable.ctype is pyo.Var and variable.model() is model:
            variable.set_value(values.get(symbol, 0.0), skip_validation=True)


def version() -> str:
    """Return the version that the program states."""
    try:
        done = subprocess.run(["cbc", "-quit"], capture_output=True, text=True, timeout=1)
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    stated = re.search(r"Version: *(\S+)", done.stdout)
    return stated[1] if stated else "unknown"


def _column_values(path: Path) -> list[float]:
    """Read the solution in full precision. The text's 8 digits are too few for our check.

    The file holds the numbers of rows and columns, the objective, two numbers for each row, and
    then the columns' values.
    """
    rows, columns = np.fromfile(path, np.intc, 2).tolist()
    numbers = np.fromfile(path, np.float64, offset=2 * np.dtype(np.intc).itemsize)
    return list(numbers[1 + 2 * rows :][:columns].tolist())


def _run(command: list[str], log: Path, budget: Budget) -> bool:
    """Run a program until it ends or the budget does. Return whether it ended by itself."""
    with log.open("w") as out:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=out)
    try:
        while process.poll() is None and not budget.spent:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.02)
        if process.poll() is None:
            with contextlib.suppress(subprocess.TimeoutExpired, ValueError):
                process.send_signal(signal.SIGINT)
                process.wait(_GRACE_SECONDS)
            return False
        return process.returncode >= 0
    finally:
        process.kill()
        process.wait()
