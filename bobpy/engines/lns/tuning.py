"""The constants of the adaptive large neighbourhood search. They change its speed, and never an answer."""

# The start (search.py)

#: The first round of looking for a first solution; each further one is twice as long.
FIRST_TREE_SECONDS, FIRST_CPSAT_WORK = 0.1, 0.5
#: Loading CP-SAT and NumPy takes tenths of a second, so the tree engine first has this long for each shape.
HEAD_START_SECONDS = 0.02
#: Beyond this many terms, the adaptive search does not spend seconds on preparing the moves.
MOVES_LIMIT = 300_000
#: Preparing the moves cannot pay before it is done, so it must hold its own against the repairs.
PREPARATION_PROMISE = 30.0

# Mending an initial answer (stale.py)

#: The most dives, the time after which no more start, and the failures of each.
MOST_MENDINGS, MENDING_SECONDS, MENDING_FAILURES = 16, 0.1, 200
#: A variable with no more values than this is taken for a choice, and the others for times or amounts.
FEW_VALUES = 8

# Sharing time among the moves and repairs (bandit.py)

#: The best payer gets up to this many times the time of one that does not pay, beyond its promise.
FAVOUR = 12.0
#: The past fades over this share of the time so far, and no faster than over the seconds.
MEMORY_SHARE, MEMORY_SECONDS = 0.2, 0.5
#: Added to a tactic's time, so that one quick success does not outweigh a steady record.
DOUBT_SECONDS = 0.02

# Simulated annealing and descent (local.py)

#: The share of the time, beside a repair's 0.5, of a descent and of an annealing that cannot climb.
DESCENT_PROMISE = 0.05
#: A cooling takes this many slices at first, and each is longer than the last by the factor.
FIRST_COOLING, LONGER = 16, 1.3
#: The share of uphill candidates taken at a cooling's start (drawn from the range), and at its end.
HOT, COLD = (0.005, 0.7), 0.0001
#: A descent's neighbourhoods, the sizes that they may have, and the least and the most steps in each.
DESCENTS, DESCENT_SIZES, DESCENT_STEPS = 32, (2, 3, 4, 8), (8, 256)

# Connected neighbourhoods (neighbourhoods.py)

#: From a constraint, a connected neighbourhood goes on to at most this many variables at a time.
FANOUT = 4
#: It may pass through this many other variables for each that it frees.
DETOUR = 30

# The size of a repair (repair.py)

FIRST_SHARE = 0.2
#: The factor by which a neighbourhood grows or shrinks: large at first, then down to the least.
FIRST_STEP, LEAST_STEP = 0.8, 0.08
#: The part of the repairs that may move to another solution of the same cost.
SIDEWAYS_CHANCE = 0.5

# The budget of a repair (solvers.py)

#: A call to the tree engine cannot be interrupted, so it is given the failures that take about this long.
TREE_SECONDS = 0.015
#: However well a neighbourhood pays, the other tactics get a turn after this long.
TREE_TURN_SECONDS = 0.05
FIRST_FAILURES, MORE_FAILURES = 30.0, 1.001
#: In CP-SAT's deterministic time.
FIRST_WORK, MORE_WORK = 0.03, 1.04
