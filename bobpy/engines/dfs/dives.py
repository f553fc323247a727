"""Native searches of small subtrees."""

import time
from collections.abc import Callable, Hashable, Sequence
from math import inf
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.root import Watchdog
from bobpy.engines.dfs.space import Expression, Space, crossed
from bobpy.engines.dfs.tuning import AIM, BUDGET_SECONDS, POLL_SECONDS
from bobpy.model.flat import Flat
from bobpy.search.engine import Job, Link, Solution

BUDGETS = [1 << power for power in range(4, 18)]
#: A guess at the cost of a branch, for runs that must not read the clock.
_SECONDS_PER_BRANCH, _SECONDS_PER_ARGUMENT = 1e-6, 1e-9
#: The clock ends a dive whose branches turn out far slower than the last ones.
_TIMEOUT_MILLISECONDS = 400
#: Under enumeration, one solution in so many goes to the checker.
_SAMPLE_PERIOD = 1000
_NO_LIMIT = 1 << 62


class Pace:
    """Expects a subtree to be as large as the last of its kind.

    The kind is the variable of the decision above it, and that decision's side.
    """

    def __init__(self, arguments: int, deterministic: bool) -> None:
        """`arguments` is the problem's size: the numbers and variables in all its constraints."""
        self._deterministic = deterministic
        self._seconds_per_branch = _SECONDS_PER_BRANCH + arguments * _SECONDS_PER_ARGUMENT
        self._expected: dict[Hashable, float] = {}
        self._branches = 0
        self._seconds = self._since = 0.0
        self._settle()

    def is_small(self, kind: Hashable) -> bool:
        return self._expected.get(kind, inf) < self._aim

    def closed(self, kind: Hashable, branches: int) -> None:
        self._expected[kind] = branches

    def surprised(self) -> None:
        """A dive was abandoned. What lies below it is larger than before too, so each kind is seen anew."""
        self._expected.clear()

    def start(self) -> None:
        self._since = time.thread_time()

    def advance(self, branches: int) -> None:
        if self._deterministic:
            return
        now = time.thread_time()
        self._branches += branches
        self._seconds, self._since = self._seconds + now - self._since, now
        if self._branches and self._seconds > 10 * POLL_SECONDS:
            self._seconds_per_branch += (self._seconds / self._branches - self._seconds_per_branch) / 2
            self._branches, self._seconds = 0, 0.0
            self._settle()

    def _settle(self) -> None:
        affordable = BUDGET_SECONDS / self._seconds_per_branch
        #: The branches that a dive may take, and those between two polls.
        self.budget = max([BUDGETS[0], *(budget for budget in BUDGETS if budget <= affordable)])
        self.stride = max(1, int(POLL_SECONDS / self._seconds_per_branch))
        self._aim = self.budget * AIM


class Diver:
    """Searches the subtree below the solver's current state, and hands its solutions to the link."""

    def __init__(self, space: Space, flat: Flat, job: Job, watchdog: Watchdog) -> None:
        self._space, self._flat, self._job, self.watchdog = space, flat, job, watchdog
        solver = self._solver = space.solver
        self._unfixed = [v for v in range(len(flat.domains)) if not flat.domains[v].fixed]
        # Those of a decomposition are no part of a solution.
        self._left_out = [how for v, how in space.left_out.items() if v < len(flat.domains)]
        self._every = self._prototype(list({*self._unfixed, *flat.shown}))
        self._shown = self._prototype(flat.shown if job.task == "enumerate" else ())
        self._until_sample = 0
        milliseconds = _NO_LIMIT >> 30 if job.deterministic else _TIMEOUT_MILLISECONDS
        self.limits = {n: solver.Limit(milliseconds, n, _NO_LIMIT, _NO_LIMIT, True) for n in BUDGETS}

    def once(self, builder: Any) -> Any:
        """A builder that finds one solution of `builder` within a dive, or uses up the dive's budget."""
        return self._solver.SolveOnce(builder, [self._solver.BranchesLimit(BUDGETS[-1])])

    def first(self, builder: Any, limit: Any) -> Solution | bool:
        """A solution; else whether the subtree was searched to its end."""
        self._solver.NewSearch(builder, [limit])
        try:
            solved = self._solver.NextSolution()
            if self.watchdog.tripped:
                return False
            return self._solution(pywrapcp.IntVar.Min) if solved else not crossed(limit)
        finally:
            self._solver.EndSearch()

    def improve(self, builder: Any, cost: Expression, limit: Any, link: Link) -> bool:
        """Branch and bound. Returns whether the subtree was searched to its end."""
        solver = self._solver
        # A collector never frees a solution that it has held. Made here, it goes at the next backtrack.
        collect = solver.AllSolutionCollector if self._job.intermediate else solver.LastSolutionCollector
        collector = collect(self._every)
        solver.Solve(builder, [solver.Minimize(cost, 1), collector, limit])
        if self.watchdog.tripped:
            return False
        for at in range(collector.SolutionCount()):
            link.found(self._solution(collector.Solution(at).Value))
        return not crossed(limit)

    def every(self, builder: Any, budget: int, link: Link) -> bool:
        """List all the solutions, or none and return False if the budget does not reach."""
        solver, limit, verify = self._solver, self.limits[budget], self._job.verify
        sampling = verify or self._until_sample <= 0
        collector = solver.AllSolutionCollector(self._every if sampling else self._shown)
        start = solver.Branches()
        solver.Solve(builder, [collector, limit])
        if crossed(limit) or self.watchdog.tripped or solver.Branches() - start >= budget:
            return False
        if count := collector.SolutionCount():
            sampled = count if verify else int(sampling)
            self._until_sample = (_SAMPLE_PERIOD if sampled else self._until_sample) - count
            rows = []
            if self._job.task == "enumerate":
                shown = self._space.array(self._flat.shown)
                rows = [tuple(map(collector.Solution(at).Value, shown)) for at in range(count)]
            link.listed(count, rows, [self._solution(collector.Solution(at).Value) for at in range(sampled)])
        return True

    def list_one(self, solution: Solution, link: Link) -> None:
        row = tuple(solution.values[variable] for variable in self._flat.shown)
        sampled = self._job.verify or self._until_sample <= 0
        self._until_sample = (_SAMPLE_PERIOD if sampled else self._until_sample) - 1
        link.listed(1, [row] if self._job.task == "enumerate" else [], [solution] if sampled else [])

    def _prototype(self, variables: Sequence[int]) -> Any:
        assignment = self._solver.Assignment()
        assignment.Add(self._space.array(variables))
        return assignment

    def _solution(self, value_of: Callable[[Expression], int]) -> Solution:
        values = [domain.min for domain in self._flat.domains]
        for variable in self._unfixed:
            values[variable] = value_of(self._space.variables[variable])
        for definition in self._left_out:
            definition.settle(values)
        cost = self._flat.cost if self._job.task == "optimise" else None
        return Solution(tuple(values), None if cost is None else values[cost])
