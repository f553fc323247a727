"""One solve of a `CpModel`, on the rank that leads it."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from bobpy.api.cp_solver.responses import fields_of
from bobpy.api.options import Options
from bobpy.api.problem_instance import ProblemInstance
from bobpy.api.result import Result
from bobpy.api.session import Session
from bobpy.search.engine import Task

#: A tree lists plentiful solutions far faster than CP-SAT does, but may never find rare ones. So CP-SAT takes
#: a listing over if the tree has found nothing for this many seconds and for half of its time,
_PATIENCE = 1.0
#: unless it had found more than these, which would have to be remembered and found again.
_FEW = 20_000


class CpModelSearch:
    """Runs the session behind one call of `CpSolver.solve`, and gives the fields of its response."""

    def __init__(self, instance: ProblemInstance, task: Task, options: Options, started: float) -> None:
        self._instance, self._task, self._options, self._started = instance, task, options, started
        self._session: Session | None = None
        self._stopped = self._stalled = False
        self._seen: set[tuple[int, ...]] = set()
        self._found_at = self._began = time.monotonic()
        self._solution: Sequence[int] = ()
        #: Solutions were found that a stopped listing did not pass on.
        self._withheld = False
        flat, model = instance.flat, instance.problem.cpsat
        assert model is not None
        columns = {variable: column for column, variable in enumerate(flat.shown)}
        images: Any = flat.images[: model.variable_count]
        self._sources = [(columns.get(image), flat.domains[image].min) for image in images]
        plain = options.has_default_portfolio and not (options.checkpoint or options.resume or options.trace)
        self._may_change = (
            task == "enumerate" and plain and not (options.deterministic or options.solution_limit)
        )

    def stop(self) -> None:
        self._stopped = True
        if self._session:
            self._session.stop()

    def wants_cpsat(self) -> bool:
        """After `run`: whether to run again, in which case CP-SAT lists the rest."""
        if (
            not (self._may_change and self._stalled)
            or self._stopped
            or self.result().status in ("complete", "unsatisfiable")
        ):
            return False
        self._options, self._may_change = replace(self._options, strategies="cpsat"), False
        return True

    def run(self, show: Callable[[dict[str, Any]], None] | None, notes: Sequence[str]) -> None:
        options = replace(self._options, progress=self._watch) if self._may_change else self._options
        session = self._session = Session(self._instance, self._task, options, self._started)
        session.first_notes += notes
        if self._stopped:
            session.stop()
        for row in self._new_rows(session):
            self._take(row)
            if show:
                show(self.fields(final=False))
        if not self._solution and session.has_row():  # An earlier run listed them all.
            self._take(session.last_row())

    def result(self) -> Result:
        assert self._session is not None
        return self._session.result()

    def fields(self, final: bool = True) -> dict[str, Any]:
        """Of the response for the latest solution that was passed on."""
        assert self._session is not None
        result, problem = self._session.result(with_solution=False), self._instance.problem
        if self._solution and (not final or result.status == "unknown" or self._withheld):
            result = replace(result, status="satisfied")
        elif self._sources and not self._solution and result.count:  # Stopped before it had one to show.
            result = replace(result, status="unknown")
        fields = fields_of(result, self._solution, final and self._task == "decide")
        if self._task == "optimise":
            model, flat, sign = problem.cpsat, self._instance.flat, -1 if problem.goal == "maximize" else 1
            assert model is not None
            if self._solution:
                cost = sum(w * self._solution[v] for w, v in zip(model.cost_weights, model.cost_variables))
                fields["objective_value"] = problem.objective_as_written(sign * cost)
            if result.bound is None and flat.cost is not None:
                fields["best_objective_bound"] = self._instance.objective(flat.domains[flat.cost].min)
        return fields

    def _take(self, row: Any) -> None:
        self._solution = [value if column is None else row[column] for column, value in self._sources]

    def _new_rows(self, session: Session) -> Iterator[Any]:
        with contextlib.closing(session.batches()) as batches:
            for rows in batches:
                for row in rows:
                    if self._stopped and self._task == "enumerate":
                        self._withheld = True
                        return
                    if session.unread:
                        session.unread.popleft()
                    if row not in self._seen:
                        if self._may_change and len(self._seen) <= _FEW:
                            self._seen.add(row)
                        yield row
                self._found_at = time.monotonic()

    def _watch(self, result: Result) -> bool:
        now = time.monotonic()
        if self._options.progress and self._options.progress(result) is True:
            self.stop()
        self._stalled |= result.count <= _FEW and now - self._found_at > max(
            _PATIENCE, self._found_at - self._began
        )
        return self._stalled
