"""The event tree: chronological branch and bound, for any options and objective.

`kernel` explains the algorithm and holds the search. `state` holds its arrays, and `estimates` the
bounds at a node. `tree` drives it from Python, and turns its leaves into schedules.
"""
