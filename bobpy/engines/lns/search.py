"""One copy of an `lns` strategy, from its first solution to its end, as a generator that yields often."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from itertools import count
from typing import TYPE_CHECKING

from bobpy.engines.lns.bandit import Bandit, Tactic
from bobpy.engines.lns.context import Context
from bobpy.engines.lns.evaluation.compiler import NATIVE
from bobpy.engines.lns.evaluation.program import Unevaluable
from bobpy.engines.lns.moves import MOVES
from bobpy.engines.lns.neighbourhoods import SHAPES, Neighbourhoods, pool_of
from bobpy.engines.lns.settings import relaxation
from bobpy.engines.lns.solvers import MODEL, RANDOM, CpSatSolver, Solver, TreeSolver
from bobpy.engines.lns.stale import mend
from bobpy.engines.lns.tuning import (
    FIRST_CPSAT_WORK,
    FIRST_SHARE,
    FIRST_STEP,
    FIRST_TREE_SECONDS,
    HEAD_START_SECONDS,
    LEAST_STEP,
    MOVES_LIMIT,
    PREPARATION_PROMISE,
    SIDEWAYS_CHANCE,
)
from bobpy.model.decompose import is_native
from bobpy.model.flat import Flat, scope
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Value
from bobpy.search.node import Node

if TYPE_CHECKING:
    from bobpy.engines.lns.walking import Walking


_START_FAILURES = 1000


class LnsSearch:
    """Finds a first solution, and then runs the adaptive search or the paper's."""

    def __init__(self, context: Context) -> None:
        self.context, self.settings = context, context.settings
        self.tree, self.cpsat = TreeSolver(context), CpSatSolver(context)
        self.relaxation = relaxation(context.flat.annotations)

    def run(self) -> Iterator[None]:
        """Ends when there is nothing more to do."""
        context = self.context
        if context.job.strategies[context.node.strategy].eager:
            yield from mend(context, self.tree)
        yield from self._find_first()
        if context.current is None or context.job.task != "optimise":
            return
        if self.settings.move in MOVES and (walking := (yield from _prepare(context))):
            from bobpy.engines.lns.paper import PaperSearch

            yield from PaperSearch(context, walking, self.tree).run()
        else:
            yield from self._adapt()

    def _find_first(self) -> Iterator[None]:
        context, flat = self.context, self.context.flat
        if context.current is None and self.relaxation and self.relaxation.start:
            written: list[Value | None] = [self.relaxation.start.get(v) for v in range(len(flat.images))]
            if values := self.tree.sample(flat.contract(written), _START_FAILURES):
                context.offer(values)
        node: Node | None = Node(MODEL)
        for doubling in count():
            seconds, work = FIRST_TREE_SECONDS * 2**doubling, FIRST_CPSAT_WORK * 2**doubling
            if context.current is not None or node is None:
                return
            node = yield from self.tree.explore(node, seconds)
            if node is None or context.current is not None:
                return
            if (yield from self.tree.explore(Node(RANDOM), seconds / 2)) is None:
                return
            usable = self.settings.repair in ("auto", "cpsat") and not self.cpsat.refused
            if usable and context.current is None and (yield from self.cpsat.first(work)):
                return
            yield

    def _adapt(self) -> Iterator[None]:
        context, bandit = self.context, Bandit()
        yield from self._add_repairs(bandit)
        if self.settings.move == "auto" and (not self.relaxation or self.settings.repair == "none"):
            wanted = self.settings.evaluator == "opencl"
            bandit.add(_Preparation(context, bandit), 0 if wanted else HEAD_START_SECONDS)
        while (tactic := bandit.choose()) and context.cost > context.flat.domains[context.flat.cost or 0].min:
            began, gain = context.now(), context.gain
            try:
                yield from tactic.play()
            except Optimal:
                return
            bandit.record(tactic, context.gain - gain, context.now() - began)
            yield

    def _add_repairs(self, bandit: Bandit) -> Iterator[None]:
        context, settings, flat = self.context, self.settings, self.context.flat
        if settings.repair == "none":
            return
        pool, shapes, percent = pool_of(flat), list(SHAPES), settings.percent
        if self.relaxation:
            images = [flat.images[variable] for variable in self.relaxation.variables]
            pool = list(dict.fromkeys(v for v in images if isinstance(v, int) and not flat.domains[v].fixed))
            shapes, percent = ["random"], percent or 100 - self.relaxation.percent_kept
        shapes = shapes if settings.shape == "auto" else [settings.shape]
        neighbourhoods = Neighbourhoods(flat, context.random, pool)
        if "connected" in shapes:
            yield from neighbourhoods.connect()
        for name, solver, delay in (("tree", self.tree, 0), ("cpsat", self.cpsat, HEAD_START_SECONDS)):
            for shape in shapes if settings.repair in ("auto", name) else ():
                bandit.add(Repair(context, solver, neighbourhoods, shape, percent, 0.5), delay)


class _Preparation(Tactic):
    """Makes the evaluator a little at a time, between repairs, and then adds the moves to the bandit."""

    def __init__(self, context: Context, bandit: Bandit) -> None:
        super().__init__(promise=PREPARATION_PROMISE)
        self._context, self._bandit = context, bandit
        self._steps = self._prepare()

    def play(self) -> Iterator[None]:
        next(self._steps, None)
        yield

    def _prepare(self) -> Iterator[None]:
        context = self._context
        if context.settings.repair != "none" and _terms(context.flat) > MOVES_LIMIT:
            context.link.note("lns uses only repair: the model is too large for its moves", "remark")
        elif walking := (yield from _prepare(context)):
            from bobpy.engines.lns.local import move_tactics

            for tactic in move_tactics(walking):
                self._bandit.add(tactic)
        self.retired = True


def _prepare(context: Context) -> Generator[None, None, Walking | None]:
    from bobpy.engines.lns.walking import prepare

    try:
        return (yield from prepare(context))
    except Unevaluable as reason:
        repairs = context.settings.repair != "none"
        instead = "uses only repair" if repairs else "has nothing to do"
        context.link.note(
            f"lns {instead}, as its moves cannot evaluate this model: {reason}",
            "remark" if repairs else "warning",
        )
        return None


def _terms(flat: Flat) -> int:
    """A guess at the size of the program. A global that is decomposed may have a term for each pair."""
    total = 0
    for constraint in flat.constraints:
        size = sum(1 for _ in scope(constraint))
        total += (
            size**2
            if constraint.name in GLOBALS and not is_native(constraint, flat.domains, NATIVE)
            else size
        )
    return total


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
