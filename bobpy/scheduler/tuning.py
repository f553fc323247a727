"""The constants that say how often workers report and when subtrees are split, in every mode."""

# Reports and splits (scheduler.py)

#: Seconds between a worker's routine reports. With many cores it grows, to spare the coordinator.
PERIOD, PERIOD_PER_CORE = 0.05, 0.001
#: With --alpha auto, work is split only if it is expected to take this many times the cost of a split.
WORTH_SPLITTING = 3
#: Nor is a subtree split while others are this many times larger: small pieces would swamp the coordinator.
SMALL = 16
#: From so many cores on, donors give half. Fewer take all the rest of a domain, which keeps them nearer to
#: the order of a sequential search, but takes more splits.
CROWD = 32
#: Choosing donors looks at every core, so with many it is done for several events at once.
ASK_PERIOD_PER_CORE = 2e-6
#: CP-SAT may work on a subtree for this many seconds or this part of the run so far, whichever is more,
#: before the subtree is cut; but for no more than the last part of the time limit.
LEAST_BUDGET, BUDGET_PART, BUDGET_PART_OF_LIMIT = 10.0, 0.25, 0.4
