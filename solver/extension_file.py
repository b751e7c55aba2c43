"""Changes to the MIP by name: users' files and ready-made ones, with data for each instance."""

import hashlib
import importlib
import inspect
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from ..instances.decoding import decode, parse_json, read_bytes
from ..runtime import dependencies
from ..runtime.errors import InputError, shown, warn_once
from ..runtime.output import PathLike
from ..runtime.userfile import UserFunction, describe, user_function

# Each with an example of its data.
READY_MADE = {
    "breaks": "[[720, 750]]",
    "crews": "3",
    "earliness": "2",
    "replan": '{"plan": "plan.json", "now": 600}',
    "storage": "200",
    "travel_cost": "[[0, 3], [3, 0]]",
    "vehicles": '[["I1", "O2"]]',
}


@dataclass(frozen=True)
class ExtensionFile:
    """Can be called as `extend`, and sent to another process."""

    functions: tuple[UserFunction | str, ...]  # a ready-made one is its name
    data: str | None  # a path, in which {instance} stands for an instance's name

    @property
    def __name__(self) -> str:
        return ", ".join(map(str, self.functions))

    def __call__(self, model: Any) -> None:
        from ..models.extension.audit import apply

        data, unread = self.data_for(model.instance.name), len(self.functions)
        for each in self.functions:
            try:
                with dependencies.watching():
                    function = _load(each)
                # Beside others, a function may have no use for the data, as long as one has.
                unread -= (skips := not _takes(function, model, *data))
                if skips and not (unread and _takes(function, model)):
                    wanted = "(model, data), as --data is given" if data else "(model), or --data"
                    raise InputError(f"It needs the arguments {wanted}.")
                # A ready-made one reads only the plan of `replan`, which `digest` covers.
                with nullcontext() if isinstance(each, str) else dependencies.watching():
                    apply(function, model, *(() if skips else data))
            except (Exception, SystemExit) as error:
                raise InputError(f"{each}: {describe(error)}") from None

    def data_for(self, name: str) -> list[Any]:
        """What the functions are given beside the model."""
        if self.data is None:
            return []
        path = self.data.replace("{instance}", name)
        try:
            return [self._checked(parse_json(decode(read_bytes(path))), Path(path))]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _checked(self, data: Any, path: Path) -> Any:
        """For the ready-made ones. A plan is looked for beside the data first."""
        names = [each for each in self.functions if isinstance(each, str)]
        for name in names:
            value = data.get(name) if isinstance(data, dict) else None
            is_plan = isinstance(value, dict) and set(value) == {"plan", "now"}
            if value is None or (name == "replan" and not (is_plan and type(value["plan"]) is str)):
                raise InputError(f'It must hold data as in {{"{name}": {READY_MADE[name]}}}.')
            if name == "replan" and (beside := path.parent / value["plan"]).is_file():
                value["plan"] = str(beside)
        if len(names) == len(self.functions) and (unread := [k for k in data if k not in names]):
            warn_once(f"{path} also holds {shown(unread[0])}, which no --extend asks for.")
        return data

    def digest(self, name: str) -> str:
        """A digest of the functions, and of their data for the instance of this name."""
        data, parts = self.data_for(name), list[object]()
        for each in self.functions:
            parts.append(each if isinstance(each, str) else each.identity())
        if "replan" in self.functions:
            parts.append(hashlib.sha256(read_bytes(data[0]["replan"]["plan"])).hexdigest())
        return hashlib.sha256(ascii((*parts, name, data)).encode()).hexdigest()


def _load(function: UserFunction | str) -> Callable[..., Any]:
    if isinstance(function, UserFunction):
        return function.load()
    module = importlib.import_module(f"..extensions.{function}", __package__)
    return cast(Callable[..., Any], module.extend)


def _takes(function: Callable[..., Any], *arguments: object) -> bool:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return False
    return True


def is_ready_made(spec: str, folder: Path = Path()) -> bool:
    """A file of that name comes first."""
    return spec in READY_MADE and not (folder / spec).is_file()


def extension_file(
    specs: str | Sequence[str] | None, data: PathLike | None
) -> ExtensionFile | None:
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
