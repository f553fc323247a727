"""Repair: fix the variables outside a neighbourhood, and let a complete solver choose the rest."""

from __future__ import annotations

from collections.abc import Iterator

from bobpy.engines.lns.bandit import Tactic
from bobpy.engines.lns.context import Context
from bobpy.engines.lns.neighbourhoods import SHAPES, Neighbourhoods
from bobpy.engines.lns.solvers import CpSatSolver, Solver
from bobpy.engines.lns.tuning import FIRST_SHARE, FIRST_STEP, LEAST_STEP, SIDEWAYS_CHANCE


class Optimal(Exception):
    """A repair that fixed nothing found that no better solution exists, so there is no more to do."""


class Repair(Tactic):
    """A neighbourhood that the solver closes grows, and one that it cannot close shrinks."""

    def __init__(
        self,
        context: Context,
        solver: Solver,
        neighbourhoods: Neighbourhoods,
        shape: str,
        percent: float | None,
        promise: float,
    ) -> None:
        """With `percent`, the share of the variables that is freed does not adapt."""
        super().__init__(promise)
        self.context, self.solver, self.neighbourhoods, self.shape = context, solver, neighbourhoods, shape
        self.kind = solver
        self.share = FIRST_SHARE if percent is None else percent / 100
        self._adapts, self._step = percent is None, FIRST_STEP

    def play(self) -> Iterator[None]:
        context, pool = self.context, self.neighbourhoods.pool
        values = context.solution.values
        # Rounded at random, so that a share means the same for few variables as for many.
        count = min(len(pool), int(self.share * len(pool) + context.random.random()))
        freed = SHAPES[self.shape](self.neighbourhoods, count, values)
        fixed = {variable: values[variable] for variable in pool if variable not in freed}
        sideways = context.random.random() < SIDEWAYS_CHANCE
        closed = yield from self.solver.improve(fixed, sideways)
        if closed and not fixed:
            raise Optimal
        self.retired = isinstance(self.solver, CpSatSolver) and self.solver.refused
        if self._adapts and closed is not None:
            share = self.share * (1 + self._step) ** (1 if closed else -1)
            self.share = min(1.0, max(share, 1 / (len(pool) + 1)))
            self._step = max(LEAST_STEP, self._step * 0.85)
