"""Solving a model that a user has changed. Read the modules in this order.

1. `api` takes the call, from `solve` or from `solve_model`.
2. `horizons` solves within one horizon after another, until nothing better can lie beyond.
3. `within` solves within one horizon. It makes the tasks, and lets them share the threads.
4. `problem` is what those tasks are given, and `incumbent` what they have found.
5. `auto`, `searching`, `bounding` and `proving` hold the tasks.

A horizon is a time by which all trucks have left. The model always has one, for its big-Ms. A
*stated* horizon is the user's, and part of the problem. A *closing* horizon is one by which some
optimum is proven to end. With either of those, nothing beyond it matters. A *frozen* horizon is one
that the user's code has taken as a number, so that the model must be built again to widen it.
"""
