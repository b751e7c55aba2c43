"""What a program can rely on: names, arguments, flags, and the results of seeded runs.

For a new release, run `python -m support.surface` in the folder `tests`, and store what it prints
in tests/released. Of the names it prints only those that the manual shows.
"""

import hashlib
import importlib
import inspect
import json
import re

import typer

from crossdock.cli.app import app
from crossdock.heuristics import GASettings
from crossdock.instances import read
from crossdock.solver import solve

from support.manual import PAGES

PACKAGES = [
    "instances",
    "schedules",
    "models",
    "extensions",
    "bounds",
    "heuristics",
    "solver",
    "validation",
    "cli",
]


def arguments(function):
    """Each argument's position, or `keyword`, and its default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    return {
        p.name: f"{'keyword' if p.kind is p.KEYWORD_ONLY else position} "
        + ("required" if p.default is p.empty else re.sub(r" at 0x\w+", "", repr(p.default)))
        for position, p in enumerate(parameters)
        if not p.name.startswith("_")
    }


def names():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"crossdock.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            entry = found[f"{package}.{name}"] = arguments(value)
            if isinstance(value, dict):
                entry |= dict.fromkeys(value, "key")
            if isinstance(value, type):
                entry |= {f"is {base.__name__}": "base" for base in value.__mro__[1:-1]}
                if issubclass(value, tuple):
                    entry["unpacks to"] = " ".join(value._fields)
                for member in {**vars(value), **inspect.get_annotations(value)}:
                    if not member.startswith("_"):
                        found[f"{package}.{name}.{member}"] = arguments(vars(value).get(member))
    return found


def flags():
    return {
        f"crossdock {name}": {
            flag: "required" if option.required else "switch" * getattr(option, "is_flag", False)
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def seeded_runs():
    """A digest of the schedule and of all makespans."""
    small = {"population_size": 12, "nest_size": 5, "generations": 8, "inner_generations": 4}
    runs = {
        "hga": {"ga": GASettings(**small)},
        "hga sbr": {"ga": GASettings(**small, insertion="competition"), "routing": "sbr"},
        "hga flat": {"ga": GASettings(**small, population="flat")},
        "ns": {"iterations": 1500},
        "tnlsm": {"iterations": 1500},
        "tnlsm dbr": {"iterations": 1500, "routing": "dbr"},
    }
    found = {}
    for name in ("bench-05", "bench-12", "bench-20", "addressed-3"):
        for label, options in runs.items():
            result = solve(read(name), label.split()[0], seed=7, repetitions=2, **options)
            facts = [*vars(result.schedule).values(), result.repetition_values]
            digest = hashlib.sha256(json.dumps([*facts, result.evaluations]).encode())
            found[f"{label} on {name}"] = digest.hexdigest()[:16]
    return found


if __name__ == "__main__":
    manual = " ".join(page.read_text("utf-8") for page in PAGES if page.name != "CHANGELOG.md")
    words = set(re.findall(r"\w+", manual))
    shown = {name: facts for name, facts in names().items() if set(name.split(".")[1:]) <= words}
    lines = (shown | flags() | {"seeded runs": seeded_runs()}).items()
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in lines) + "\n}")
