"""CBC, as a program. It keeps its time limit loosely, so we end it ourselves."""

import contextlib
import math
import re
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from ...runtime.budget import Budget
from ...runtime.errors import InputError
from .matrix import Model
from .restating import Problem
from .stages import has_large_factors

_GRACE_SECONDS = 0.5  # to write its best solution, once it is told to stop


def solve(model: Model, problem: Problem) -> tuple[bool, float]:
    """Minimise the model's active objective. Says whether a solution was loaded, and a bound."""
    if curved := [p for p in problem.translation.left_out if p.ctype is not pyo.SOSConstraint]:
        raise InputError(f"{curved[0].name} is not linear, so cbc cannot solve the model.")
    with tempfile.TemporaryDirectory() as name:
        files = ("model.lp", "answer", "digits", "log")
        source, answer, digits, log = (Path(name, file) for file in files)
        symbols = model.solutions.symbol_map.pop(model.write(str(source))[1]).bySymbol
        # It calls a model infeasible if its time ends during preprocessing.
        limit, seed = problem.budget.share(0.9), problem.seed % (2**31 - 1) + 1
        options = {"timeMode": "elapsed", "sec": min(limit.remaining, 1e8), "ratioGap": 0}
        options |= {"randomCbcSeed": seed, "randomSeed": seed}
        options |= {"threads": problem.threads} if problem.threads > 1 else {}
        if has_large_factors(problem.translation.program):
            # With these two, it has called 600,001 optimal where the optimum was 570,001.
            options |= {"preprocess": "off", "probing": "off"}
        flags = [str(word) for key, value in options.items() for word in (f"-{key}", value)]
        command = ["cbc", str(source), *flags, "-solve"]
        command += ["-saveSolution", str(digits), "-solution", str(answer)]
        in_time = _run(command, log, problem.budget) and not limit.spent
        lines, said = answer.read_text().splitlines() if answer.exists() else [], log.read_text()
        columns = _column_values(digits) if lines and digits.exists() else []
    if not lines and in_time:
        raise InputError(f"cbc gave no answer. It said: {' '.join(said.split())[-200:]}")
    status = lines[0] if lines else ""
    if status.startswith(("Infeasible", "Integer infeasible")):
        return False, math.inf if in_time else -math.inf
    if found := status.startswith(("Optimal", "Stopped")) and "no integer" not in status:
        # A line ends with a column's number, name, rounded value and reduced cost.
        listed = [words[-4:] for words in map(str.split, lines[1:]) if words[3:]]
        values = {symbol: columns[int(number)] for number, symbol, _, _ in listed}
        for symbol, variable in symbols.items():
            if variable.ctype is pyo.Var and variable.model() is model:
                variable.set_value(values.get(symbol, 0.0), True)
    if status.startswith("Optimal"):
        return True, float(status.split()[-1])
    # The log rounds it to three decimals.
    bound = re.search(r"Lower bound:\s+(-?[\d.]+)\s", said) if "Stopped" in status else None
    return found, float(bound[1]) - 1e-3 if bound else -math.inf


def version() -> str:
    """The version that the program states."""
    try:
        done = subprocess.run(["cbc", "-quit"], capture_output=True, text=True, timeout=1)
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    stated = re.search(r"Version: *(\S+)", done.stdout)
    return stated[1] if stated else "unknown"


def _column_values(path: Path) -> list[float]:
    """The solution in full precision. As text it has 8 digits, too few for our check of the rows.

    The file holds the numbers of rows and columns, the objective, two numbers for each row, and
    then the columns' values.
    """
    rows, columns = np.fromfile(path, np.intc, 2).tolist()
    numbers = np.fromfile(path, np.float64, offset=2 * np.dtype(np.intc).itemsize)
    return list(numbers[1 + 2 * rows :][:columns].tolist())


def _run(command: list[str], log: Path, budget: Budget) -> bool:
    """Whether it ended by itself."""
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
