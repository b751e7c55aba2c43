"""The code blocks of the README and the docs."""

import re
from pathlib import Path
from typing import NamedTuple

from crossdock.rules.engines import ENGINES

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "docs/examples"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"]
PAGES += sorted((ROOT / "docs").glob("*.md"))


class Block(NamedTuple):
    language: str
    text: str
    follows: str | None  # the language of the block above it, if no words stand between them


def blocks(page):
    found, end = [], None
    for match in re.finditer(r"^```(\w*)\n(.*?)^```$\s*", page.read_text("utf-8"), re.M | re.S):
        found.append(Block(*match.groups(), found[-1].language if match.start() == end else None))
        end = match.end()
    return found


def table_of_engines():
    """As docs/architecture.md shows it."""
    every = ENGINES["MIP"].obeys
    lines = ["| Engine | Obeys | May drop | Limits |", "| --- | --- | --- | --- |"]
    for engine in ENGINES.values():
        obeys = ", ".join(engine.obeys)
        others = [name for name in every if name not in engine.obeys]
        if len(others) < len(engine.obeys):
            obeys = f"all but {', '.join(others)}" if others else "all"
        limits = [limit.text for limit in engine.limits]
        if engine.yields_to:
            limits.append(f"not where the {' or '.join(engine.yields_to)} is exact")
        lines.append(
            f"| {engine.name} | {obeys} | {', '.join(engine.relaxes)} | {'; '.join(limits)} |"
        )
    return "\n".join(lines)
