"""The constants of the depth-first engine that change only its speed. Limits stand beside what they guard."""

# Dives, which search a small subtree without calling Python (pace.py)

#: A dive that runs longer than this is abandoned, which bounds the wait for a pause.
BUDGET_SECONDS = 0.05
#: A subtree is dived into if it is expected to take at most this part of the budget. It is small, as sizes
#: have a heavy tail, and one abandoned dive costs as much as recording thousands of nodes.
AIM = 1 / 16
#: The time between polls.
POLL_SECONDS = 0.001

# The rule that learns from failures (weights.py)

#: Only so many of the heaviest variables are looked at, so that a choice costs the same in any model.
SUSPECTS = 64
#: Each failure counts this much more than the one before.
BLAME_GROWTH = 1.02

# Models without an annotation (restarts.py)

#: A model without an annotation is searched in its written order, which is often a good one, for this many
#: failures. Then a rule that learns takes over.
OPENING = 500

# The impact rule (branching.py)

#: Impacts are first measured by trying values, which cannot be interrupted. This caps tries × constraints.
IMPACT_EFFORT = 3_000_000
#: Impacts are stored for every value, so a variable with a larger range is left to the next phase.
IMPACT_RANGE = 2_000

# Choosing where to cut a subtree for CP-SAT (cuts.py)

#: The variables whose domains stand for all, and the most that are tried.
WATCHED, CANDIDATES = 200, 48
#: The work on the whole problem is taken to be so many doublings of that on a leaf, and to grow evenly with
#: the logarithm of the domains' sizes. No side of a cut counts as less than the second figure.
DOUBLINGS, LEAST_SHARE = 16, 0.1
#: Tries times constraints. It keeps a cut to a few hundredths of a second without reading the clock.
CUT_EFFORT = 500_000

# Equations that ask for domain consistency (consistency.py)

#: An equation becomes a table only if that takes at most so many tries, and all of them together these.
TRIES_EACH, TRIES_IN_ALL = 2_500, 1_500_000

# Interrupting a long propagation (watchdog.py)

#: Seconds without a decision before the link is polled; and the same once a propagation has been cut short.
PATIENCE, SHORT_PATIENCE = 0.5, 0.05
#: A propagation that is cut short starts again from nothing, so a long one could never end. Now and then one
#: may therefore ignore a pause: first for this many seconds, and each time for twice as long,
FIRST_OVERTIME = 1.0
#: but only once the engine is this many times as old as the overtime is long.
AGE_PER_OVERTIME = 4
