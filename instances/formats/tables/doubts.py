"""What may be a slip in a table's loads, once they are all read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator

from ....runtime.errors import InputError, shown
from ..draft import SIDES, Draft
from .account import Account, flag, listed, some

Loads = dict[str, dict[str, int]]  # by truck and product


def totals(trucks: Loads) -> Counter[str]:
    found: Counter[str] = Counter()
    for load in trucks.values():
        found.update(load)
    return +found


def misfit(draft: Draft) -> str:
    """Why these loads make no instance, if they do not."""
    arriving, ordered = (totals(draft.loads[side]) for side in SIDES)
    arriving.update(draft.stated.get("stock", {}))
    for product in arriving | ordered:
        if (spare := arriving[product] - ordered[product]) < 0 or (spare and not draft.may_keep):
            return (
                f"the loads do not balance. Of {product}, {arriving[product]} units arrive but "
                f"{ordered[product]} are ordered"
                + " (with --surplus, the rest stays)"
                * (spare > 0)
            )
    for side in SIDES:
        for truck, load in draft.loads[side].items():
            own = draft.stated.get(f"{side}_times", {}).get(truck, {})
            if not (any(load.values()) or "handling" in own):
                return f"{side} truck {truck} is empty"
    return ""


def blame_omissions(draft: Draft, account: Account) -> None:
    """Where the loads make no instance, the likeliest cause is what we left out."""
    if not (reason := misfit(draft)):
        return
    products = totals(draft.loads["inbound"]) | totals(draft.loads["outbound"])
    named = [omission for omission in account.omissions if omission.header in products]
    if suspects := named or [omission for omission in account.omissions if omission.has_digits]:
        header = next((omission.header for omission in suspects if omission.header), "")
        raise InputError(
            f"Left out: {some([omission.what for omission in suspects])}. Without that, {reason}."
            + (f" If the column is a product, give {flag(header, 'product')}." if header else "")
        )


def doubts(draft: Draft) -> Iterator[str]:
    """What may be a slip, but may also be meant, is read as it stands and pointed out."""
    inbound, outbound = (draft.loads[side] for side in SIDES)
    loads = [*inbound.values(), *outbound.values()]
    for names in (inbound, outbound, sorted({product for load in loads for product in load})):
        yield from _alike(names)
    for side, trucks in draft.loads.items():
        whole = totals(trucks)
        for truck, load in trucks.items() if len(trucks) > 2 else ():
            if len(load) > 1 and whole == Counter({k: 2 * units for k, units in load.items()}):
                yield f"The {side} truck {truck} equals all others together. Is it a totals row?"
    both = [truck for truck in inbound if truck in outbound]
    if both and not (_numbered(inbound) and _numbered(outbound)):
        yield (
            f"The same name stands on both sides: {listed(both)}. Each is read as two vehicles, "
            "which may be at two docks at once."
        )
    if measures := list(_proportional(loads)):
        yield (
            f"The product {shown(measures[0])} is proportional to the rest of each truck's load, "
            f"as a weight or a volume would be. If it is one, give {flag(measures[0], 'ignore')}."
        )


def _alike(names: Collection[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in names:
        folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        if (first := seen.setdefault(folded, name)) != name:
            yield f"{shown(first)} and {shown(name)} look alike, but are read as different names."


def _numbered(names: Collection[str]) -> bool:
    """Whether they are bare numbers, or one word with numbers that count from 0 or 1."""
    parts = [found for name in names if (found := re.fullmatch(r"(\D*)([0-9]{1,9})(\.0)?", name))]
    if len(parts) < len(names) or len({found[1] for found in parts}) > 1:
        return False
    return not parts[0][1] or max(int(found[2]) for found in parts) <= len(names)


def _proportional(loads: list[dict[str, int]]) -> Iterator[str]:
    """The products on every truck that are one multiple of its other units, the largest first."""
    sums = [sum(load.values()) for load in loads]
    for product in sorted(loads[0], key=loads[0].__getitem__, reverse=True):
        if not all(load.get(product) for load in loads):
            continue
        own = [load[product] for load in loads]
        rest = [whole - units for whole, units in zip(sums, own, strict=True)]
        if len(set(rest)) > 1 and len(loads) > 2:
            ratio, rounding = sum(own) / sum(rest), 1 if min(own) >= 20 else 1e-6
            if all(abs(a - ratio * b) <= rounding for a, b in zip(own, rest, strict=True)):
                yield product
