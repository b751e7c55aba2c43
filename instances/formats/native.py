"""Our own JSON format."""

import json

from ...runtime.errors import InputError, one_of, shown
from ..decoding import check_header, parse_json
from ..instance import DEFAULTS, Instance, loads, terminal
from .draft import SIDES, Draft

FORMAT, VERSION = "crossdock-instance", 1


def parse(text: str) -> Draft:
    document = parse_json(text)
    check_header(document, FORMAT, VERSION)
    for key in document:
        one_of(key, "key", ("format", "version", "name", *DEFAULTS, *SIDES))
    for side in SIDES:
        if side not in document:
            raise InputError(f'"{side}" is missing.')
        if not isinstance(document[side], dict):
            raise InputError(f'"{side}" must map trucks to loads, not be {shown(document[side])}.')
    stated = {key: document[key] for key in ("name", *DEFAULTS) if key in document}
    return Draft({side: document[side] for side in SIDES}, stated)


def render(instance: Instance) -> str:
    """JSON with a line for each truck."""
    head = {"format": FORMAT, "version": VERSION, "name": instance.name, **terminal(instance)}
    entries = [f"  {_dump(key)}: {_dump(value)}" for key, value in head.items()]
    for side, trucks in zip(SIDES, loads(instance), strict=True):
        lines = ",\n".join(f"    {_dump(truck)}: {_dump(load)}" for truck, load in trucks.items())
        entries.append(f'  "{side}": {{\n{lines}\n  }}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _dump(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
