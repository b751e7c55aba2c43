"""Containers that cannot be changed."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Ints


class FrozenDict(dict[str, Any]):
    """A dictionary that refuses changes. Unlike a mapping proxy, it can be pickled."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("An instance or a result cannot be changed.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def frozen(values: ArrayLike) -> Ints:
    """Return a read-only copy. It is backed by bytes, so it cannot be made writable again."""
    array = np.asarray(values).astype(np.int64)
    return np.frombuffer(array.tobytes(), np.int64).reshape(array.shape)
