"""Writing the outputs of a long run.

A file that cannot be written is saved under another name, and the others are still written.
"""

import itertools
import logging
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from . import guard
from .errors import InputError, WriteError

log = logging.getLogger("crossdock")


def deliver(path: Path, write: Callable[[Path], object]) -> Path | None:
    """Call `write` with the path, or if that file cannot be written, with another name.

    A failure is reported and noted, so that the command can end with an error. It is not raised.
    Returns the path that was written, if any.
    """
    failures: list[InputError] = []
    for candidate in itertools.chain([path], _spare_names(path)):
        try:
            write(candidate)
        except WriteError as error:
            failures.append(error)
        except InputError as error:  # the content is at fault, so no other name will help
            failures.append(error)
            break
        else:
            if failures:
                log.error("Error: %s It is saved as %s instead.", failures[0], candidate)
                guard.note_undelivered(path)
            return candidate
    log.error("Error: %s", failures[0])
    guard.note_undelivered(path)
    return None


def _spare_names(path: Path) -> Iterator[Path]:
    """Yield a free name beside the file, one in the working folder, and a temporary one."""
    for folder in (path.parent, Path(), Path(tempfile.gettempdir())):
        names = (f"{path.stem[:100]}-saved-{number}{path.suffix}" for number in itertools.count(1))
        try:
            yield next(folder / name for name in names if not (folder / name).exists())
        except OSError:
            continue
