"""Lets a worker be paused or stopped in the middle of a propagation that goes on and on.

Bounds can creep through wide domains for minutes, with no decision at which to poll. OR-Tools calls the limit
of its outermost search after every 10,000 propagator runs, and the watchdog is that limit. When it trips, the
propagation fails. That failure proves nothing, so whoever searches must look at `tripped` before concluding.
"""

import time
from collections.abc import Callable

#: Seconds without a decision before the link is polled; and the same once a propagation has been cut short.
_PATIENCE, _SHORT_PATIENCE = 0.5, 0.05
#: A propagation that is cut short starts again from nothing, so a long one could never end. Now and then one
#: may therefore ignore a pause: first for this many seconds, and each time for twice as long,
_FIRST_OVERTIME = 1.0
#: but only once the engine is this many times as old as the overtime is long.
_AGE_PER_OVERTIME = 4
#: A guess at the time between two calls, for runs that must not read the clock.
_SECONDS_PER_CALL = 5e-4


class Watchdog:
    def __init__(self, deterministic: bool) -> None:
        self.tripped = False
        #: When the present propagation was first seen. The search sets it to None at each decision.
        self.since: float | None = None
        self._clock = self._count if deterministic else time.monotonic
        self._calls, self._patience, self._overtime = 0, _PATIENCE, _FIRST_OVERTIME
        self._born = self._clock()
        self._error: BaseException | None = None
        self.watch(_never, _never)

    def watch(self, wants_pause: Callable[[], bool], wants_stop: Callable[[], bool]) -> None:
        self._wants_pause, self._wants_stop = wants_pause, wants_stop
        self.tripped, self.since = False, None

    def release(self) -> None:
        """Let go of the callbacks, which hold the solver, and raise what they raised."""
        self._wants_pause = self._wants_stop = _never
        error, self._error = self._error, None
        if error:
            raise error

    def __call__(self) -> bool:
        try:
            self.tripped = self.tripped or self._must_trip()
        except BaseException as error:  # An exception that reached the solver would leave it unusable.
            self._error, self.tripped = error, True
        return self.tripped

    def _count(self) -> float:
        return self._calls * _SECONDS_PER_CALL

    def _must_trip(self) -> bool:
        self._calls += 1
        now = self._clock()
        self.since = now if self.since is None else self.since
        if now - self.since < self._patience or not self._wants_pause():
            return False
        if now - self.since >= self._overtime:
            self._overtime *= 2
        elif self.since - self._born >= _AGE_PER_OVERTIME * self._overtime and not self._wants_stop():
            return False
        self._patience = _SHORT_PATIENCE
        return True


def _never() -> bool:
    return False
