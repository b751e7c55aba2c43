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
        self._began = time.perf_counter()
        self._shown_at = -QUIET_SECONDS
        self._shown_best: Progress | None = None
        self._display: Any = None  # the notebook's handle for updating the line

    def __call__(self, *state: Any) -> None:
        """Take the best so far and the share that is done. `validate` puts its step before them."""
        *step, best, share = state
        seconds = time.perf_counter() - self._began
        if not self._is_due(seconds, best):
            return
        self._shown_at = seconds
        self._shown_best = best

        text = compiling() or in_words(step[0] if step else "solving", best)
        is_proven = best is not None and best[1] == best[2]
        shows_share = 0 < share < 1 and not is_proven
        self._show(stamped(seconds, text, share if shows_share else None))

    def _is_due(self, seconds: float, best: Progress | None) -> bool:
        """Return whether it is time for a new line. A notebook shows each improvement at once."""
        if self._in_notebook:
            return best != self._shown_best or seconds - self._shown_at >= _LIVE_SECONDS
        return seconds - self._shown_at >= QUIET_SECONDS

    def _show(self, text: str) -> None:
        if not self._in_notebook:
            print(text, file=sys.stderr)
        elif self._display is None:
            display = sys.modules["IPython"].display.display
            self._display = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._display.update({"text/plain": text}, raw=True)
