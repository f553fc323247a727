"""Lets a worker be paused or stopped in the middle of a propagation that goes on and on.

Bounds can creep through wide domains for minutes, with no decision at which to poll. OR-Tools calls the limit
of its outermost search after every 10,000 propagator runs, and the watchdog is that limit. When it trips, the
propagation fails. That failure proves nothing, so whoever searches must look at `tripped` before concluding.

That limit is also called at every branch, where Python would cost a light search a third of its speed. So it
starts as a native clock that trips without asking, and only an engine on which that has happened gets the
Python one.
"""

import time
from collections.abc import Callable
from typing import Any

from bobpy.engines.dfs.space import crossed, rearm
from bobpy.engines.dfs.tuning import AGE_PER_OVERTIME, FIRST_OVERTIME, PATIENCE, SHORT_PATIENCE

#: The native clock of a deterministic run, whose order of search it changes if it trips.
_STEADY_PATIENCE = 5.0
_NO_LIMIT = 1 << 62
#: A guess at the time between two calls, for runs that must not read the clock.
_SECONDS_PER_CALL = 5e-4


class Watchdog:
    """Holds the limit of the outermost search, which trips when a propagation must give way."""

    def __init__(self, solver: Any, deterministic: bool, building: float) -> None:
        """`building` is the seconds that the model took to build. A larger model propagates for longer."""
        patience = (_STEADY_PATIENCE if deterministic else PATIENCE) + building
        self.limit = solver.Limit(max(1, int(1000 * patience)), _NO_LIMIT, _NO_LIMIT, _NO_LIMIT, True)
        self.asks = False
        #: When the present propagation was first seen.
        self._since: float | None = None
        self._clock = self._count if deterministic else time.monotonic
        self._calls, self._patience, self._overtime = 0, PATIENCE, FIRST_OVERTIME
        self._born = self._clock()
        self._error: BaseException | None = None
        self._wants_pause: Callable[[], bool] = _never
        self._wants_stop: Callable[[], bool] = _never

    @property
    def tripped(self) -> bool:
        return crossed(self.limit)

    def watch(self, wants_pause: Callable[[], bool], wants_stop: Callable[[], bool]) -> None:
        self._wants_pause, self._wants_stop, self._since = wants_pause, wants_stop, None
        rearm(self.limit)

    def reassure(self) -> bool:
        """The search has got on. Returns False if that comes too late."""
        if crossed(self.limit):
            return False
        self._since = None
        rearm(self.limit)
        return True

    def start_asking(self, solver: Any) -> None:
        """The outermost search must be started again, with the new `limit`."""
        self.limit, self.asks = solver.CustomLimit(self._check), True

    def release(self) -> None:
        """Let go of the callbacks, which hold the solver, and raise what they raised."""
        self._wants_pause = self._wants_stop = _never
        error, self._error = self._error, None
        if error:
            raise error

    def _check(self) -> bool:
        try:
            return self._must_trip()
        except BaseException as error:  # An exception that reached the solver would leave it unusable.
            self._error = error
            return True

    def _count(self) -> float:
        return self._calls * _SECONDS_PER_CALL

    def _must_trip(self) -> bool:
        self._calls += 1
        now = self._clock()
        self._since = now if self._since is None else self._since
        if now - self._since < self._patience or not self._wants_pause():
            return False
        if now - self._since >= self._overtime:
            self._overtime *= 2
        elif self._since - self._born >= AGE_PER_OVERTIME * self._overtime and not self._wants_stop():
            return False
        self._patience = SHORT_PATIENCE
        return True


def _never() -> bool:
    return False
