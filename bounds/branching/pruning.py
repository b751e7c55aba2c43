"""What a step of a tree can end in, and the names of the tests by which trees prune."""

EXHAUSTED, PAUSED, LEAF = range(3)

# Each test compares two times, and its margin is added to the side that makes it prune. Margins are
# 0. The test suite switches one off with OFF, and makes sure that it would notice a margin of 1.
TESTS = range(15)
ROOM, PLACES, SUBSETS, HEADS, LATER, COVER, DOCK, ORDER, MEMORY, SHORTFALL = TESTS[:10]
TURNS, IDLE, PROBING, LATE, BARRED = TESTS[10:]
OFF = -(2**29)
