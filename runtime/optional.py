"""Optional dependencies, and the message for one that is missing."""

import importlib.util

from .errors import InputError


def require(module: str, extra: str, purpose: str) -> None:
    """Raise an `InputError` that names the extra to install, if the module is missing."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {module}. In the crossdock folder, run: pip install '.[{extra}]'"
        )
