"""The paper's search: t neighbourhoods with m starting points each, for h steps and s restarts."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from bobpy.engines.lns.context import Context
from bobpy.engines.lns.evaluation.walks import Integers, Walks
from bobpy.engines.lns.moves import MOVES
from bobpy.engines.lns.solvers import TreeSolver
from bobpy.engines.lns.walking import Walking, slack_at

_DEFAULT_PERCENT = 50
#: Complete exploration frees fewer variables than asked if they have more combinations than this.
COMBINATION_LIMIT = 1 << 24
#: Neighbourhoods are run in groups of about this many cells in all, which bounds memory and delay.
_CELLS_AT_ONCE = 1 << 20
#: The failures that the search for one starting point by propagation may meet.
_START_FAILURES = 20


class PaperSearch:
    """Improves a solution by one named move, with no repair."""

    def __init__(self, context: Context, walking: Walking, tree: TreeSolver) -> None:
        self.context, self.walking, self.tree = context, walking, tree
        self.settings = context.settings
        self.move = MOVES[self.settings.move]
        self.freed = max(1, round(len(walking.sizes) * (self.settings.percent or _DEFAULT_PERCENT) / 100))

    def run(self) -> Iterator[None]:
        context, restarts = self.context, self.settings.restarts
        initial = context.solution
        for _ in count() if restarts is None else range(restarts + 1):
            base, cost = self.walking.decisions(initial.values), int(initial.cost or 0)
            expected = context.cost + context.gain
            for _ in range(self.settings.steps):
                base, cost = yield from self._improve(base, cost)
                if context.cost + context.gain < expected:  # Someone else did better: go on from there.
                    initial, expected = context.solution, context.cost + context.gain
                    base, cost = self.walking.decisions(initial.values), context.cost

    def _improve(self, base: Integers, cost: int) -> Generator[None, None, tuple[Integers, int]]:
        """One improving step. Returns the best solution of all its walks, or the one that it was given."""
        walking, settings, best = self.walking, self.settings, base
        walkers = max(walking.width, _CELLS_AT_ONCE // len(walking.program.cells))
        group = max(1, walkers // settings.starts)
        for first in range(0, settings.neighbourhoods, group):
            neighbourhoods = walking.random_slots(min(group, settings.neighbourhoods - first), self.freed)
            if self.move.nature == "enumerates":
                neighbourhoods = self._trimmed(neighbourhoods)
            sizes = walking.sizes[neighbourhoods].tolist()
            steps = max(self.move.steps(row, settings.starts) for row in sizes)
            team = walking.walks(self.move, base, neighbourhoods, settings.starts)
            team.below = cost
            if self.move.nature != "enumerates":
                steps *= settings.repeats
                yield from self._scatter(team)
            if self.move.climbs:
                team.slack = slack_at(self._temperature(cost))
            for start in range(0, len(team.slots), walkers):
                part = team.part(slice(start, start + walkers))
                found = yield from walking.run(part, steps)
                if found is not None:
                    best, cost, team.below = found, part.below, part.below
        return best, cost

    def _temperature(self, cost: int) -> float:
        """A loss is taken with a chance that depends on its ratio to the cost, as in the paper. The scale,
        up to one variable's share of the cost, is drawn afresh so that no one scale has to suit the model."""
        return (abs(cost) + 1) / len(self.walking.sizes) * 10 ** self.context.random.uniform(-3, 0)

    def _trimmed(self, neighbourhoods: Integers) -> Integers:
        bits = np.log2(self.walking.sizes[neighbourhoods]).cumsum(axis=1).max(axis=0)
        kept = max(1, int((bits <= np.log2(COMBINATION_LIMIT)).sum()))
        if kept < self.freed:
            limit = f"{COMBINATION_LIMIT:,} combinations"
            self.context.link.note(f"lns frees fewer variables than asked, to explore at most {limit}")
        return neighbourhoods[:, :kept]

    def _scatter(self, walks: Walks) -> Iterator[None]:
        """Choose the starting points. Of several, the first stays at the current solution."""
        movers = np.flatnonzero((walks.ranks > 0) | (walks.team == 1))
        if self.settings.start_by == "propagation":
            for walker in movers.tolist():
                yield from self._propagate(walks, walker)
        elif self.settings.start_by == "random" and self.move.nature == "permutes":
            walks.held[movers] = self.walking.random.permuted(walks.held[movers], axis=1)
        elif self.settings.start_by == "random":
            walks.held[movers] = self.walking.random_values(walks.slots[movers])

    def _propagate(self, walks: Walks, walker: int) -> Iterator[None]:
        decisions = self.walking.program.decisions
        fixed = dict(zip(decisions, walks.base.tolist()))
        freed = [decisions[slot] for slot in walks.slots[walker]]
        for variable in freed:
            del fixed[variable]
        if (values := self.tree.sample(fixed, _START_FAILURES)) is not None:
            walks.held[walker] = [values[variable] for variable in freed]
        yield
