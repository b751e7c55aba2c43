"""The bound `prices`: put a price on dock time and goods, and let each truck choose its start.

`relaxation` states the problem, and `rows` what can be priced. `sheet` lays a node's rows out for
the `scan`, which gives their bound. `ascent` seeks better prices and `separation` further rows.
`nodes` takes turns at those two, and `tree` splits the trucks' ranges of starts.
docs/bounds.md has the arguments.
"""
