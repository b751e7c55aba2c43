"""Where crossdock's own files are: its source, and its cache."""

import contextlib
import functools
import os
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


@functools.cache
def source_folders() -> list[Path]:
    """Return the folders of our subpackages, without the tests and examples beside them.

    While an archive is built, a copy of the source lies there too, as `crossdock-0.4.0`.
    """
    folders = [marker.parent for marker in PACKAGE.glob("*/__init__.py")]
    return sorted(folder for folder in folders if folder.name.isidentifier())


@functools.cache
def cache_folder() -> Path | None:
    """Return the first folder for the cache that can be written, or None if there is none."""
    for folder in _cache_candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code, so they are never loaded from another user's folder.
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _cache_candidates() -> list[Path]:
    """Return the places for the cache, the preferred one first."""
    bases = [os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")]
    # Where there is no home folder, this keeps the tilde, whereas `Path.home` would raise.
    bases.append(os.path.expanduser("~/.cache"))  # noqa: PTH111
    folders = [Path(base, "crossdock") for base in bases if base and not base.startswith("~")]
    user = os.getuid() if hasattr(os, "getuid") else ""
    return [*folders, Path(tempfile.gettempdir(), f"crossdock-{user}")]
