"""Where crossdock's own files are: its source, and its cache."""

import contextlib
import functools
import os
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


@functools.cache
def source_folders() -> list[Path]:
    """The folders of our subpackages. In a checkout, tests and examples lie beside them."""
    return sorted(marker.parent for marker in PACKAGE.glob("*/__init__.py"))


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder, if there is one."""
    chosen = map(os.environ.get, ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"))
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 - Path.home() raises where there is none
    user = os.getuid() if hasattr(os, "getuid") else ""
    homes = [Path(base, "crossdock") for base in [*chosen, home] if base and base[0] != "~"]
    for folder in [*homes, Path(tempfile.gettempdir(), f"crossdock-{user}")]:
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code: never load them from another user's folder.
            if user in ("", folder.stat().st_uid):
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None
