"""The parameters of `search`, grouped by the instances on which they were tuned.

Their values are empirical, and none affects the validity of a schedule. Temperatures, penalties
and margins are shares of a truck's mean handling time, so that they scale with the instance. A
parameter that ends in `_CHANCE` is a probability. Effort and sweeps are defined in `chain.py`, and
each group's other words in the folder of its search.
docs/benchmarks.md measures what each stage of the search gains.
"""

from typing import NamedTuple


class Temperatures(NamedTuple):
    """The first temperature of a round, `hot`, and the last, `cold`."""

    hot: float
    cold: float


# Shared by the searches. Tuned on the 20 benchmarks, large-1 and large-2.

FIRST_EFFORT = 0.004  # of a chain's first round
EFFORT_GROWTH = 1.3  # the factor from one round to the next
MOST_EFFORT = 6.0  # of any round
STEP_EFFORT = 0.015  # of one call of a kernel, after which the caller can look at the clock
FEWEST_TEMPERATURES = 8  # in a cooling schedule
FURTHER_MOVE_CHANCE = 0.2  # that a move is followed by another before the result is scored

# Dock queues. Tuned on the same instances.

NEAR_IN_TIME_CHANCE = 0.6  # that a truck's partner in a move is near in time, and not in load
INSERTION_CHANCE = 0.25  # that a move is an insertion, and not a swap
FOCUS_CHANCE = 0.7  # that a move is made near the time of a deficit
FOCUS_DRAWS = 24  # such a move draws fewer trucks than this, and takes the nearest
SAME_DOCK_CHANCE = 0.4  # that such a move stays within one queue

DEFICIT_TEMPERATURES = Temperatures(hot=0.7, cold=0.015)
DEFICIT_REHEAT = 0.2  # the first temperature when the best plan is reheated on deficits
DEFICIT_PENALTY = 1 / 10  # the fixed cost of each deficit, beside its size
DEFICIT_OVERRUN_WEIGHT = 40  # the cost of each time unit by which a dock overruns
GRID_POINTS_PER_STAY = 10  # the instants at which deficits are measured, for a mean stay
# No truck can handle all its products first. So the units of one product are taken to need their
# own time, plus this share of the time for the truck's other products.
OTHER_PRODUCTS_SHARE = 0.4

SHORTFALL_LEAST_REHEAT = 0.02  # the lowest first temperature
SHORTFALL_SHORT_REHEAT_RANGE = 2  # the highest is this many times as high in a short round,
SHORTFALL_LONG_REHEAT_RANGE = 20  # and this many times in a long one
SHORTFALL_LONG_SWEEPS = 10  # a round with more sweeps is long
SHORTFALL_FEWEST_SWEEPS = 0.01  # a round with fewer sweeps reheats on deficits instead
SHORTFALL_PACKED_START = 0.8  # the first temperature of a restart within an optimal packing
SHORTFALL_COOLING_RATIO = 20  # of the first temperature to the last
SHORTFALL_COLDEST = 0.003  # the lowest last temperature
SHORTFALL_PENALTY = 1 / 30  # on each shortfall, so that a small lot that is very late is not cheap
SHORTFALL_OVERRUN_WEIGHT = 5  # the cost of each time unit by which a dock overruns

# The inbound sequence, scored by heads. Tuned on addressed-1 to addressed-3.

HEADS_TEMPERATURES = Temperatures(hot=0.25, cold=0.02)  # these are divided by the shipping docks
HEADS_MOST_SWEEPS = 40  # for one plan, unless `FIRST_EFFORT` is more. A longer round makes several
POLISH_TEMPERATURE = 0.03  # the first temperature when the resulting plan is polished
HEADS_INSERTION_CHANCE = 0.1
# The weight of the last dock's end in the cost. The mean over all docks has the rest, because it
# changes with more of the moves, and so guides better.
LAST_DOCK_WEIGHT = 0.1
# An inbound truck cannot serve all its receivers first, so each waits for this share of its load.
RECEIVER_WAIT_SHARE = 0.05

# Priority lists. Tuned on windows-03 to windows-20, under both handovers, for the makespan and
# the total tardiness.

MAXIMUM_TEMPERATURES = Temperatures(hot=0.15, cold=0.005)  # if the objective is a maximum
SUM_TEMPERATURES = Temperatures(hot=0.5, cold=0.05)  # higher, as a delay adds to many terms
LIST_LEAST_REHEAT = 0.1  # a reheating starts at between this share of `hot` and all of it
LIST_LEAST_COOLING_RATIO = 5  # of the first temperature to the last
SWEEPS_TO_RESTART = 10  # a round with fewer sweeps does not restart, and begins cooler
SWEEPS_PER_MEMBER = 6  # a round's population has one member for each such number of sweeps
MOST_MEMBERS = 200
SELECTION_PRESSURE = 0.7  # how strongly resampling favours cheap members. 1 is Boltzmann's law
LIST_NEAR_IN_TIME_CHANCE = 0.8  # that a truck's partner is near in time, and not in load
LIST_INSERTION_CHANCE = 0.5  # that a move with a partner near in time is an insertion
POOL_MOVE_CHANCE = 0.1  # with mixed docks, that a move changes the docks that a truck chooses from
DOCK_MOVE_CHANCE = 0.2  # where docks differ, that a move ties a truck to a dock or frees it
TIE_CHANCE = 0.3  # that such a move ties a truck that is free
AIM_MARGIN = 0.015  # the scale of the random margin by which a round aims below the best value
DEADLINE_WEIGHT = 10  # the cost of each time unit past a deadline
DEPARTURE_WEIGHT = 0.02  # the cost of each time unit until any truck's departure
ADVICE_THRESHOLD = 1.02  # advice within this factor of the chain's best value is followed

# Fixed flows. Tuned on the 35 public instances of cota-sample.

LINK_TEMPERATURES = Temperatures(hot=0.8, cold=0.01)
LINK_RESUME_CHANCE = 0.4  # that a round starts from the incumbent
LINK_REHEAT = 0.08  # the first temperature of such a round
LINK_MARGINS = 0.02, 0.1  # the range of the margin by which a round aims below the incumbent
TURN_MOVES_PER_TRUCK = 2  # the length of one side's turn
LAST_FEW = 4  # the number of trucks at the end of a queue that are moved most often
LAST_FEW_CHANCE = 0.8  # that the truck to move is drawn from those
LINK_NEAR_CHANCE = 0.5  # that it goes to about the same place in the other queue
LINK_INSERTION_CHANCE = 0.25
TAIL_SWAP_CHANCE = 0.1
TWO_FOR_ONE_CHANCE = 0.1  # all remaining moves swap two trucks

# The guided search. Tuned on the 20 benchmarks, with rules on docks and precedence as an extension.

ROW_MOVE_CHANCE = 0.15  # that a move ties a truck to a dock or holds it back, for a constraint
MODE_MOVE_CHANCE = 0.3  # that a move gives a truck another mode, where there is a choice
ALL_OF_A_DOCK_CHANCE = 0.05  # that all trucks at a dock follow the one that is tied to another
VIOLATION_WEIGHT = 5  # the weight of violated constraints in the cost that is annealed
VIOLATION_RANK_WEIGHT = 2e3  # a further factor on that weight when the best solution is chosen
