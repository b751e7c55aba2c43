"""The instances that ship with the package."""

from pathlib import Path

FOLDER = Path(__file__).parent / "data"


def bundled_names() -> tuple[str, ...]:
    """Return the names that `read` accepts in place of a path."""
    return tuple(sorted(path.stem for path in FOLDER.glob("*.json")))
