"""Tells a caller how a search is going."""

from collections.abc import Callable
from dataclasses import dataclass

from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.messages import Event

#: Seconds between two calls: at most, and at least unless there is a better solution.
_LONGEST, _SHORTEST = 1.0, 0.1


@dataclass
class Progress:
    """An observer of the coordinator."""

    tell: Callable[[], None]
    _told: tuple[object, ...] = (None, float("-inf"), 0)
    _told_at: float = 0.0

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        state = scheduler.state
        news = state.incumbent, state.bound, state.solutions
        wait = (
            0
            if news[0] is not self._told[0] or scheduler.ending
            else _LONGEST
            if news == self._told
            else _SHORTEST
        )
        if now >= self._told_at + wait:
            self._told, self._told_at = news, now
            self.tell()

    def finish(self, scheduler: Scheduler, now: float) -> None:
        pass
