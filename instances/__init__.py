"""The problem's data: `Instance`, its file formats, the generator and the bundled benchmarks."""

from ..runtime.errors import InputError
from .bundled import bundled_names
from .files import read, write
from .generator import generate
from .instance import Instance

__all__ = ["InputError", "Instance", "bundled_names", "generate", "read", "write"]
