"""The constants of CP-SAT on subtrees. They change its speed, and never an answer."""

#: A solve is not given up before it has lasted this many times as long as its start and presolve did, or the
#: parts would do little else.
LEAST_LIFE = 4
#: A solve starts again with a better solution's cost once it has been behind for this many seconds.
LAG_SECONDS = 0.3
#: The share of a worker's first subtree. One that is too small costs little, and one that is too large costs
#: its whole budget.
FIRST_SHARE = 2**-10
#: A subtree that outlasts its budget is cut into parts of at most this share of it.
LARGEST_PART = 1 / 4
#: After a subtree that took at most the first part of its budget, one so many times as large is tried whole.
GROWTH = ((1 / 8, 4), (1 / 2, 2), (1, 1))

# Duels

#: A subtree tells kinds apart if it took this many times its start, and ways if it took the second.
TELLING_FOR_KINDS, TELLING_FOR_WAYS = 2.5, 8
#: A challenger is cut off at this many times the leader's time. One that is cut off counts as taking the
#: second times the time that it had.
CUTOFF, UNFINISHED = 1.25, 2
#: Duels on closed subtrees take at most this part of a worker's time, once every kind has had one.
DUEL_PART = 0.2
#: A way is judged by the parts that so many levels of its cuts make.
DUEL_DEPTH = 2
