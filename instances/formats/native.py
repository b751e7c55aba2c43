"""Our own JSON format."""

import json

from ...runtime.errors import InputError, one_of, shown
from ..decoding import check_header, parse_json
from ..instance import Instance, loads, options_of, site, terminal
from ..options import (
    LATEST_VERSION,
    SINGLE_VALUED,
    TABLE,
    TRUCK_OPTIONS,
    Scope,
    names_in,
    version_for,
)
from .draft import SIDES, Draft

FORMAT = "crossdock-instance"
VERSION = LATEST_VERSION
_CLOCK_VERSION = 3
_TIMES = tuple(f"{side}_times" for side in SIDES)
# The first format version of each key that is an argument of `Instance`.
_VERSION_OF_KEY = {
    "name": 1,
    **{name: TABLE[name].version for name in SINGLE_VALUED},
    **dict.fromkeys(_TIMES, 2),
    **{name: TABLE[name].version for name in names_in(Scope.SITE)},
    "clock": _CLOCK_VERSION,
}


def parse(text: str) -> Draft:
    """Read a document, and refuse any key that its own version does not have."""
    document = parse_json(text)
    check_header(document, FORMAT, VERSION)
    for key in document:
        one_of(key, "key", ("format", "version", *_VERSION_OF_KEY, *SIDES))
        if document["version"] < _VERSION_OF_KEY.get(key, 1):
            raise InputError(f'"{key}" needs "version": {_VERSION_OF_KEY[key]}.')
    if "moving_time" in document and "moving_times" in document:
        raise InputError('Give either "moving_time" or "moving_times", not both.')
    if document.get("stock") and document.get("surplus") is False:
        raise InputError('A "stock" implies "surplus", which therefore cannot be false.')
    for side in SIDES:
        if side not in document:
            raise InputError(f'"{side}" is missing.')
        if not isinstance(document[side], dict):
            raise InputError(f'"{side}" must map trucks to loads, not be {shown(document[side])}.')
    stated = {key: document[key] for key in _VERSION_OF_KEY if key in document}
    for key in _TIMES:
        _check_versions_of_trucks(stated.get(key), document["version"])
    return Draft({side: document[side] for side in SIDES}, stated)


def _check_versions_of_trucks(times: object, version: int) -> None:
    """Refuse a truck's option that came with a later version. `Instance` checks all the rest."""
    if not isinstance(times, dict):
        return
    for name in TRUCK_OPTIONS:
        is_used = any(isinstance(own, dict) and name in own for own in times.values())
        if is_used and version < TABLE[name].version:
            raise InputError(f'The trucks\' "{name}" need "version": {TABLE[name].version}.')


def render(instance: Instance) -> str:
    """Write JSON with a line for each truck, in the lowest version that holds the instance."""
    version = version_for(options_of(instance))
    if instance.clock:
        version = max(version, _CLOCK_VERSION)
    head = {"format": FORMAT, "version": version, "name": instance.name}
    head |= terminal(instance) | site(instance)
    if instance.clock:
        head["clock"] = instance.clock
    if instance.moving_times:
        del head["moving_time"]
    entries = [f"  {_dump(key)}: {_dump(value)}" for key, value in head.items()]
    parts = (*loads(instance), instance.inbound_times, instance.outbound_times)
    for key, trucks in zip((*SIDES, *_TIMES), parts, strict=True):
        lines = ",\n".join(f"    {_dump(truck)}: {_dump(load)}" for truck, load in trucks.items())
        if trucks:
            entries.append(f'  "{key}": {{\n{lines}\n  }}')
        elif key in SIDES:
            entries.append(f'  "{key}": {{}}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _dump(value: object) -> str:
    """Return a value as JSON on one line, with names in any script left readable."""
    return json.dumps(value, ensure_ascii=False)
