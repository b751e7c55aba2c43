"""Random instances, by the recipe that drew the bundled ones."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Ints
from ..runtime.errors import InputError, one_of, whole_number, within
from . import limits
from .instance import Instance
from .objectives import OBJECTIVES
from .options import DEFAULTS, SWITCHED_OFF
from .quantities import check_size

BUNDLED_SEED = 2021


class Shape(NamedTuple):
    """The sizes of an instance. `units` counts the units of all products together."""

    receiving_docks: int
    shipping_docks: int
    inbound: int
    outbound: int
    products: int
    units: int


# The first twenty are the paper's Table 1.
_PAPER = [
    (2, 2, 4, 4, 5, 1020), (2, 2, 4, 5, 4, 990), (2, 2, 5, 5, 8, 1000),
    (2, 2, 5, 6, 8, 1610), (2, 2, 6, 6, 9, 2020), (2, 2, 8, 7, 7, 2300),
    (2, 2, 7, 8, 8, 2350), (3, 3, 12, 9, 8, 2370), (3, 3, 7, 10, 12, 3490),
    (3, 3, 8, 11, 10, 3780), (3, 3, 10, 12, 9, 3790), (4, 4, 15, 12, 11, 3120),
    (4, 4, 9, 13, 8, 4430), (4, 4, 8, 14, 12, 4260), (5, 5, 15, 15, 10, 3230),
    (5, 5, 18, 16, 10, 3220), (6, 6, 22, 20, 12, 6180), (6, 6, 20, 24, 12, 5740),
    (8, 8, 18, 26, 15, 6240), (8, 8, 20, 30, 18, 8490),
]  # fmt: skip
_LARGE = [(10, 10, 60, 60, 40, 18000), (20, 20, 200, 300, 100, 84900)]
_ADDRESSED = [(3, 3, 9, 9, 9, 2700), (4, 4, 16, 16, 16, 4800), (10, 10, 50, 50, 50, 15000)]

_WITH_WINDOWS = (3, 5, 6, 7, 8, 10, 12, 15, 17, 20)  # the paper's shapes that also get windows


class Recipe(NamedTuple):
    """How a bundled instance is drawn."""

    family: str
    shape: Shape
    stream: tuple[int, int]  # which random stream of the seed it draws from


def _recipes() -> Iterator[tuple[str, Recipe]]:
    """Yield the name and the recipe of each bundled instance."""
    for number, shape in enumerate(_PAPER, 1):
        yield f"bench-{number:02}", Recipe("pooled", Shape(*shape), (0, number))
    for number, shape in enumerate(_LARGE, 1):
        yield f"large-{number}", Recipe("pooled", Shape(*shape), (1, number))
    for number, shape in enumerate(_ADDRESSED, 1):
        yield f"addressed-{number}", Recipe("addressed", Shape(*shape), (2, number))
    for number in _WITH_WINDOWS:
        yield f"windows-{number:02}", Recipe("pooled", Shape(*_PAPER[number - 1]), (3, number))


RECIPES = dict(_recipes())


def generate(
    like: str | None = None,
    *,
    seed: int = BUNDLED_SEED,
    family: str | None = None,
    inbound: int | None = None,
    outbound: int | None = None,
    products: int | None = None,
    units: int | None = None,
    receiving_docks: int | None = None,
    shipping_docks: int | None = None,
    changeover_time: int = DEFAULTS["changeover_time"],
    moving_time: int = DEFAULTS["moving_time"],
    name: str | None = None,
    windows: bool | None = None,
    mixed_docks: int = SWITCHED_OFF["mixed_docks"],
    handover: str = SWITCHED_OFF["handover"],
    objective: str = SWITCHED_OFF["objective"],
    slack: float | None = None,
) -> Instance:
    """Draw a random instance.

    Parameters
    ----------
    like
        A bundled name, whose family and shape fill in the arguments that are not given.
        With the default seed, this draws that very instance.
    family
        ``"pooled"`` (the default), where outbound trucks want random sets of products, or
        ``"addressed"``, where each has one product of its own, so that routing is fixed.
    inbound, outbound, products, units
        The numbers of trucks, of products and of units in all.
    windows
        Whether to draw arrival and due times. By default, if `like` has them, or the objective
        needs them, or `slack` is given.
    slack
        How loose the due times are. A truck is due its load after it arrives, plus a random time
        to spare, which this multiplies. The default is 1, and 0 leaves no time to spare.

    Raises
    ------
    InputError
        If the recipe cannot fill this shape.
    """
    given = (receiving_docks, shipping_docks, inbound, outbound, products, units)
    sizes = {key: size for key, size in zip(Shape._fields, given, strict=True) if size is not None}
    recipe = None if like is None else RECIPES[one_of(like, "bundled instance", RECIPES)]
    family = family or (recipe.family if recipe else "pooled")
    family = one_of(family, "family", ("pooled", "addressed"))
    defaults = recipe.shape._asdict() if recipe else {"receiving_docks": 1, "shipping_docks": 1}
    outbound = sizes.get("outbound", defaults.get("outbound"))
    if family == "addressed" and outbound:
        defaults["products"] = outbound
    has_its_shape = recipe and family == recipe.family and sizes.items() <= defaults.items()
    is_bundled = has_its_shape and seed == BUNDLED_SEED and slack in (None, 1)
    shape = _checked_shape(defaults | sizes, family, mixed_docks)

    stream = recipe.stream if recipe else ()
    rng = np.random.default_rng([whole_number(seed, "The seed"), *stream])
    supply, demand = _pooled(rng, shape) if family == "pooled" else _addressed(rng, shape)

    if windows is None:
        counts_due_times = OBJECTIVES[one_of(objective, "objective", OBJECTIVES)].target == "due"
        windows = str(like).startswith("windows") or counts_due_times or slack is not None
    if slack is not None and not windows:
        raise InputError("The slack is that of due times, and so needs windows.")
    slack = within(1 if slack is None else slack, "The slack", 0, 100)
    # The length of the day is a shipping dock's share of the work.
    work = shape.units + whole_number(changeover_time, "changeover_time") * shape.outbound
    day = work // (shape.shipping_docks or mixed_docks)
    times = _windows(rng, len(supply), demand.sum(axis=1), max(day, 2), slack) if windows else {}
    return Instance(
        supply,
        demand,
        receiving_docks=shape.receiving_docks,
        shipping_docks=shape.shipping_docks,
        changeover_time=changeover_time,
        moving_time=moving_time,
        name=name or (like if like and is_bundled else f"{like or family}-seed-{seed}"),
        mixed_docks=mixed_docks,
        handover=handover,
        objective=objective,
        **times,
    )


def _windows(
    rng: np.random.Generator, inbound: int, loads: Ints, day: int, slack: float
) -> dict[str, Any]:
    """Draw the trucks' arrivals and due times, as arguments of `Instance`.

    Trucks arrive in the first half of the day. An outbound truck is due its load later, plus a
    quarter to three quarters of the day times the slack.
    """
    arrivals = rng.integers(0, day // 2, inbound + len(loads))
    spare = rng.integers(day // 4, 3 * day // 4, len(loads))
    due = arrivals[inbound:] + loads + np.rint(slack * spare).astype(np.int64)
    return {
        "inbound_times": {f"I{i + 1}": {"arrival": arrivals[i]} for i in range(inbound)},
        "outbound_times": {
            f"O{j + 1}": {"arrival": arrivals[inbound + j], "due": due[j]} for j in range(len(due))
        },
    }


def _checked_shape(sizes: dict[str, int], family: str, mixed_docks: int) -> Shape:
    """Return the shape with these sizes, if they are complete and the family can fill them."""
    missing = [key for key in Shape._fields if key not in sizes]
    if missing:
        raise InputError(f"Give {', '.join(missing)}, or a bundled instance to take the shape of.")
    fewest_docks = 0 if whole_number(mixed_docks, "mixed_docks") else 1
    checked = {
        key: whole_number(size, key, fewest_docks if key.endswith("_docks") else 1)
        for key, size in sizes.items()
    }
    shape = Shape(**checked)

    check_size(shape.inbound, shape.outbound, shape.products)
    whole_number(shape.units, "units", 1, limits.UNITS)
    for count, what in (
        (shape.inbound, "inbound trucks"),
        (shape.outbound, "outbound trucks"),
        (shape.products, "products"),
    ):
        if shape.units < count:
            raise InputError(f"{shape.units} units are too few for {count} {what}.")
    if family == "addressed" and shape.products != shape.outbound:
        raise InputError(
            f"Addressed freight has one product for each outbound truck: {shape.outbound}, "
            f"not {shape.products}."
        )
    if family == "addressed" and shape.products > 6 * shape.inbound:
        raise InputError(
            f"An inbound truck serves at most 6 addresses, so {shape.inbound} cannot serve "
            f"{shape.outbound} outbound trucks."
        )
    return shape


def _attempts(shape: Shape) -> range:
    """Return the draws that are worth trying, which take about a second in all."""
    trucks = shape.inbound + shape.outbound
    return range(max(2, 20_000 // (trucks + trucks * shape.products // 500)))


def _split(total: int, weights: ArrayLike) -> Ints:
    """Split a total into positive integers, roughly in proportion to the weights."""
    share = np.asarray(weights, float)
    parts: Ints = np.floor(share / share.sum() * (total - len(share))).astype(np.int64) + 1
    heaviest = np.argsort(-share, kind="stable")
    parts[heaviest[: total - parts.sum()]] += 1
    return parts


def _supply(rng: np.random.Generator, shape: Shape, fewest: int, most: int) -> Ints:
    """Draw the inbound loads, each of from `fewest` to `most` products.

    A load lies within 15% of the mean, and is a multiple of 10 where the total allows.
    """
    step = 10 if shape.units % 10 == 0 and shape.units >= 10 * shape.inbound else 1
    loads = _split(shape.units // step, rng.uniform(0.85, 1.15, shape.inbound)) * step
    supply = np.zeros((shape.inbound, shape.products), np.int64)
    for row, load in zip(supply, loads, strict=True):
        kinds = min(int(rng.integers(fewest, most + 1)), load, shape.products)
        chosen = rng.choice(shape.products, kinds, replace=False)
        row[chosen] = _split(load, rng.integers(1, 10, kinds))
    return supply


def _pooled(rng: np.random.Generator, shape: Shape) -> tuple[Ints, Ints]:
    """Draw supply and demand, where each outbound truck wants a random set of products."""
    for _ in _attempts(shape):
        supply = _supply(rng, shape, 1, shape.products)
        wants = np.zeros((shape.outbound, shape.products), bool)
        for row in wants:
            kinds = rng.integers(1, shape.products + 1)
            row[rng.choice(shape.products, kinds, replace=False)] = True
        if wants.any(axis=0).all() and (supply.sum(axis=0) >= wants.sum(axis=0)).all():
            break
    else:
        raise InputError(
            "No draw gave every product a taker, and a unit for each truck that wants it. "
            "Ask for more units or fewer products."
        )
    demand = np.zeros(wants.shape, np.int64)
    for product, total in enumerate(supply.sum(axis=0)):
        takers = np.flatnonzero(wants[:, product])
        weights = rng.integers(1, 10, len(takers)) / wants[takers].sum(axis=1) ** 0.5
        demand[takers, product] = _split(total, weights)
    return supply, demand


def _addressed(rng: np.random.Generator, shape: Shape) -> tuple[Ints, Ints]:
    """Draw supply and demand, where each outbound truck takes all of one product."""
    for _ in _attempts(shape):
        supply = _supply(rng, shape, 3, 6)
        if supply.any(axis=0).all():
            return supply, np.diag(supply.sum(axis=0))
    raise InputError(
        "No draw left freight for every outbound truck, as each inbound truck serves only 3 to 6. "
        "Ask for more inbound trucks or fewer outbound ones."
    )
