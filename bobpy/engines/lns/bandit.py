"""Shares time among tactics, in favour of those that have lately lowered the cost fastest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import exp

from bobpy.engines.lns.tuning import DOUBT_SECONDS, FAVOUR, MEMORY_SECONDS, MEMORY_SHARE


class Tactic(ABC):
    """One way to improve a solution, a move or a repair, that competes with the others for time."""

    def __init__(self, promise: float = 1.0) -> None:
        #: Its share of the time while nothing pays.
        self.promise = promise
        self.retired = False
        #: Tactics of one kind are expected to take as long as the last of them did.
        self.kind: object = self

    @abstractmethod
    def play(self) -> Iterator[None]:
        """Make one short attempt at a better solution."""


class Bandit:
    """Fair queueing: a turn goes to the tactic that will have used the least time for its weight after it."""

    def __init__(self) -> None:
        self._debts: dict[Tactic, float] = {}
        self._rewards: dict[Tactic, float] = {}
        self._seconds: dict[Tactic, float] = {}
        self._turns: dict[object, float] = {}
        self._elapsed = self._usual_gain = 0.0

    def add(self, tactic: Tactic, delay: float = 0.0) -> None:
        """`delay` is the time that each other tactic may use before this one's first turn."""
        self._debts[tactic] = min(self._debts.values(), default=0.0) + delay
        self._rewards[tactic] = self._seconds[tactic] = 0.0

    def choose(self) -> Tactic | None:
        self._debts = {tactic: debt for tactic, debt in self._debts.items() if not tactic.retired}
        weights, turns = self._weights(), self._turns
        return min(weights, key=lambda t: self._debts[t] + turns.get(t.kind, 0.0) / weights[t], default=None)

    def record(self, tactic: Tactic, gain: float, seconds: float) -> None:
        self._elapsed += seconds
        fade = exp(-seconds / max(MEMORY_SECONDS, self._elapsed * MEMORY_SHARE))
        for each in self._debts:
            self._rewards[each] *= fade
            self._seconds[each] *= fade
        self._seconds[tactic] += seconds
        if gain:  # Gains shrink by orders of magnitude during a run, so each is set against the recent ones.
            self._usual_gain += (gain - self._usual_gain) / 4 if self._usual_gain else gain
            self._rewards[tactic] += gain / self._usual_gain
        self._debts[tactic] += seconds / self._weights()[tactic]
        self._turns[tactic.kind] = seconds

    def _weights(self) -> dict[Tactic, float]:
        rewards = self._rewards
        rates = {each: rewards[each] / (self._seconds[each] + DOUBT_SECONDS) for each in self._debts}
        best = max(rates.values(), default=0.0) or 1.0
        return {each: each.promise + FAVOUR * min(1.0, rewards[each]) * rates[each] / best for each in rates}
