"""Solving a model that a user has changed. Read the modules in this order.

1. `api` takes the call, from `solve` or from `solve_model`.
2. `horizons` solves within one horizon after another, until nothing better can lie beyond.
3. `within` solves within one horizon. It makes the tasks, and lets them share the threads.
4. `auto`, `searching`, `bounding` and `proving` hold those tasks, and `incumbent` what they have
found.
"""
