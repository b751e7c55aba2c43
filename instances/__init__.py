"""The problem's data: `Instance`, its file formats, the generator and the bundled benchmarks."""

from typing import TYPE_CHECKING

from ..runtime.errors import InputError
from ..runtime.lazy import exports

# These load numpy on first use, so that the command line's help can read `options` without it.
if TYPE_CHECKING:
    from .bundled import bundled_names
    from .files import read
    from .generator import generate
    from .instance import Instance
    from .writing import write
else:
    __getattr__, __dir__ = exports(
        __name__,
        Instance=".instance",
        bundled_names=".bundled",
        generate=".generator",
        read=".files",
        write=".writing",
    )

__all__ = ["InputError", "Instance", "bundled_names", "generate", "read", "write"]
