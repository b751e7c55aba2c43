"""The `crossdock` program: argument parsing and display, nothing else."""

from .app import main

__all__ = ["main"]
