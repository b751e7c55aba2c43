"""The `crossdock` program: argument parsing and display, nothing else.

Each command imports the library inside its function, so that `--help` answers at once.
"""

from .app import main

__all__ = ["main"]
