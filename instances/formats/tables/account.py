"""An account of how a table was read. It holds no doubt, as any doubt has stopped the read."""

from dataclasses import dataclass, field

from ..draft import SIDES, Draft
from .cells import some


@dataclass
class Account:
    """What the reader has done. Each list holds phrases, which may repeat."""

    roles: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    rounded: list[str] = field(default_factory=list)

    def leave_out_row(self, place: str) -> None:
        """Record that the row at a place such as "Line 3" is left out."""
        self.left_out.append(place[0].lower() + place[1:])

    def text(self, draft: Draft) -> str:
        """Return the account as a few indented lines."""
        loads = [load for side in SIDES for load in draft.loads[side].values()]
        products = list(dict.fromkeys(product for load in loads for product in load))
        units = sum(sum(load.values()) for load in draft.loads["inbound"].values())
        goods = f"{_counted(products, '')}, with {units:,} units in all"
        if "stock" in draft.stated:
            goods += f", and {sum(draft.stated['stock'].values()):,} in stock"
        lines = {
            "Trucks": ", ".join(_counted(list(draft.loads[side]), side) for side in SIDES),
            "Products": goods,
            "Columns": "; ".join(dict.fromkeys(self.roles)),
            "Left out": some(self.left_out, 12) or "nothing",
            "Times": "; ".join(self.times) or "none",
        }
        if self.rounded:
            rounded = some(self.rounded)
            lines["Rounded"] = f"to whole minutes, so that a schedule still holds: {rounded}"
        return "\n".join(f"  {title + ':':<10}{line}" for title, line in lines.items())


def _counted(names: list[str], what: str) -> str:
    """Return how many names there are, and the first few."""
    count = f"{len(names):,} {what}".rstrip()
    return f"{count} ({some((name[:30] for name in names), 6)})" if names else count
