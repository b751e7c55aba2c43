"""The statuses that a tree's kernel returns, and the names of the tests by which trees prune.

Each tree keeps an array of *margins*, indexed by these names. A test compares two numbers, and its
margin is added on the side that makes it prune. All margins are 0, except in the test suite. That
uses `OFF` to compare a tree with and without a test, and a margin of 1 to make sure that it would
notice a test that is one unit too strong.
"""

EXHAUSTED = 0  # The whole tree has been searched.
PAUSED = 1  # The step has used up its nodes, and the next call goes on from there.
LEAF = 2  # The search stands at a leaf that has passed every test.

# Energetic reasoning: the work that is left must fit into the time that the docks have left.
CAPACITY = 0
# A cardinality bound: a dock takes no more trucks than the shortest ones that fit on it.
CARDINALITY = 1
# Subset sums: a dock's free time is of use only up to a total that some remaining jobs add up to.
SUBSET_SUMS = 2
# Heads from the placed trucks: an outbound truck has yet to load what they have not unloaded.
HEADS = 3
# Heads from the unplaced trucks: an outbound truck must wait until enough feeders have started.
FEEDERS = 4
# When an outbound truck leaves, its goods and those of all that left before it are unloaded.
COVER = 5
# Dominance among docks: of those that give the same departure, the last to come free is best.
DOCK = 6
# Dominance among orders. The chronological tree skips a truck that could have left before the one
# placed last. A packing by docks skips a dock's set of jobs if an exchange would improve it.
ORDER = 7
# Dominance by memory: a refuted state refutes every state that is no better.
MEMORY = 8
# A maximum flow: at each event, the trucks at work must be able to cover every product's deficit.
SHORTFALL = 9
# The k-th of a side's remaining trucks cannot leave before the docks can serve the k shortest.
TURNS = 10
# Left-shift dominance: no dock idles for so long that it could have served an inbound truck.
IDLE = 11
# Probing, or shaving: a truck's limit falls until the trucks linked to it can fit on their docks.
PROBING = 12
# What a side cannot do before a threshold time must be done by its trucks that may end after it.
LATE_WORK = 13
# A node is skipped if it lies within a branch on an earlier truck, which has been refuted.
REFUTED_SIBLING = 14

TESTS = range(REFUTED_SIBLING + 1)

# The margin that switches a test off. It outweighs any time below `MOST_TIME`, and fits 32 bits.
OFF = -(2**29)
