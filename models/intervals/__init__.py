"""The problem as a constraint programming model for CP-SAT, with an interval for each truck.

`variables` says what the model is written in, and `constraints` has a method for each rule.
`heuristics.cpsat` solves an instance with it, and `extension.matrix.intervals` a changed model.
"""
