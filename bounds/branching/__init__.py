"""The `branching` bound: branch-and-bound trees, and the prover that runs them.

A tree decides whether any schedule reaches a given value. If none does, the value is *refuted*, and
the next one is a lower bound. Each tree has a folder. `tree.py` says what a tree must offer,
`catalogue.py` builds the trees, and `prover.py` chooses which of them works on which value. The
other modules hold what several trees share. docs/trees.md gives the arguments in full.
"""
