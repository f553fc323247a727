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

# CP-SAT on subtrees (scheduler.py)

#: A solve has this part of the processor time that the strategy's busiest core has had so far,
BUDGET_PART = 0.3
#: at least so many seconds, in a new run and in a resumed one,
LEAST_BUDGET, RESUMED_BUDGET = 0.05, 1.0
#: and at most this part of the time limit.
BUDGET_PART_OF_LIMIT = 0.1
#: A resumed run with a time limit gives each solve this part of it from the start. Its earlier runs have
#: shown that the problem is hard, and every cut loses what was learnt.
RESUMED_PART_OF_LIMIT = 0.4
#: With several cores, the tree is cut at once into so many parts for each.
PARTS_PER_CORE = 2
#: The time lost to cuts is measured over about this latest part of the strategy's time.
RECENT_PART = 0.4
#: The duels start afresh when the incumbent has improved by this part of the gap that is left.
MUCH_BETTER = 0.5
#: A resumed run that lasts this many times the longest before it shares its cores out as a first run does.
CHAIN_FACTOR = 2
