"""From the loads and names that a caller gives to checked arrays."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..runtime.arrays import Ints
from ..runtime.errors import InputError, whole_number
from ..runtime.frozen import frozen
from . import labels, limits

Loads = Mapping[str, Mapping[str, int]]


def check_size(inbound: int, outbound: int, products: int) -> None:
    """Refuse a shape beyond the limits, before anything of that shape is allocated."""
    whole_number(inbound, "The number of inbound trucks", 0, limits.TRUCKS)
    whole_number(outbound, "The number of outbound trucks", 0, limits.TRUCKS)
    whole_number(inbound + outbound, "The number of trucks", 1)
    whole_number(products, "The number of products", 0, limits.PRODUCTS)
    whole_number((inbound + outbound) * products, "Trucks × products", 0, limits.CELLS)


class ImbalanceError(InputError):
    """Supply and demand do not balance. `product` is the one that the message names."""

    product = ""


def check_balance(
    products: Sequence[str], arriving: Ints, stock: Ints, ordered: Ints, may_keep: bool
) -> None:
    """Raise `ImbalanceError` unless supply equals demand, or covers it if a surplus may stay."""
    spare = stock + arriving - ordered
    unbalanced = np.flatnonzero(spare < 0 if may_keep else spare != 0)
    if not len(unbalanced):
        return
    short = unbalanced[spare[unbalanced] < 0]
    k = int(short[0] if len(short) else unbalanced[0])
    held = f" and {stock[k]} are in stock," if stock.any() else ""
    rule = "Supply must cover demand" if may_keep else "Supply must equal demand"
    rule += f", and fails to for {len(unbalanced) - 1} more." if len(unbalanced) > 1 else "."
    if spare[k] > 0:
        rule += " With --surplus, the rest stays in storage."
    elif not may_keep:
        rule += " Under --surplus, a stock can make up for it."
    error = ImbalanceError(
        f"Product {products[k]}: {arriving[k]} units arrive{held} but {ordered[k]} are ordered. "
        f"{rule}"
    )
    error.product = products[k]
    raise error


def tabulate(supply: Loads, demand: Loads, stock: Iterable[str]) -> tuple[list[str], Ints, Ints]:
    """Return the products, sorted by name, and the two sides' loads as matrices."""
    sides = {"Inbound": supply, "Outbound": demand}
    seen = set(stock)
    for trucks in sides.values():
        for load in trucks.values():
            seen.update(product for product, units in load.items() if not _is_zero(units))
    check_size(len(supply), len(demand), len(seen))
    products = sorted(seen, key=_natural)
    column = {product: k for k, product in enumerate(products)}
    matrices = []
    for side, trucks in sides.items():
        matrix = np.zeros((len(trucks), len(products)), np.int64)
        for row, (truck, load) in enumerate(trucks.items()):
            for product, units in load.items():
                if not _is_zero(units):
                    matrix[row, column[product]] = _quantity(units, side, truck, product)
        matrices.append(matrix)
    return products, matrices[0], matrices[1]


def _is_zero(units: object) -> bool:
    """Return whether a quantity is the number 0, which means that the product is left out."""
    return isinstance(units, Real) and not isinstance(units, bool) and units == 0


def _natural(name: str) -> tuple[list[Any], str]:
    """Return a sort key that puts P2 before P10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def as_matrix(values: Any, what: str) -> np.ndarray:
    """Return one side's loads as an array of two dimensions. Its cells are not yet checked."""
    try:
        matrix = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {what} differ in length.") from None
    if matrix.shape == (0,):  # a side without trucks
        return matrix.reshape(0, 0)
    if matrix.ndim != 2:
        raise InputError(
            f"The {what} must have a row for each truck and a column for each product, "
            "or supply and demand must both be dictionaries."
        )
    return matrix


def _quantity(units: object, side: str, truck: str, product: str) -> int:
    """Check one quantity. An error names its truck and its product."""
    return whole_number(
        units, f"{side} truck {truck}, product {product}: the quantity", 0, limits.UNITS
    )


def checked_quantities(
    matrix: np.ndarray, side: str, trucks: tuple[str, ...], products: tuple[str, ...]
) -> Ints:
    """Check one side's loads, and return them as read-only integers.

    Numbers are tested all at once. Only a doubtful cell is looked at by itself, for the message.
    """
    if matrix.dtype.kind in "iuf":
        sound = (matrix >= 0) & (matrix <= limits.UNITS) & (matrix == np.round(matrix))
    else:
        sound = np.zeros(matrix.shape, bool)
    for i, k in np.argwhere(~sound):
        _quantity(matrix.item(i, k), side, trucks[i], products[k])
    return frozen(matrix)


def checked_names(
    given: Sequence[str] | None, count: int, what: str, prefix: str
) -> tuple[str, ...]:
    """Check this many names. Without any, return the prefix with the numbers from 1 on."""
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    names = tuple(labels.distinct_names(given, what))
    if len(names) != count:
        raise InputError(f"There are {len(names)} {what} names for {count} {what}s.")
    return names
