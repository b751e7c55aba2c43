"""Lagrangian relaxation of dock capacity and the supply of goods, which gives the bound `prices`.

The only decision is each truck's start. The constraints that link the trucks, called rows, move
into the objective with nonnegative multipliers. The problem then falls apart into one subproblem
for each truck, and the sum of their optima, less the multipliers times the rows' capacities, is a
lower bound whatever the multipliers are. See Fisher (1981), "The Lagrangian relaxation method for
solving integer programming problems", Management Science, and docs/bounds.md.

The modules, in the order in which to read them:

- `relaxation` states the problem, and `rows` the constraints that can be dualised.
- `dual` writes the Lagrangian dual function as piecewise linear functions of the starts.
- `evaluation` evaluates that function, exactly or smoothed.
- `ascent` improves the multipliers, and `separation` finds violated rows.
- `nodes` alternates between those two, and `tree` is the branch and bound around that.
- `branching` chooses the truck to split, by pseudocosts.
- `proof_log` records the tree's steps, from which a certificate is written.
"""
