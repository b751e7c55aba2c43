"""Schedules of a *variant*: a problem in which a user has dropped or changed one of our rules.

Such a schedule is returned, written and drawn like any other. It always carries the names of the
instance's rules that it breaks, so that it cannot pass for a schedule of the instance.
"""

from collections import Counter

from ..instances import Instance
from .checker import Violation, check
from .result import Result
from .schedule import Schedule

# With any of these broken, it is no schedule of these trucks and docks under any rules.
_MALFORMED = {"whole-numbers", "unknown-truck", "unknown-dock"}


def broken_rules(instance: Instance, schedule: Schedule) -> tuple[str, ...]:
    """Return the names of the instance's rules that a schedule breaks, in alphabetical order."""
    return tuple(sorted({violation.rule for violation in check(instance, schedule)}))


def in_variant_words(rules: tuple[str, ...]) -> str:
    """Say that a schedule which breaks these rules is not one of the instance."""
    return f"no schedule of the instance, as it breaks its rules: {', '.join(rules)}"


def malformations(instance: Instance, schedule: Schedule) -> list[Violation]:
    """Return the violations that no variant can allow.

    A variant may leave a truck unserved, but no truck can dock twice.
    """
    fatal = set(_MALFORMED)
    for visits in (schedule.inbound, schedule.outbound):
        if any(count > 1 for count in Counter(visit.truck for visit in visits).values()):
            fatal.add("docks-once")
    return [violation for violation in check(instance, schedule) if violation.rule in fatal]


def undeclared_violations(instance: Instance, result: Result) -> list[Violation]:
    """Return what is wrong with a result's schedule, beyond the rules that it says it breaks."""
    found = check(instance, result.schedule)
    undeclared = [violation for violation in found if violation.rule not in result.broken_rules]
    if found and not undeclared:
        return malformations(instance, result.schedule)
    return undeclared
