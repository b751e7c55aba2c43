"""Formulations as LP and MPS files, for any solver."""

import logging
import re
from typing import Any

import pyomo.environ as pyo

from ..runtime.errors import InputError
from ..runtime.output import PathLike, ending, replacing
from ..runtime.userfile import describe
from .extension.changes import Changes
from .extension.following import audit_and_follow
from .extension.horizon.big_m import fit_big_m
from .extension.horizon.frozen import unwatched
from .solvers.matrix import Model, objective_of

log = logging.getLogger("crossdock")

ENDINGS = (".lp", ".mps")

# Readers take these for sections, markers or numbers.
_RESERVED = re.compile(
    r"(?i)(min|max)(imi[sz]e|imum)?|subject|such|st|bounds?|free|bin(ary|aries)?|gen(erals?)?"
    r"|int(egers?)?|semis?|sos[12]?|s[12]|end(ata)?|name|objsense|rows|columns|rhs|ranges|marker"
    r"|e|e\d.*|inf.*|nan.*|\d.*"
)


def export(model: Model, path: PathLike) -> None:
    """Write a model as an LP or MPS file, by the path's ending, with readable names.

    The file holds the model's present horizon, `model.horizon`, as a number. Not every reader
    of MPS can be told to maximise, so there a maximised objective changes its sign.
    """
    with unwatched(model):
        _export(model, path, ending(path, ENDINGS)[1:])


def _export(model: Model, path: PathLike, kind: str) -> None:
    """Write the model in the format `kind`, which is "lp" or "mps"."""
    if hasattr(model, "instance"):  # it is one of ours, which the user may have changed
        audit_and_follow(model)
        fit_big_m(model, Changes(model))
    options: dict[str, Any] = {"labeler": _Labels()}
    markers = {}
    if kind == "mps":
        options["skip_objective_sense"] = True
        markers["int_marker"] = True
        if objective_of(model).sense == pyo.maximize:
            log.warning(
                "%s minimises the negative of your objective, as MPS cannot maximise.", path
            )
            model = model.clone()
            objective = objective_of(model)
            objective.expr = -objective.expr
            objective.sense = pyo.minimize

    with replacing(path) as draft:
        try:
            model.write(str(draft), io_options=options, **markers)
        except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"Cannot write {path}: {describe(error)}") from None
        if kind == "mps":
            draft.write_bytes(_without_huge_bounds(draft.read_bytes()))


def _without_huge_bounds(text: bytes) -> bytes:
    """Remove the bound of 10E20 that Pyomo gives an unbounded integer, which CP-SAT rejects."""
    text = re.sub(rb"(?m)^ UI (BOUND \S+) 10E20", rb" PL \1", text)
    return re.sub(rb"(?m)^ LI (BOUND \S+) -10E20", rb" MI \1", text)


class _Labels:
    """Gives each variable and constraint a name in the file, such as ``flow(I1,O2,P3)``.

    Pyomo's own give trucks ``T-1`` and ``T 1`` the same name. Here the second gets a suffix.
    """

    def __init__(self) -> None:
        self._words: dict[Any, str] = {}
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        parent = component.parent_component()
        name = parent.name
        # Pyomo writes a variable of its own under this name.
        clashes = name == "ONE_VAR_CONSTANT" and parent.parent_block() is not None
        safe = f"_{name}" if _RESERVED.fullmatch(name) or clashes else name
        name = self._word((name, clashes), safe)
        index = component.index()
        if index is None:
            return name
        keys = index if isinstance(index, tuple) else [index]
        return f"{name}({','.join(self._word(key, str(key)) for key in keys)})"

    def _word(self, key: object, text: str) -> str:
        """Return the text in safe characters: the same word for the same key, and else another."""
        if key not in self._words:
            stem = re.sub("[^A-Za-z0-9_]", "_", text)[:40]
            word = stem
            while word in self._taken:
                word = f"{stem}.{len(self._taken)}"
            self._words[key] = word
            self._taken.add(word)
        return self._words[key]
