"""Names, and the labelled data that carries them in Python: dictionaries and data frames.

pandas is never imported. A frame is known by its attributes.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..runtime.arrays import Array
from ..runtime.errors import InputError, shown
from . import limits
from .formats.tables import headers, suspects

Names = Sequence[str] | None


def name_of(name: object, what: str) -> str:
    """Check one name, and return it as text. A whole number stands for its digits."""
    if isinstance(name, Real) and not isinstance(name, bool):
        number: Any = name
        if abs(number) < 10**30 and number % 1 == 0:
            return str(int(number))
    if not isinstance(name, str) or not name.strip():
        raise InputError(
            f"Each {what} needs a name that is text or a whole number, not {shown(name)}."
        )
    if len(name) > limits.NAME_LENGTH:
        raise InputError(f"The {what} name {shown(name)} is over {limits.NAME_LENGTH} characters.")
    # These would steer a terminal, or cannot be stored in UTF-8 and XML.
    if re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", name):
        raise InputError(f"The {what} name {shown(name)} holds a control character.")
    return str(name)


def distinct_names(names: Any, what: str) -> list[str]:
    """Check names, of which none may repeat, and return them as text."""
    texts = [name_of(name, what) for name in names]
    if len(set(texts)) < len(texts):
        raise InputError(f"The {what} name {Counter(texts).most_common(1)[0][0]} is used twice.")
    return texts


def is_keyed(data: object) -> bool:
    """Return whether the data is a dictionary or a pandas series."""
    return isinstance(data, Mapping) or (hasattr(data, "items") and getattr(data, "ndim", 0) == 1)


def nested(data: Any, side: str) -> dict[str, dict[str, Any]]:
    """Return one side's loads as ``{truck: {product: units}}``, with all names as text.

    They may be given in that form, or as ``{(truck, product): units}``.
    """
    entries = list(data.items())
    what = f"{side.lower()} truck"
    if entries and all(isinstance(key, tuple) and len(key) == 2 for key, _ in entries):
        by_truck: dict[str, list[tuple[Any, Any]]] = {}
        for (truck, product), units in entries:
            by_truck.setdefault(name_of(truck, what), []).append((product, units))
        lots = list(by_truck.items())
    else:
        for truck, load in entries:
            if not is_keyed(load):
                raise InputError(
                    f"{side} truck {truck} must map products to quantities, not be {shown(load)}."
                )
        lots = [(truck, list(load.items())) for truck, load in entries]

    trucks = distinct_names((truck for truck, _ in lots), what)
    loads = {}
    for truck, (_, load) in zip(trucks, lots, strict=True):
        products = distinct_names((product for product, _ in load), "product")
        loads[truck] = dict(zip(products, (units for _, units in load), strict=True))
    return loads


def is_frame(data: object) -> bool:
    """Return whether the data is a data frame."""
    return hasattr(data, "columns") and hasattr(data, "to_numpy")


def labelled(axis: Any) -> bool:
    """Return whether a frame's index or columns are more than pandas' own count from 0."""
    counts = (getattr(axis, "start", 1), getattr(axis, "step", 1)) == (0, 1)
    return bool(getattr(axis, "name", None)) or not counts


def from_frames(
    supply: Any, demand: Any, inbound: Names, outbound: Names, products: Names
) -> tuple[Array, Array, Names, Names, Names]:
    """Return the two matrices and the three lists of names, where one side or both are frames."""
    supply_side = _Side(supply, "inbound truck")
    demand_side = _Side(demand, "outbound truck")
    columns = [side.products for side in (supply_side, demand_side) if side.products is not None]
    if len(columns) == 1 and products is None and is_frame(supply) and is_frame(demand):
        raise InputError("One frame labels its products and the other does not. Label both.")
    own_products = list(dict.fromkeys(name for names in columns for name in names))
    if products is None:
        _check_products(own_products)

    product_order, products = _matched(own_products or None, products, "product")
    inbound_order, inbound = _matched(supply_side.trucks, inbound, "inbound truck")
    outbound_order, outbound = _matched(demand_side.trucks, outbound, "outbound truck")
    carried = supply_side.matrix(inbound_order, product_order)
    needed = demand_side.matrix(outbound_order, product_order)
    return carried, needed, inbound, outbound, products


class _Side:
    """One side's loads, with the names of its trucks and products if it is a labelled frame."""

    def __init__(self, data: Any, what: str) -> None:
        self._values = data
        self.trucks: list[str] | None = None
        self.products: list[str] | None = None
        if not is_frame(data):
            return
        columns = list(data.columns)
        first = headers.Vocabulary().meaning(str(columns[0])) if columns else None
        self._values = np.array(data.to_numpy(), object)
        if hasattr(data, "isna"):  # a pivot leaves a gap where a truck has none of a product
            self._values[np.asarray(data.isna())] = 0
        if hasattr(data, "index") and labelled(data.index):
            self.trucks = distinct_names(data.index, what)
        elif first and first.role == "truck" and first.sureness > headers.Sureness.VAGUE:
            self.trucks = distinct_names(self._values[:, 0], what)
            columns = columns[1:]
            self._values = self._values[:, 1:]
        if labelled(data.columns):
            self.products = distinct_names(columns, "product")

    def matrix(self, trucks: list[str] | None, products: list[str] | None) -> Any:
        """Return the loads in this order of rows and columns, with zeros for those it lacks."""
        values = self._values
        for axis, (own, order) in enumerate(((self.trucks, trucks), (self.products, products))):
            if own is not None and order is not None:
                position = {name: index for index, name in enumerate(own)}
                padded = np.insert(values, len(own), 0, axis)
                values = padded.take([position.get(name, len(own)) for name in order], axis)
        return values


def _matched(own: list[str] | None, given: Names, what: str) -> tuple[list[str] | None, Names]:
    """Return the order in which to take a frame's labels, and the names that they then get.

    Names that are given beside a frame choose among its labels, or else replace them all.
    """
    if own is None or given is None:
        return own, own if given is None else given
    names = distinct_names(given, what)
    if set(own) <= set(names):
        return names, names
    if not set(own).isdisjoint(names):
        missing = next(name for name in own if name not in set(names))
        raise InputError(f"The frame has the {what} {missing}, which the names given lack.")
    return own, names


def _check_products(names: list[str]) -> None:
    """Refuse a frame's column that looks like a weight, a time or a total, and not a product."""
    for name in names:
        meaning = headers.Vocabulary().meaning(name)
        has_role = meaning is not None and meaning.sureness == headers.Sureness.SURE
        words = headers.words_of(name)
        if has_role or (words and words == suspects.words_of_no_product(name, names)):
            raise InputError(
                f"The frame's column {shown(name)} does not look like a product. Drop it, or list "
                "it in products=. For a frame in another layout, use read(frame)."
            )
