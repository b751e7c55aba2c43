"""Loading a user's function, named as FILE.py:FUNCTION."""

import hashlib
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from . import guard
from .errors import InputError


class Named(NamedTuple):
    path: Path
    function: str

    def __str__(self) -> str:
        return f"{self.path.name}:{self.function}"

    def digest(self) -> str:
        return hashlib.sha256(self.path.read_bytes()).hexdigest()

    def identity(self) -> list[str]:
        """The function, its file's content, and its folder, which decides what it imports."""
        return [self.function, self.digest(), from_working_folder(str(self.path))]

    def load(self) -> Callable[..., Any]:
        """Run the file under a name of its own, so that a `models.py` shadows nothing."""
        module = types.ModuleType(f"crossdock_user_{self.digest()[:12]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        if (folder := str(self.path.parent)) not in sys.path:
            sys.path.append(folder)  # for the files beside it
        exec(compile(self.path.read_bytes(), str(self.path), "exec"), vars(module))
        function: Callable[..., Any] | None = getattr(module, self.function, None)
        if not callable(function):
            raise InputError(f"{self.path.name} has no function {self.function}.")
        return function


def named(spec: str, default: str | None = None) -> Named:
    file, _, function = spec.rpartition(":")
    if not file or not function.isidentifier():
        if default is None:
            raise InputError(f"Name the function as FILE.py:FUNCTION, not {spec!r}.")
        file, function = spec, default
    if not Path(file).is_file():
        raise InputError(f"{file}: There is no such file.")
    try:
        guard.note_input(file)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return Named(Path(file).resolve(), function)


def from_working_folder(name: str) -> str:
    """A path within the working folder as a relative one, and any other name as it is."""
    path = Path(name)
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else name


def describe(error: BaseException) -> str:
    """An error from a user's code in one line, with the last place in their files."""
    if isinstance(error, InputError):
        return str(error)
    ours = (str(Path(__file__).parent.parent), sys.prefix, sys.base_prefix, "<")
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"
