"""Which subtrees are left to a native dive, and for how long."""

import time
from collections.abc import Hashable
from math import inf

from bobpy.engines.dfs.tuning import AIM, BUDGET_SECONDS, POLL_SECONDS

BUDGETS = [1 << power for power in range(4, 18)]
#: A guess at the cost of a branch, for runs that must not read the clock.
_SECONDS_PER_BRANCH, _SECONDS_PER_ARGUMENT = 1e-6, 1e-9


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
