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
from .draft import SIDES, Draft, is_number, number

TERMINAL = {"changeover_time": 0, "moving_time": 0, "handover": "truck"}
_TOKEN = re.compile(r'[^\s,;"]+')


def recognises(text: str) -> bool:
    """With commas, as from a spreadsheet, only the right count tells it from a bare table."""
    head = _TOKEN.findall(text[:2000])[:4]
    if len(head) < 4 or not all(re.fullmatch("[0-9]{1,9}", token) for token in head):
        return False
    if re.search('[,;"]', text):
        return len(_TOKEN.findall(text)) == _length(int(head[0]), int(head[1]))
    return all(map(is_number, set(text.split())))


def parse(text: str) -> Draft:
    lines = enumerate(text.split("\n"), 1)
    numbers = [number(token, f"Line {n}") for n, line in lines for token in _TOKEN.findall(line)]
    if len(numbers) != (expected := _length(*numbers[:2])):
        raise InputError(
            "A file of nothing but numbers is read in the format of Cota et al., where "
            f"{numbers[0]} inbound and {numbers[1]} outbound trucks take {expected:,} numbers. "
            f"This one has {len(numbers):,}. If it is a table, give it a header:\n"
            "  direction,truck,product,quantity\n  inbound,North,bolts,30"
        )
    return draft_of(numbers)


def draft_of(numbers: Sequence[int]) -> Draft:
    """Each outbound truck has a product of its own, and gets one unit from each feeder."""
    inbound, outbound, receiving, shipping, *rest = numbers
    check_size(inbound, outbound, outbound)
    draft = Draft(stated={"receiving_docks": receiving, "shipping_docks": shipping, **TERMINAL})
    for side, times in zip(SIDES, (rest[:inbound], rest[inbound:][:outbound]), strict=True):
        own = {str(truck): {"handling": time} for truck, time in enumerate(times, 1)}
        draft.stated[f"{side}_times"], draft.loads[side] = own, {truck: {} for truck in own}
    for place, mark in enumerate(rest[inbound + outbound :]):
        target, source = (str(index + 1) for index in divmod(place, inbound))
        if mark > 1:
            raise InputError(
                f"Outbound truck {target} marks inbound truck {source} with {mark}, not 0 or 1."
            )
        if mark:
            needs = draft.loads["outbound"][target]
            draft.loads["inbound"][source][target], needs[target] = 1, needs.get(target, 0) + 1
    return draft


def holds(instance: Instance) -> bool:
    """Whether it would be read back as the same instance."""
    if not _takes(instance):
        return False
    draft = draft_of([value for row in _rows(instance) for value in row])
    return Instance(*draft.loads.values(), **draft.stated) == instance


def render(instance: Instance) -> str:
    if not _takes(instance):
        raise InputError(
            "The format of Cota et al. holds only truck handover of goods that each have one route."
        )
    return "".join(" ".join(map(str, row)) + "\n" for row in _rows(instance))


def _takes(instance: Instance) -> bool:
    by_truck = instance.handover == "truck"
    is_kept = instance.stock or "surplus" in set(options_of(instance)) - set(idle_options(instance))
    return (
        by_truck and not is_kept and bool(necessary_flows(instance).sum() == instance.supply.sum())
    )


def _rows(instance: Instance) -> list[list[int]]:
    feeds = (necessary_flows(instance) > 0).astype(int)
    handling = np.split(times_of(instance).handling, [len(feeds)])
    head = [*feeds.shape, instance.receiving_docks, instance.shipping_docks]
    return [head, *(side.tolist() for side in handling), *feeds.T.tolist()]


def _length(inbound: int, outbound: int) -> int:
    return 4 + inbound + outbound + inbound * outbound
