"""The fixed-flow tree, which branches on deadlines and packs each side on its docks.

`kernel` explains the algorithm and holds its main loop. `state` holds its arrays, `sides` the
packing and shaving of each side, and `thresholds` the branching. `tree` drives it from Python.
"""
