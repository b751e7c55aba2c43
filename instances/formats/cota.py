"""The text format of the benchmark of Cota et al. (2016): nothing but whole numbers.

They are the inbound and outbound trucks, the receiving and shipping docks, each truck's handling
time, and for each outbound truck a row of zeros and ones that marks its feeders.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...runtime.errors import InputError
from ..instance import Instance, options_of
from ..quantities import check_size
from ..queries import idle_options, necessary_flows, times_of
from .draft import Draft, is_number, number

TERMINAL = {"changeover_time": 0, "moving_time": 0, "handover": "truck"}  # the format implies these
_TOKEN = re.compile(r'[^\s,;"]+')


def recognises(text: str) -> bool:
    """Return whether a text looks like this format.

    If it has commas, as from a spreadsheet, only the right count of numbers tells it from a table.
    """
    head = _TOKEN.findall(text[:2000])[:4]
    if len(head) < 4 or not all(re.fullmatch("[0-9]{1,9}", token) for token in head):
        return False
    if re.search('[,;"]', text):
        return len(_TOKEN.findall(text)) == _length(int(head[0]), int(head[1]))
    return all(map(is_number, set(text.split())))


def parse(text: str) -> Draft:
    """Read the numbers of a text, in which line ends mean nothing."""
    lines = enumerate(text.split("\n"), 1)
    numbers = [number(token, f"Line {n}") for n, line in lines for token in _TOKEN.findall(line)]
    expected = _length(*numbers[:2])
    if len(numbers) != expected:
        raise InputError(
            "A file of nothing but numbers is read in the format of Cota et al., where "
            f"{numbers[0]} inbound and {numbers[1]} outbound trucks take {expected:,} numbers. "
            f"This one has {len(numbers):,}. If it is a table, give it a header:\n"
            "  direction,truck,product,quantity\n  inbound,North,bolts,30"
        )
    return draft_of(numbers)


def draft_of(numbers: Sequence[int]) -> Draft:
    """Return the instance that the numbers describe.

    The format has no goods. So each outbound truck gets a product of its own, of which each of its
    feeders brings one unit.
    """
    inbound, outbound, receiving, shipping, *rest = numbers
    check_size(inbound, outbound, outbound)
    handling = {"inbound": rest[:inbound], "outbound": rest[inbound : inbound + outbound]}
    marks = rest[inbound + outbound :]

    draft = Draft(stated={"receiving_docks": receiving, "shipping_docks": shipping, **TERMINAL})
    for side, times in handling.items():
        options = {str(truck): {"handling": time} for truck, time in enumerate(times, 1)}
        draft.stated[f"{side}_times"] = options
        draft.loads[side] = {truck: {} for truck in options}
    for place, mark in enumerate(marks):
        target = str(place // inbound + 1)
        source = str(place % inbound + 1)
        if mark > 1:
            raise InputError(
                f"Outbound truck {target} marks inbound truck {source} with {mark}, not 0 or 1."
            )
        if mark:
            draft.loads["inbound"][source][target] = 1
            needs = draft.loads["outbound"][target]
            needs[target] = needs.get(target, 0) + 1
    return draft


def holds(instance: Instance) -> bool:
    """Return whether the instance, written in this format, would be read back the same."""
    if not _takes(instance):
        return False
    draft = draft_of([value for row in _rows(instance) for value in row])
    return Instance(*draft.loads.values(), **draft.stated) == instance


def render(instance: Instance) -> str:
    """Return an instance in this format. Raise `InputError` if its goods have several routes."""
    if not _takes(instance):
        raise InputError(
            "The format of Cota et al. holds only truck handover of goods that each have one route."
        )
    return "".join(" ".join(map(str, row)) + "\n" for row in _rows(instance))


def _takes(instance: Instance) -> bool:
    """Return whether there is truck handover, and every unit crosses on its one possible route."""
    has_surplus = "surplus" in options_of(instance) and "surplus" not in idle_options(instance)
    if instance.handover != "truck" or instance.stock or has_surplus:
        return False
    return bool(necessary_flows(instance).sum() == instance.supply.sum())


def _rows(instance: Instance) -> list[list[int]]:
    """Return the numbers of each line of an instance's file."""
    feeds = (necessary_flows(instance) > 0).astype(int)
    handling = np.split(times_of(instance).handling, [len(feeds)])
    head = [*feeds.shape, instance.receiving_docks, instance.shipping_docks]
    return [head, *(side.tolist() for side in handling), *feeds.T.tolist()]


def _length(inbound: int, outbound: int) -> int:
    """Return how many numbers a file with this many trucks holds."""
    return 4 + inbound + outbound + inbound * outbound
