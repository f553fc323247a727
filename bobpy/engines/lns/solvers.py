"""The two complete solvers that repair a neighbourhood, each within a budget that grows while it fails."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from bobpy.engines.lns.context import Context
from bobpy.engines.lns.tuning import (
    FIRST_FAILURES,
    FIRST_WORK,
    MORE_FAILURES,
    MORE_WORK,
    TREE_SECONDS,
    TREE_TURN_SECONDS,
)
from bobpy.search.engine import NoteKind, Place, Solution, StrategyError
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy

if TYPE_CHECKING:
    from bobpy.engines.cpsat.local import LocalSolver
    from bobpy.engines.dfs.engine import DfsEngine

MODEL, RANDOM, _TIGHT, _LOW = range(4)
_STRATEGIES = (
    Strategy("model"),
    Strategy("random", options={"variable": "random_order", "value": "indomain_random"}),
    Strategy("tight", options={"variable": "first_fail", "value": "indomain_random"}),
    Strategy("low", options={"variable": "random_order", "value": "indomain_min"}),
)
#: Rough costs for each constraint, for estimates of effort that do not read the clock.
_SECONDS_PER_FAILURE, _SECONDS_PER_TREE_CALL, _SECONDS_PER_CPSAT_CALL = 4e-8, 1e-6, 1e-5
#: Presolving is most of the time of a small repair.
_LIGHT_PRESOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}


class Solver(Protocol):
    """Looks for a better solution with some variables fixed."""

    def improve(self, fixed: Mapping[int, int], sideways: bool) -> Generator[None, None, bool | None]:
        """Offer the context better solutions with these values; if `sideways`, an equal one will do.

        Returns whether none better is left among them, or None if it was cut short.
        """


class TreeSolver:
    """Repairs with the depth-first engine, within a number of failures."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._size = len(context.flat.constraints) + len(context.flat.domains) // 4 + 300
        self._failures, self._seconds_per_failure = FIRST_FAILURES, self._size * _SECONDS_PER_FAILURE

    @cached_property
    def _engine(self) -> DfsEngine:
        from bobpy.engines.dfs.engine import DfsEngine

        context = self._context
        return DfsEngine(replace(context.job, strategies=_STRATEGIES, seed=context.random.getrandbits(30)))

    def improve(self, fixed: Mapping[int, int], sideways: bool) -> Generator[None, None, bool | None]:
        context, _ = self._context, self._engine  # Building the engine is no part of the turn.
        strategy = context.random.choice((RANDOM, _TIGHT) if sideways else (MODEL, MODEL, _TIGHT, _LOW))
        self._failures *= MORE_FAILURES
        # Each success in a row asks for twice the saving, or a wide objective would fall by ones.
        demand, successes = 0 if sideways else 1, 0
        deadline = context.now() + TREE_TURN_SECONDS
        while context.now() < deadline:
            affordable = max(3, int(min(self._failures, TREE_SECONDS / self._seconds_per_failure)))
            cost = context.cost
            solution, closed = self._first(fixed, cost - demand + 1, affordable, strategy)
            if solution is None and demand <= 1:
                return closed
            saving = 0 if solution is None else cost - int(solution.cost or 0)
            if solution is not None:
                context.offer(solution.values)
            if saving:
                successes, self._failures = successes + 1, max(FIRST_FAILURES, self._failures * 0.9)
            demand = 2 * saving if saving and successes > 1 else 1
            yield
        return None

    def sample(self, fixed: Mapping[int, int], failures: int) -> tuple[int, ...] | None:
        """A random solution with these values, of any cost."""
        solution, _ = self._first(fixed, None, failures, RANDOM)
        return None if solution is None else solution.values

    def approach(self, near: Mapping[int, int], failures: int) -> tuple[int, ...] | None:
        """A solution of any cost, with these values where it can have them. The earlier ones come first."""
        solution, _ = self._first({}, None, failures, MODEL, near)
        return None if solution is None else solution.values

    def explore(self, node: Node, seconds: float) -> Generator[None, None, Node | None]:
        """Search until there is a current solution or the time is up. Returns None if the node is closed."""
        context, engine = self._context, self._engine
        link = _InnerLink(context, context.now() + seconds, self._seconds_per_failure)
        left: Node | None = node
        while left is not None and not link.done:
            left = engine.explore(left, link)
            yield
        return left

    def close(self) -> None:
        if "_engine" in vars(self):
            self._engine.close()

    def _first(
        self,
        fixed: Mapping[int, int],
        below: int | None,
        failures: int,
        strategy: int,
        near: Mapping[int, int] | None = None,
    ) -> tuple[Solution | None, bool]:
        context, engine = self._context, self._engine
        began = context.now()
        solution, closed = engine.repair(fixed, below, failures, _STRATEGIES[strategy], context.poll, near)
        spent = failures if solution is None and not closed else 1
        if spent > 1 and not context.job.deterministic:
            self._seconds_per_failure += ((context.now() - began) / spent - self._seconds_per_failure) / 4
        context.poll(2 * spent, spent, self._size * (_SECONDS_PER_TREE_CALL + spent * _SECONDS_PER_FAILURE))
        return solution, closed


class _InnerLink:
    """Lets the tree engine look for a first solution. What it proves goes no further."""

    def __init__(self, context: Context, deadline: float, seconds_per_failure: float) -> None:
        self._context, self._deadline, self._seconds_per_failure = context, deadline, seconds_per_failure
        self.worker, self.threads, self.stopped = context.link.worker, 1, False
        self.place, self.bound, self.wants_branch = Place(), float("-inf"), False
        self.incumbent: Solution | None = None

    @property
    def done(self) -> bool:
        return self._context.current is not None or self._context.now() >= self._deadline

    def poll(self, nodes: int, failures: int, remaining: Callable[[], Node | None]) -> bool:
        return self._context.poll(nodes, failures, nodes / 2 * self._seconds_per_failure) or self.done

    def found(self, solution: Solution) -> None:
        self._context.offer(solution.values)

    def listed(self, count: int, rows: Sequence[Any], samples: Sequence[Solution]) -> None:
        raise AssertionError("lns does not enumerate")

    def proved(self, bound: float) -> None:
        pass

    def note(self, text: str, kind: NoteKind = "warning") -> None:
        self._context.link.note(text, kind)


class CpSatSolver:
    """Repairs with CP-SAT, within an amount of its deterministic time."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._work = FIRST_WORK
        #: CP-SAT refused the model, as it does some with very large numbers.
        self.refused = False
        self._solver: LocalSolver | None = None

    def improve(self, fixed: Mapping[int, int], sideways: bool) -> Generator[None, None, bool | None]:
        context = self._context
        gain, values = context.gain, context.solution.values
        hints = {} if sideways else {v: values[v] for v in context.flat.decisions if v not in fixed}
        closed = yield from self._solve(
            fixed, context.cost - (not sideways), hints, self._work, _LIGHT_PRESOLVE
        )
        if closed is not None:
            self._work = max(FIRST_WORK, self._work * (0.9 if context.gain > gain else MORE_WORK))
        yield
        return closed

    def first(self, work: float) -> Generator[None, None, bool | None]:
        """Look for any solution. Returns whether the search was complete."""
        return self._solve({}, None, self._context.flat.hints, work, {"stop_after_first_solution": True})

    def _solve(
        self,
        fixed: Mapping[int, int],
        at_most: int | None,
        hints: Mapping[int, int],
        work: float,
        parameters: Mapping[str, Any],
    ) -> Generator[None, None, bool | None]:
        from bobpy.engines.cpsat.local import LocalSolver, load_in_steps

        context, first = self._context, self._context.current is None
        try:
            if self._solver is None:
                self._solver = LocalSolver(context.flat, (yield from load_in_steps(context.flat)))
            outcome = self._solver.solve(
                fixed,
                cost_at_most=at_most,
                hints=hints,
                work=work,
                seed=context.random.getrandbits(30),
                parameters=parameters,
                interrupted=lambda: context.poll() or (first and context.current is not None),
            )
        except StrategyError as error:
            context.link.note(f"lns repairs without CP-SAT: {error}")
            self.refused = True
            return False
        interrupted = context.paused
        if outcome.values is not None:
            context.offer(outcome.values)
        effort = outcome.work + (len(context.flat.constraints) + 300) * _SECONDS_PER_CPSAT_CALL
        context.poll(outcome.branches, outcome.conflicts, effort)
        return None if interrupted and not outcome.complete else outcome.complete
