"""Formulations as LP and MPS files, for any solver."""

import re
from typing import Any

from ..runtime.output import PathLike, ending, replacing
from .matrix import Model

ENDINGS = (".lp", ".mps")


def export(model: Model, path: PathLike) -> None:
    """Write a model as an LP or MPS file, by the path's ending, with readable names.

    The file holds the model's present horizon, `model.horizon`, as a number.
    """
    kind = ending(path, ENDINGS)[1:]
    with replacing(path) as draft:
        model.write(str(draft), format=kind, io_options={"labeler": _Labels()})


class _Labels:
    """Names such as ``flow(I1,O2,P3)``.

    Pyomo's own give trucks ``T-1`` and ``T 1`` the same name. Here the second gets a suffix.
    """

    def __init__(self) -> None:
        self._plain: dict[Any, str] = {}
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        name = self._word(component.parent_component().name)
        if (index := component.index()) is None:
            return name
        return (
            f"{name}({','.join(map(self._word, index if isinstance(index, tuple) else [index]))})"
        )

    def _word(self, key: object) -> str:
        text = str(key)
        if text not in self._plain:
            word = stem = re.sub("[^A-Za-z0-9_]", "_", text)[:40]
            while word in self._taken:
                word = f"{stem}.{len(self._taken)}"
            self._plain[text] = word
            self._taken.add(word)
        return self._plain[text]
