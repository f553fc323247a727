"""Finds a minimal set of the user's constraints that conflict.

Like findMUS it narrows whole constraints down first, and their instances next. It leaves out halves, quarters
and so on, as QuickXplain does, so that a conflict of k among n takes about k log n solves.
"""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, Literal

from bobpy.engines import preload
from bobpy.engines.solo import complete
from bobpy.errors import InputError
from bobpy.model.problem import Problem
from bobpy.model.statements import ProblemStatements, Statement, Statements
from bobpy.processes.supervisor import may_fork
from bobpy.run.options import Options
from bobpy.run.portfolio import BUILT_IN
from bobpy.run.preparation import problem_of, run_until
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.search.engine import Job
from bobpy.selection.isolation import each_in_a_process
from bobpy.selection.sources import Source

#: The tree engine has so many seconds for a subset, before workers are started for it.
_GLANCE_SECONDS = 0.02
#: A subset has at first this many times what the whole problem took, and at least so many seconds. One that
#: stays open is tried again after the others, for so many times as long.
_BUDGET_FACTOR, _LEAST_BUDGET, _BUDGET_GROWTH = 2, 2.0, 4

Verdict = Literal["satisfiable", "unsatisfiable", "unknown"]
_VERDICTS: dict[str, Verdict] = {"satisfied": "satisfiable", "unsatisfiable": "unsatisfiable"}
#: Statements that stay or go together.
Unit = Sequence[int]


@dataclass(frozen=True)
class Explanation:
    """Why a problem has no solution. Printed, it is the text of `bobpy explain`."""

    #: "unknown" means that the time ended before the problem was decided.
    status: Verdict
    #: They conflict, given the variables' declarations. Each has `name`, `position`, `text`, `file`, `line`,
    #: `indices` and `variables`.
    constraints: tuple[Statement, ...] = ()
    #: Whether it is proved that the rest has a solution without any one of them.
    minimal: bool = False

    def __str__(self) -> str:
        if self.status == "satisfiable":
            return "The problem has a solution, so there is no conflict."
        if self.status == "unknown":
            return "It is not known whether the problem has a solution."
        if not self.constraints:
            return "The declarations alone have no solution."
        count = len(self.constraints)
        if count == 1:
            heading = "This constraint cannot hold" + (
                ":" if self.minimal else ", or the declarations conflict:"
            )
        elif self.minimal:
            heading = f"These {count} constraints conflict. Without any one of them, the others can hold:"
        else:
            heading = (
                f"These {count} constraints conflict. The search was cut short, so they may not be minimal:"
            )
        return "\n  ".join([heading, *map(str, self.constraints)])


class Explainer:
    """`explanation` is true at every moment, so `run` may be interrupted."""

    def __init__(self, given: Any, options: Options) -> None:
        self._given, self._cores = given, options.workers
        self._deadline = time.monotonic() + (inf if options.time_limit is None else options.time_limit)
        self._status: Verdict = "unknown"
        self._conflict: list[int] = []
        self._is_minimal = False

    def explanation(self) -> Explanation:
        constraints = tuple(self._statements[number] for number in sorted(self._conflict))
        return Explanation(self._status, constraints, self._is_minimal)

    def run(self) -> None:
        whole = self._in_time(self._load)
        began = time.monotonic()
        status = "unknown" if whole is None else self._decide(whole, inf, self._cores)
        budget = max(_LEAST_BUDGET, _BUDGET_FACTOR * (time.monotonic() - began))
        if status != "unsatisfiable":
            self._status = status
        elif (groups := self._in_time(lambda: self._statements.groups)) is not None:
            self._conflict, self._status = [number for group in groups for number in group], status
            is_minimal = self._narrow(groups, budget)
            conflict = set(self._conflict)
            if any(len(group) > 1 and group[0] in conflict for group in groups):
                self._in_time(lambda: self._statements.focus_on(conflict))
                is_minimal = self._narrow([[number] for number in self._conflict], budget)
            self._is_minimal = is_minimal

    def _load(self) -> Problem:
        problem = problem_of(self._given)
        self._statements = statements_of(problem)
        return replace(problem, goal="satisfy", objective=None)

    def _in_time(self, work: Callable[[], Any]) -> Any:
        return (
            work() if self._deadline == inf else run_until(work, lambda: time.monotonic() >= self._deadline)
        )

    def _narrow(self, units: Sequence[Unit], budget: float) -> bool:
        """Leave out of the conflict all the units that it can. Returns whether each of the rest is needed."""
        # Runs of units to try leaving out, each with its budget. Those that the others need are not in it.
        pending = deque((half, budget) for half in _halves(units))
        is_sure = True
        while pending and time.monotonic() < self._deadline:
            trials = [pending.popleft() for _ in range(min(len(pending), self._cores if may_fork() else 1))]
            rests = [set(self._conflict).difference(*run) for run, _ in trials]
            has_shrunk = False
            for at, (verdict, is_final) in self._verdicts(rests, [seconds for _, seconds in trials]):
                run, seconds = trials[at]
                if verdict == "unsatisfiable" and has_shrunk:  # That was with what has now gone.
                    pending.appendleft(trials[at])
                elif verdict == "unsatisfiable":
                    self._conflict, has_shrunk = sorted(rests[at]), True
                elif len(run) > 1:
                    pending.extendleft((half, seconds) for half in reversed(_halves(run)))
                elif not is_final:
                    pending.append((run, _BUDGET_GROWTH * seconds))
                elif verdict == "unknown":
                    is_sure = False
        return is_sure and not pending

    def _verdicts(
        self, subsets: Sequence[set[int]], budgets: Sequence[float]
    ) -> Iterator[tuple[int, tuple[Verdict, bool]]]:
        """For each subset, its verdict and whether more time could not change that."""

        def judge(at: int) -> Iterator[tuple[Verdict, bool]]:
            began, problem = time.monotonic(), self._in_time(lambda: self._statements.keeping(subsets[at]))
            cores = max(1, self._cores // len(subsets))
            verdict = "unknown" if problem is None else self._decide(problem, budgets[at], cores)
            yield verdict, verdict != "unknown" or time.monotonic() < min(began + budgets[at], self._deadline)

        if len(subsets) == 1:
            yield 0, next(judge(0))
            return
        preload(Job(None, "decide", (BUILT_IN["model"],)))
        sources = [Source("a subset of the constraints")] * len(subsets)
        with contextlib.closing(each_in_a_process(sources, judge, len(subsets))) as outcomes:
            found = dict(outcomes)
        for at, outcome in sorted(found.items()):
            if isinstance(outcome, InputError):
                raise outcome
            yield at, outcome

    def _decide(self, problem: Problem, seconds: float, cores: int) -> Verdict:
        """Without bounds on its variables, a problem may stay unknown however much time it has."""
        if (instance := self._in_time(lambda: ProblemInstance(replace(problem, minizinc=None)))) is None:
            return "unknown"
        with contextlib.suppress(TimeoutError):
            if (solution := complete(instance.flat, {}, _GLANCE_SECONDS)) is None:
                return "unknown" if instance.caveat(None, "decide") else "unsatisfiable"
            if instance.fault_in(solution) is None:
                return "satisfiable"
        left = max(0.0, min(seconds, self._deadline - time.monotonic()))
        session = Session(instance, "decide", Options(cores=cores, time_limit=None if left == inf else left))
        for _ in session.batches():
            pass
        return _VERDICTS.get(session.result(with_solution=False).status, "unknown")


def statements_of(problem: Problem) -> Statements:
    if problem.minizinc is None:
        return ProblemStatements(problem)
    from bobpy.formats.minizinc.statements import ModelStatements

    return ModelStatements(problem.minizinc.sources)


def _halves(units: Sequence[Unit]) -> list[Sequence[Unit]]:
    return [half for half in (units[: len(units) // 2], units[len(units) // 2 :]) if half]
