"""One solve of a `CpModel` for `CpSolver`: CP-SAT starts at once, and the portfolio joins if it may help."""
