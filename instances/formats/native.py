"""Our own JSON format."""

import json

from ...runtime.errors import InputError, one_of, shown
from ..decoding import check_header, parse_json
from ..instance import Instance, loads, options_of, terminal
from ..settings import OPTIONS, SETTINGS
from .draft import SIDES, Draft

FORMAT, VERSION = "crossdock-instance", 2
_TIMES = tuple(f"{side}_times" for side in SIDES)


def parse(text: str) -> Draft:
    document = parse_json(text)
    check_header(document, FORMAT, VERSION)
    for key in document:
        one_of(key, "key", ("format", "version", "name", *SETTINGS, *SIDES, *_TIMES))
        if document["version"] == 1 and key in (*OPTIONS, *_TIMES):
            raise InputError(f'"{key}" needs "version": 2.')
    for side in SIDES:
        if side not in document:
            raise InputError(f'"{side}" is missing.')
        if not isinstance(document[side], dict):
            raise InputError(f'"{side}" must map trucks to loads, not be {shown(document[side])}.')
    stated = {key: document[key] for key in ("name", *SETTINGS, *_TIMES) if key in document}
    return Draft({side: document[side] for side in SIDES}, stated)


def render(instance: Instance) -> str:
    """JSON with a line for each truck. An instance with no option is written as version 1."""
    version = VERSION if options_of(instance) else 1
    head = {"format": FORMAT, "version": version, "name": instance.name, **terminal(instance)}
    entries = [f"  {_dump(key)}: {_dump(value)}" for key, value in head.items()]
    parts = (*loads(instance), instance.inbound_times, instance.outbound_times)
    for key, trucks in zip((*SIDES, *_TIMES), parts, strict=True):
        lines = ",\n".join(f"    {_dump(truck)}: {_dump(load)}" for truck, load in trucks.items())
        entries += [f'  "{key}": {{\n{lines}\n  }}'] if trucks else []
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _dump(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
