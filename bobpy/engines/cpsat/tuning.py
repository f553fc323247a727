"""The constants of CP-SAT on the whole problem. They change its speed, and never an answer."""

# Copies on the whole problem (engine.py)

#: Extra threads wait at most this many seconds for the restart that puts them to work.
LONGEST_IDLE_SECONDS = 10.0
#: A running solve cannot be told anything. So a copy that has been behind for this many seconds starts again
#: with the best solution and bound. The first copy does not, and is therefore never slower than CP-SAT alone.
LAG_SECONDS = 1.0

# CP-SAT as the caller's own child (api/cp_solver/)

#: With more variables and constraints than this, it has one thread for each core and no more.
LARGE_MODEL = 50_000
#: The time to prepare the checker, for each constraint.
CHECKER_SECONDS_EACH = 3e-6
#: A search without presolve joins in once presolve has taken so long, and so much more for each constraint.
SCOUT_SECONDS, SCOUT_SECONDS_EACH = 0.3, 3e-6
#: If only the best solution is wanted, it waits for this part of the time limit, but at most so many seconds.
SCOUT_PART_OF_LIMIT, SCOUT_PATIENCE = 0.5, 30.0
#: The other strategies join in after this many seconds, or once it has listed this many solutions,
PORTFOLIO_AFTER_SECONDS, PORTFOLIO_AFTER_SOLUTIONS = 0.25, 300
#: if preparing them is expected to take at most this part of the time so far, and of the time that is left.
PREPARATION_PART = 0.1
#: The time to prepare them for each term, constraint and variable, and the most of those that they take on.
PREPARATION_SECONDS, LARGEST_PORTFOLIO_MODEL = 1e-5, 200_000
