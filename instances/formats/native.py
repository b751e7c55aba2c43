"""Our own JSON format."""

import json
from collections.abc import Collection

from ...runtime.errors import InputError, one_of, shown
from ..decoding import check_header, parse_json
from ..instance import Instance, loads, options_of, site, terminal
from ..settings import OPTIONS, SETTINGS, TERMINAL_OPTIONS
from .draft import SIDES, Draft

FORMAT, VERSION = "crossdock-instance", 3
_TIMES = tuple(f"{side}_times" for side in SIDES)
_SITE = ("surplus", "stock", "moving_times", "clock")


def parse(text: str) -> Draft:
    document = parse_json(text)
    check_header(document, FORMAT, VERSION)
    for key in document:
        one_of(key, "key", ("format", "version", "name", *SETTINGS, *SIDES, *_TIMES, *_SITE))
        if document["version"] == 1 and key in (*OPTIONS, *_TIMES):
            raise InputError(f'"{key}" needs "version": 2.')
        if document["version"] < 3 and key in _SITE:
            raise InputError(f'"{key}" needs "version": 3.')
    if "moving_time" in document and "moving_times" in document:
        raise InputError('Give either "moving_time" or "moving_times", not both.')
    if document.get("stock") and document.get("surplus") is False:
        raise InputError('A "stock" implies "surplus", which therefore cannot be false.')
    for side in SIDES:
        if side not in document:
            raise InputError(f'"{side}" is missing.')
        if not isinstance(document[side], dict):
            raise InputError(f'"{side}" must map trucks to loads, not be {shown(document[side])}.')
    stated = {key: document[key] for key in ("name", *SETTINGS, *_TIMES, *_SITE) if key in document}
    for times in (stated[key] for key in _TIMES if isinstance(stated.get(key), dict)):
        has_docks = any(isinstance(own, dict) and "docks" in own for own in times.values())
        if has_docks and document["version"] < 3:
            raise InputError('A truck\'s "docks" need "version": 3.')
    return Draft({side: document[side] for side in SIDES}, stated)


def render(instance: Instance) -> str:
    """JSON with a line for each truck, in the lowest version that holds the instance."""
    version = VERSION if instance.clock else version_for(options_of(instance))
    head = {"format": FORMAT, "version": version, "name": instance.name, **terminal(instance)}
    head |= site(instance) | ({"clock": instance.clock} if instance.clock else {})
    if instance.moving_times:
        del head["moving_time"]
    entries = [f"  {_dump(key)}: {_dump(value)}" for key, value in head.items()]
    parts = (*loads(instance), instance.inbound_times, instance.outbound_times)
    for key, trucks in zip((*SIDES, *_TIMES), parts, strict=True):
        lines = ",\n".join(f"    {_dump(truck)}: {_dump(load)}" for truck, load in trucks.items())
        entries += [f'  "{key}": {{\n{lines}\n  }}'] if trucks else []
    return "{\n" + ",\n".join(entries) + "\n}\n"


def version_for(options: Collection[str]) -> int:
    """Of an instance with these options, and of its results."""
    return 3 if any(option in TERMINAL_OPTIONS for option in options) else 2 if options else 1


def _dump(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
