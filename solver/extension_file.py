"""Changes to the MIP by name: users' files and ready-made ones, with data for each instance."""

import hashlib
import importlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from ..instances.decoding import decode, parse_json, read_bytes
from ..runtime import dependencies
from ..runtime.errors import InputError, shown, warn_once
from ..runtime.output import PathLike
from ..runtime.userfile import UserFunction, describe, user_function

# The ready-made extensions, each with an example of its data.
READY_MADE = {
    "breaks": "[[720, 750]]",
    "changeovers": '{"inbound": {"I1": {"I2": 40}}}',
    "crews": "3",
    "dock_handling": '{"inbound": {"I1": [20, 30]}}',
    "earliness": "2",
    "holding": "1",
    "missed": "2",
    "replan": '{"plan": "plan.json", "now": 600}',
    "shelf_life": '{"fruit": 120}',
    "storage": "200",
    "travel_cost": "[[0, 3], [3, 0]]",
    "vehicles": '[["I1", "O2"]]',
    "waiting": "1",
    "workers": '{"pool": 8, "most": 3}',
}


@dataclass(frozen=True)
class ExtensionFile:
    """The extensions that a command names. It can be called as `extend`, and sent to a process.

    Attributes
    ----------
    functions
        The user's functions, and the names of ready-made ones, in the order in which they apply.
    data
        The path of their data, in which ``{instance}`` stands for an instance's name.
    """

    functions: tuple[UserFunction | str, ...]
    data: str | None

    @property
    def __name__(self) -> str:
        """The name that a result records."""
        return ", ".join(map(str, self.functions))

    def __call__(self, model: Any) -> None:
        """Apply each function to the model, with the data if it takes them."""
        from ..models.extension.audit import apply

        data = self.data_for(model.instance.name)
        could_read = len(self.functions)
        for each in self.functions:
            try:
                with dependencies.watching():
                    function = _load(each)
                arguments = data
                if not _takes(function, model, *data):
                    # Beside others, a function may have no use for the data, as long as one has.
                    could_read -= 1
                    arguments = []
                    if not (could_read and _takes(function, model)):
                        wanted = (
                            "(model, data), as --data is given" if data else "(model), or --data"
                        )
                        raise InputError(f"It needs the arguments {wanted}.")
                if isinstance(each, str):
                    # A ready-made one reads only the plan of `replan`, which `digest` covers.
                    apply(function, model, *arguments)
                else:
                    with dependencies.watching():
                        apply(function, model, *arguments)
            except (Exception, SystemExit) as error:
                raise InputError(f"{each}: {describe(error)}") from None

    def data_for(self, name: str) -> list[Any]:
        """Return what the functions are given beside the model: the instance's data, or nothing."""
        if self.data is None:
            return []
        path = self.data.replace("{instance}", name)
        try:
            return [self._checked(parse_json(decode(read_bytes(path))), Path(path))]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _checked(self, data: Any, path: Path) -> Any:
        """Return the data, once it is sure that each ready-made extension finds its key there."""
        names = [each for each in self.functions if isinstance(each, str)]
        for name in names:
            value = data.get(name) if isinstance(data, dict) else None
            if value is None or (name == "replan" and not _names_a_plan(value)):
                raise InputError(f'It must hold data as in {{"{name}": {READY_MADE[name]}}}.')
            if name == "replan" and (path.parent / value["plan"]).is_file():
                value["plan"] = str(path.parent / value["plan"])  # beside the data comes first
        if len(names) == len(self.functions):
            unread = [key for key in data if key not in names]
            if unread:
                warn_once(f"{path} also holds {shown(unread[0])}, which no --extend asks for.")
        return data

    def digest(self, name: str) -> str:
        """Return a digest of the functions, and of their data for the instance of this name."""
        data = self.data_for(name)
        parts: list[object] = []
        for each in self.functions:
            parts.append(each if isinstance(each, str) else each.identity())
        if "replan" in self.functions:
            parts.append(hashlib.sha256(read_bytes(data[0]["replan"]["plan"])).hexdigest())
        return hashlib.sha256(ascii((*parts, name, data)).encode()).hexdigest()


def _names_a_plan(value: object) -> bool:
    """Return whether a value has the form of the data of `replan`."""
    return isinstance(value, dict) and set(value) == {"plan", "now"} and type(value["plan"]) is str


def _load(function: UserFunction | str) -> Callable[..., Any]:
    """Return a user's function, or the function `extend` of a ready-made extension."""
    if isinstance(function, UserFunction):
        return function.load()
    module = importlib.import_module(f"..extensions.{function}", __package__)
    return cast(Callable[..., Any], module.extend)


def _takes(function: Callable[..., Any], *arguments: object) -> bool:
    """Return whether a function can be called with these arguments."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return False
    return True


def is_ready_made(spec: str, folder: Path = Path()) -> bool:
    """Return whether a name is that of a ready-made extension, and of no file in the folder."""
    return spec in READY_MADE and not (folder / spec).is_file()


def extension_file(
    specs: str | Sequence[str] | None, data: PathLike | None
) -> ExtensionFile | None:
    """Return the extensions that the flags --extend and --data name, or None if there are none."""
    specs = [specs] if isinstance(specs, str) else list(specs or ())
    if not specs and data is not None:
        raise InputError("Data is for an extension: give --extend too.")
    functions: list[UserFunction | str] = []
    for spec in dict.fromkeys(specs):
        if is_ready_made(spec) and data is None:
            raise InputError(
                f'{spec} needs --data, a JSON file as in {{"{spec}": {READY_MADE[spec]}}}.'
            )
        if not (is_ready_made(spec) or Path(spec).suffix or Path(spec).exists() or ":" in spec):
            raise InputError(f"{spec} is no file, nor one of {', '.join(READY_MADE)}.")
        functions.append(spec if is_ready_made(spec) else user_function(spec, default="extend"))
    return ExtensionFile(tuple(functions), None if data is None else str(data)) if specs else None
