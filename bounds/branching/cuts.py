"""What a step of a tree can end in, and the names of the cuts that the trees make."""

EXHAUSTED, PAUSED, LEAF = range(3)

# Each cut compares two times, and its margin is added to the side that makes it cut. Margins
# are 0. Tests switch a cut off with OFF, and make sure that they would notice a margin of 1.
CUTS = range(15)
ROOM, PLACES, SUBSETS, HEADS, LATER, COVER, DOCK, ORDER, MEMORY, SHORTFALL = CUTS[:10]
TURNS, IDLE, PROBING, LATE, BARRED = CUTS[10:]
OFF = -(2**29)
