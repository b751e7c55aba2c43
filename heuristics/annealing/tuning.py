"""The tuned constants of `search`, by what they were tuned on. None affects a schedule's validity.

Temperatures and penalties are shares of the mean load. Effort is in nominal seconds: moves times
a rough cost of one move. docs/benchmarks.md has what each stage is worth.
"""

# On the 20 benchmarks, large-1 and large-2.
FIRST_EFFORT, GROWTH, MOST_EFFORT = 0.004, 1.3, 6.0  # of a round
STEP_EFFORT = 0.015  # between looks at the clock
NEAR_IN_TIME, INSERTIONS, FURTHER_MOVES = 0.6, 0.25, 0.2  # the chances of kinds of move

DEFICIT_HEAT, DEFICIT_REHEAT = (0.7, 0.015), 0.2
DEFICIT_PENALTY, DEFICIT_OVERRUN_WEIGHT = 1 / 10, 40
FOCUSED_MOVES, FOCUS_DRAWS = 0.7, 24  # the chance of a move near a deficit, and how near
SAME_DOCK = 0.4  # the chance that such a move stays within one queue
GRID_POINTS = 10  # in the mean stay
CAUTION = 0.4  # no truck can put all products first, so each takes this share of the others' time

LEAST_REHEAT, COLDEST = 0.02, 0.003
FEWEST_SWEEPS = 0.01  # with fewer moves for each pair of trucks, deficits are reheated instead
SHORTFALL_PENALTY = 1 / 30  # on each shortfall, so that a small lot that is very late is not cheap
SHORTFALL_OVERRUN_WEIGHT = 5

# On addressed-1 to addressed-3.
HEADS_HEAT, POLISH_HEAT = (0.25, 0.02), 0.03
HEADS_INSERTIONS = 0.1
WEIGHT_OF_LAST = 0.1  # the mean of the docks' ends guides better than the last
WAIT = 0.05  # a truck cannot serve all receivers first: each waits for this share of its load

# On windows-03 to windows-20, under both handovers, for the makespan and total tardiness.
ORDER_HEAT, SUM_HEAT = (0.15, 0.005), (0.5, 0.05)  # a delay adds to many terms of a sum
LEAST_ORDER_REHEAT = 0.1
SWEEPS_TO_RESTART = 10  # moves for each pair of trucks
ORDER_NEAR_IN_TIME, ORDER_INSERTIONS, POOL_CHANGES = 0.8, 0.5, 0.1
DOCK_CHANGES, TIES = 0.2, 0.3  # where docks differ: to free a truck, or if it is free, to tie it
AIM_BELOW = 0.015  # the best value so far
DEADLINE_WEIGHT, EARLINESS = 10, 0.02
WORTH_RETIMING, WORTH_FOLLOWING = 1.01, 1.02  # of the best value

# On the 35 public instances of cota-sample.
LINK_HEAT, LINK_REHEAT, RESUMPTIONS = (0.8, 0.01), 0.08, 0.4  # the chance to start from the best
LINK_MARGINS = 0.02, 0.1  # by which a round aims below the best
MOVES_IN_A_TURN = 2  # for each truck
LAST_FEW, FROM_LAST_FEW, LINK_NEAR = 4, 0.8, 0.5  # trucks of a queue, and the chances of such moves
LINK_INSERTIONS, TAIL_SWAPS, TWO_FOR_ONE = 0.25, 0.1, 0.1
DESCENT_EFFORT, DESCENT_REACH = 0.5, 0.5

# On the 20 benchmarks, with rules on docks and precedence as an extension.
RULE_MOVES = 0.15  # the chance of tying a truck to a dock, or holding it back
DOCK_MOVES = 0.05  # of its moves that tie a truck to a dock, those that take a whole dock along
BREACH_WEIGHT, BREACH_RANK = 5, 1e4  # in the cost, and in telling which state is best
