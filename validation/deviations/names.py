"""Distinct names for instances and methods, since the tables tell them apart by name."""

import re
from collections.abc import Iterable
from dataclasses import replace

from ...instances import Instance
from .samples import Sample


def distinct(instances: list[Instance]) -> list[Instance]:
    """Return the instances with distinct names, since tables tell them apart by name."""
    names = numbered(instance.name for instance in instances)
    return [
        instance if instance.name == name else instance.replace(name=name)
        for instance, name in zip(instances, names, strict=True)
    ]


def distinct_methods(samples: list[Sample]) -> list[Sample]:
    """Return the samples with distinct names for their methods."""
    names = numbered(sample.method for sample in samples)
    return [replace(sample, method=name) for sample, name in zip(samples, names, strict=True)]


def safe_stem(name: str) -> str:
    """Return a name in a form that suits any shell and file system."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100].strip("_-") or "unnamed"


def numbered(names: Iterable[str]) -> list[str]:
    """Return the names, with a number added to each that repeats an earlier one."""
    given = list(names)
    taken: list[str] = []
    for name in given:
        candidate = name
        number = 2
        while candidate in taken or (candidate != name and candidate in given):
            candidate = f"{name} ({number})"
            number += 1
        taken.append(candidate)
    return taken
