"""A ready-made monitor for `solve`, `bound`, `front` and `validate`."""

import sys
import time
from typing import Any

from ..runtime.progress import QUIET_SECONDS, compiling, in_words, stamped
from ..schedules import Progress

_LIVE_SECONDS = 0.2


class ProgressLine:
    """One line of progress. Give it as ``monitor=ProgressLine()``.

    In a notebook it is updated in place. Elsewhere it goes to standard error every few seconds.
    """

    def __init__(self) -> None:
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        self._in_notebook = hasattr(shell, "kernel")
        self._began, self._shown = time.perf_counter(), -QUIET_SECONDS
        self._display: Any = None
        self._best: Progress | None = None

    def __call__(self, *state: Any) -> None:
        *step, best, share = state
        seconds = time.perf_counter() - self._began
        pause = _LIVE_SECONDS if self._in_notebook else QUIET_SECONDS
        if seconds - self._shown < pause and not (self._in_notebook and best != self._best):
            return
        self._shown, self._best = seconds, best
        text = compiling() or in_words(step[0] if step else "solving", best)
        is_closed = best is not None and best[1] == best[2]
        self._show(stamped(seconds, text, share if 0 < share < 1 and not is_closed else None))

    def _show(self, text: str) -> None:
        if not self._in_notebook:
            print(text, file=sys.stderr)
        elif self._display is None:
            display = sys.modules["IPython"].display.display
            self._display = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._display.update({"text/plain": text}, raw=True)
