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
    lower_bound: int
    bound_source: str
    schedule: Schedule


@functools.cache
def table() -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = json.loads(TABLE.read_text("utf-8"))
    return entries


def schedule_path(name: str) -> Path:
    return FOLDER / f"{name}.json.gz"


def certificate_path(name: str) -> Path:
    return FOLDER / f"{name}.certificate.json.gz"


def known(instance: Instance) -> Known | None:
    if (name := _name_of(instance)) is None:
        return None
    inbound, outbound, transfers = json.loads(gzip.decompress(schedule_path(name).read_bytes()))
    schedule = Schedule(
        map(Visit._make, inbound), map(Visit._make, outbound), map(Transfer._make, transfers)
    )
    require_feasible(instance, schedule, "The bundled table")
    return Known(table()[name]["lower_bound"], table()[name]["bound_source"], schedule)


def known_certificate(instance: Instance) -> Certificate | None:
    """The referee checks it anew."""
    if (name := _name_of(instance)) is None:
        return None
    text = gzip.decompress(certificate_path(name).read_bytes())
    return checked(instance, text, "the bundled certificate")


def _name_of(instance: Instance) -> str | None:
    digest = fingerprint(instance)
    return next((name for name, entry in table().items() if entry["fingerprint"] == digest), None)
