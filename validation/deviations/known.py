"""The bundled table: for each bundled instance our best bound and schedule, and a certificate.

Only reports read it. No solver does, and it is found by an instance's data, not by its name.
"""

import functools
import gzip
import json
from pathlib import Path
from typing import Any, NamedTuple

from ...bounds.certificates.certificate import Certificate, checked
from ...instances import Instance
from ...instances.queries import fingerprint
from ...schedules import Schedule, Transfer, Visit
from ...schedules.checker import require_feasible

FOLDER = Path(__file__).parents[1] / "data"
TABLE = FOLDER / "known.json"


class Known(NamedTuple):
    """The best bound and the best schedule that we know for a bundled instance."""

    lower_bound: int
    bound_source: str
    schedule: Schedule


@functools.cache
def table() -> dict[str, dict[str, Any]]:
    """Return the table's entries, by the instance's name."""
    entries: dict[str, dict[str, Any]] = json.loads(TABLE.read_text("utf-8"))
    return entries


def schedule_path(name: str) -> Path:
    """Return the file of a bundled instance's best schedule."""
    return FOLDER / f"{name}.json.gz"


def certificate_path(name: str) -> Path:
    """Return the file of a bundled instance's certificate."""
    return FOLDER / f"{name}.certificate.json.gz"


def known(instance: Instance) -> Known | None:
    """Return the table's entry with its schedule checked, or None for an instance not in it."""
    name = _name_of(instance)
    if name is None:
        return None
    inbound, outbound, transfers = json.loads(gzip.decompress(schedule_path(name).read_bytes()))
    schedule = Schedule(
        map(Visit._make, inbound), map(Visit._make, outbound), map(Transfer._make, transfers)
    )
    require_feasible(instance, schedule, "The bundled table")
    return Known(table()[name]["lower_bound"], table()[name]["bound_source"], schedule)


def known_certificate(instance: Instance) -> Certificate | None:
    """Return the bundled certificate, if there is one, after the referee has checked it anew."""
    name = _name_of(instance)
    if name is None:
        return None
    text = gzip.decompress(certificate_path(name).read_bytes())
    return checked(instance, text, "the bundled certificate")


def _name_of(instance: Instance) -> str | None:
    """Return the name of the bundled instance that has exactly this data, if there is one."""
    digest = fingerprint(instance)
    return next((name for name, entry in table().items() if entry["fingerprint"] == digest), None)
