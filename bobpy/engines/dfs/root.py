"""The outer search that holds a solver at its propagated root, and its limit, which lets a pause in."""

import threading
import time
from collections.abc import Callable
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.space import crossed, rearm
from bobpy.engines.dfs.tuning import AGE_PER_OVERTIME, FIRST_OVERTIME, PATIENCE, SHORT_PATIENCE
from bobpy.processes.supervisor import Sleeper

#: The native clock of a deterministic run, whose order of search it changes if it trips.
_STEADY_PATIENCE = 5.0
_NO_LIMIT = 1 << 62
#: A guess at the time between two calls, for runs that must not read the clock.
_SECONDS_PER_CALL = 5e-4


class Root(pywrapcp.PyDecisionBuilder):
    """OR-Tools posts and propagates every constraint at the start of a search, except of one nested in
    another. So a thread opens an outer search and sleeps inside it, and all later searches are nested.
    """

    def __init__(self, solver: Any, limit: Any) -> None:
        """Returns when the first propagation has ended. `limit` is asked during all propagation."""
        super().__init__()
        self.feasible = False
        self._reached, self._released, self._limit = threading.Event(), threading.Event(), limit
        self._thread = Sleeper(target=self._hold, args=(solver,), name="bobpy-root", daemon=True)
        self._thread.start()
        self._reached.wait()

    def close(self) -> None:
        self._released.set()
        self._thread.join()

    def _hold(self, solver: Any) -> None:
        try:
            solver.Solve(self, [self._limit])
        finally:
            self._reached.set()

    def Next(self, solver: Any) -> None:
        self.feasible = True
        self._reached.set()
        self._released.wait()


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
