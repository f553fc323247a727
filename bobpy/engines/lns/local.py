"""The moves as tactics of the adaptive search."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from bobpy.engines.lns.bandit import Tactic
from bobpy.engines.lns.moves import MOVES, Move
from bobpy.engines.lns.tuning import (
    COLD,
    DESCENT_PROMISE,
    DESCENT_SIZES,
    DESCENT_STEPS,
    DESCENTS,
    FIRST_COOLING,
    HOT,
    LONGER,
)
from bobpy.engines.lns.walking import Walking, slack_at

#: The moves that change little at a step, and so are worth annealing.
_ANNEALED = ("gibbs", "exchange")
#: Annealing needs many steps in a row, which only a compiled walker takes quickly.
_ANNEALING_PROMISE = {"opencl": 4.0, "numpy": 0.3}


def move_tactics(walking: Walking) -> list[Tactic]:
    promise = _ANNEALING_PROMISE[walking.context.settings.evaluator]
    tactics: list[Tactic] = [Annealing(walking, MOVES[name], promise) for name in _ANNEALED]
    return tactics + [Descent(walking, move, DESCENT_PROMISE) for move in MOVES.values()]


class _Walk(Tactic):
    """A turn is one slice of a walk, which goes on at the next turn."""

    def __init__(self, walking: Walking, move: Move, promise: float) -> None:
        super().__init__(promise)
        self.walking, self.move = walking, move
        self._slices = self._walk_for_ever()

    def play(self) -> Iterator[None]:
        yield next(self._slices)

    @abstractmethod
    def _walk_for_ever(self) -> Iterator[None]: ...


class Descent(_Walk):
    """Walks that never climb, in many small neighbourhoods of the current solution."""

    def _walk_for_ever(self) -> Iterator[None]:
        walking, context = self.walking, self.walking.context
        least, most = DESCENT_STEPS
        while True:
            count = min(len(walking.sizes), context.random.choice(DESCENT_SIZES))
            neighbourhoods = walking.random_slots(max(DESCENTS, walking.width), count)
            sizes = walking.sizes[neighbourhoods].max(axis=0).tolist()
            while len(sizes) > 1 and self.move.steps(sizes, 1) > most:
                sizes.pop()
            base = walking.decisions(context.solution.values)
            walks = walking.walks(self.move, base, neighbourhoods[:, : len(sizes)], 1)
            walks.below = context.cost
            for _ in walking.run(walks, min(max(self.move.steps(sizes, 1), least), most)):
                yield
                if context.cost < walks.below:  # Another tactic has overtaken these walks.
                    break


class Annealing(_Walk):
    """A long walk over all the decisions, from the current solution, that climbs less and less.

    It steers the temperature by the share of uphill candidates taken, so the scale of the cost is no matter.
    """

    def _walk_for_ever(self) -> Iterator[None]:
        walking, context, full_promise = self.walking, self.walking.context, self.promise
        length, temperature, step = float(FIRST_COOLING), 1.0, 0
        while True:
            base = walking.decisions(context.solution.values)
            hot = HOT[0] * (HOT[1] / HOT[0]) ** context.random.random()
            for share in np.geomspace(hot, COLD, round(length)):
                walks = walking.walks(self.move, base, np.arange(len(base))[None], walking.width)
                walks.below, walks.slack = context.cost, slack_at(temperature)
                outcome, step = walking.advance(walks, step)
                base = walks.held[np.lexsort((outcome.costs, outcome.violations))[0]]
                if outcome.uphill:
                    error = (share * outcome.uphill + 1) / (outcome.climbed + 1)
                    temperature = max(0.01, temperature * min(2.0, max(0.6, error**0.2)))
                # Where the constraints allow no candidate that raises the cost, the walk is stuck.
                self.promise += ((full_promise if outcome.uphill else DESCENT_PROMISE) - self.promise) / 3
                yield
            length *= LONGER
