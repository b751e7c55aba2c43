"""Loading a user's function, named as FILE.py:FUNCTION."""

import functools
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from . import guard
from .errors import InputError


class UserFunction(NamedTuple):
    """A function in a user's file, which is not run until `load` is called.

    `parameters` holds the keyword arguments that it is always given, as pairs.
    """

    path: Path
    function: str
    parameters: tuple[tuple[str, Any], ...] = ()

    def __str__(self) -> str:
        return f"{self.path.name}:{self.function}"

    def digest(self) -> str:
        """Return the SHA-256 digest of the file's content."""
        return hashlib.sha256(self.path.read_bytes()).hexdigest()

    def identity(self) -> list[object]:
        """Return its name, its file's digest, the path, on which imports depend, and parameters."""
        return [self.function, self.digest(), from_working_folder(str(self.path)), *self.parameters]

    def load(self) -> Callable[..., Any]:
        """Run the file, and return its function.

        The file runs under a module name of its own, so that a `models.py` shadows nothing.
        """
        module = types.ModuleType(f"crossdock_user_{self.digest()[:12]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        folder = str(self.path.parent)
        if folder not in sys.path:
            sys.path.append(folder)  # for the files beside it
        exec(compile(self.path.read_bytes(), str(self.path), "exec"), vars(module))
        function: Callable[..., Any] | None = getattr(module, self.function, None)
        if not callable(function):
            raise InputError(f"{self.path.name} has no function {self.function}.")
        if not self.parameters:
            return function
        try:
            inspect.signature(function).bind_partial(**dict(self.parameters))
        except TypeError as error:
            raise InputError(f"{self} cannot take its parameters: it {error}.") from None
        return functools.partial(function, **dict(self.parameters))


def user_function(spec: str, default: str | None = None) -> UserFunction:
    """Read FILE.py:FUNCTION. With a `default` for the function, FILE.py alone will do."""
    file, _, function = spec.rpartition(":")
    if not file or not function.isidentifier():
        if default is None:
            raise InputError(f"Name the function as FILE.py:FUNCTION, not {spec!r}.")
        file = spec
        function = default
    if not Path(file).is_file():
        raise InputError(f"{file}: There is no such file.")
    try:
        guard.note_input(file)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return UserFunction(Path(file).resolve(), function)


def from_working_folder(name: str) -> str:
    """Return a path within the working folder as a relative one, and any other unchanged."""
    path = Path(name)
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else name


def describe(error: BaseException) -> str:
    """Describe an error from a user's code in one line, with the last place in their files."""
    if isinstance(error, InputError):
        return str(error)
    message = " ".join(str(error).split())[:300]
    text = f"{type(error).__name__}: {message}"
    not_theirs = (str(Path(__file__).parent.parent), sys.prefix, sys.base_prefix, "<")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(not_theirs):
            return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    return text
