"""The constants of the mode `auto`. They change its speed, and never an answer."""

# Moving cores (auto.py)

#: Seconds that a core waits for work from the strategy it is meant for, before it takes any.
IDLE_WAIT = 0.02
#: Seconds that the trees search alone on one core, so that a tiny problem never waits for another engine.
TREES_ALONE = 0.02
#: Seconds that CP-SAT has a small host to itself.
CPSAT_ALONE = 0.1
#: A strategy may be owed, or owe, at most this many time slices on one core.
DEBT_LIMIT = 3

# Forecasting the time that a tree still needs (estimate.py)

#: The rate is taken over this latest part of the strategy's own time.
WINDOW = 0.5
#: Core-seconds below which a rate means little.
LEAST_EVIDENCE = 0.01
#: A tree is promising while it is forecast to finish within this many times the core-seconds so far. CP-SAT
#: then yields to it, and LNS is not run.
PROMISING = 15
#: A strategy that takes the first of these times its forecast has broken a promise. It is not promising again
#: until it has had the second times as long.
GRACE, DISTRUST = 2, 4

# The share of CP-SAT and of external solvers (slots.py)

#: The least part of the time that a program runs. It falls to this while a tree is promising.
LEAST_PART = 0.05
#: On one host, the trees and LNS keep one core in so many. On several they keep that of each host but the
#: first.
CORES_PER_SPARE = 8
#: The part of the time that a program gets on a host with no core to spare.
TURNS = 0.8
#: No more hosts than this run copies on the whole problem beside subtrees: one of each variant.
MOST_COPIES = 6

# The share of CP-SAT's subtrees (outlook.py, slots.py, weights.py)

#: On one host they start after so many core-seconds. A shorter search could not repay their samples.
SUBTREES_HEAD_START = 2.0
#: They are being sampled until each core that they are meant to have has had so many processor seconds, plus
#: this part of the time so far.
SAMPLE_SECONDS, SAMPLE_PART = 0.4, 0.03
#: Meanwhile CP-SAT gives up this part of its time on one host.
SAMPLING_PART = 0.2
#: They get at least this part of the hosts but the first, while they are being sampled and afterwards,
SUBTREE_HOSTS = 0.6, 0.3
#: and this part of the cores that they share with the trees.
SUBTREES_PART = 0.75
#: They have earned half of the machine when their forecast is this many times the core-seconds so far.
EVEN_FORECAST = 1.4
#: The forecast is not believed while more than this part of their time is lost to cuts.
MOST_LOSS = 0.65

# The shares of the tree strategies and of LNS (weights.py)

#: A strategy with no better estimate is taken to need this many times all the core-seconds so far,
HORIZON = 10
#: and the favourite this many: the model's own annotation, or else the tree that the portfolio lists first.
FAVOURED_HORIZON = 3
#: The favourite counts as this many times nearer to its end than forecast, so that another tree's early
#: hope does not take its cores.
FAVOURED_NEARNESS = 2
#: A tree's part goes with this power of its nearness. Only one has to finish, so sharing is waste.
SHARPNESS = 4
#: The part of the trees' cores that is spread evenly. It is larger while one lucky dive could end the
#: search or start it off: when there is no solution yet, and no tree is expected to finish.
EXPLORATION, BLIND_EXPLORATION = 0.08, 0.35
#: The part of the cores that LNS gets while it is improving, and when it has long stopped:
#: as long as a tree may yet finish, and once none will.
LNS_PARTS, LNS_PARTS_WITHOUT_HOPE = (0.5, 0.05), (0.9, 0.75)
#: A tree will not finish if it needs this many times what the time limit leaves.
HOPELESS = 5
#: A run without a time limit counts as long after this many seconds.
LONG_RUN_SECONDS = 10
#: We then expect it to go on for this many times its age.
LONG_RUN_FACTOR = 100
#: Core-seconds before LNS starts. It is for long searches, and is slow to load.
LNS_HEAD_START = 1.5
#: With an initial answer it starts at once, and has most cores until so many bring no improvement.
LNS_EAGER_SECONDS = 0.7
#: Core-seconds that LNS may go without improving before its part has halved.
LNS_PATIENCE = 1.0
