"""The factors of an instance, such as its size, by which results can be grouped."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ...instances import Instance
from ...instances.options import SINGLE_VALUED
from ...runtime.errors import InputError, one_of

Factors = Mapping[str, Any]
FACTORS = ("instance", "inbound", "outbound", "products", "units", *SINGLE_VALUED)


def factors_of(instance: Instance) -> dict[str, Any]:
    """Return the `FACTORS`, which every instance has. They are named as in `generate`."""
    sizes = len(instance.supply), len(instance.demand), len(instance.products)
    settings = [getattr(instance, name) for name in SINGLE_VALUED]
    levels = instance.name, *sizes, int(instance.supply.sum()), *settings
    return dict(zip(FACTORS, levels, strict=True))


def checked_factors(by: object, known: Collection[str]) -> list[str]:
    """Return the names in a list, or in a text with commas. Each must be a known factor."""
    names = by.split(",") if isinstance(by, str) else by
    if not isinstance(names, Sequence) or not names:
        raise InputError('by must name factors, as in "inbound,receiving_docks".')
    spelled = dict.fromkeys(str(name).strip().replace("-", "_") for name in names)
    return [one_of(name, "factor", known) for name in spelled]
