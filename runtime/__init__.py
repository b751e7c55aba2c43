"""Plumbing that every package needs: errors, time budgets, file output, compilation.

Nothing here is public. The other packages export what users need of it.
"""

__all__: list[str] = []
