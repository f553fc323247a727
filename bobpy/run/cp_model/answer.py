"""What one solve of a `CpModel` has found and proved so far, whoever found it, and its response."""

import contextlib
import time
from collections.abc import Callable, Sequence
from math import inf
from typing import Any, NamedTuple

from ortools.sat.python import cp_model_helper as sat

from bobpy.formats.cpsat.objective import WrittenObjective
from bobpy.run.cp_model.parameters import SolverSettings


class Listeners(NamedTuple):
    """The user's callbacks."""

    solution: Callable[[Any], None] | None
    bound: Callable[[float], None] | None
    log: Callable[[str], None] | None


class Response(NamedTuple):
    """CP-SAT's response as plain data, which the other ranks of an MPI job get too."""

    fields: dict[str, Any]
    solution: Sequence[int] = ()
    #: The rest of it, in text form.
    text: str = ""

    def native(self, started: float) -> Any:
        response = sat.CpSolverResponse()
        if self.text:
            response.parse_text_format(self.text)
        for name, value in self.fields.items():
            setattr(response, name, getattr(sat.CpSolverStatus, value) if name == "status" else value)
        response.solution.extend(self.solution)
        response.wall_time = response.user_time = time.monotonic() - started
        return response


class Answer:
    """Sums are those of the `WrittenObjective`, so less is better. Every solution has been checked."""

    def __init__(
        self, settings: SolverSettings, listeners: Listeners, has_objective: bool, started: float
    ) -> None:
        self.settings, self.has_objective, self.started = settings, has_objective, started
        self.lists = settings.parameters.enumerate_all_solutions and not has_objective
        self._listeners = listeners
        #: It is known once the model has been read.
        self.objective: WrittenObjective | None = None
        self.solution: Sequence[int] | None = None
        self.total = inf
        self.count = 0
        #: The lowest possible sum, by who says so.
        self.bounds: dict[str, float] = {}
        #: Otherwise they come as floats that may be a little high, and prove nothing.
        self.has_exact_bounds = False
        #: CP-SAT has reached the gap limit.
        self.is_near_enough = False
        #: Who has ended the search with a proof.
        self.prover: str | None = None
        #: CP-SAT's latest counters, and its own response once it has ended.
        self.details: dict[str, Any] = {}
        self.text = ""
        #: The listed solutions, while more than one search may bring them.
        self.seen: set[tuple[int, ...]] = set()
        self.remembers = False
        self.stopped = False
        self.notes = list(settings.notes)
        self._own_details: dict[str, Any] = {}
        self._log: list[str] = []
        self._told_bound = -inf

    @property
    def bound(self) -> float:
        if self.prover and self.solution is not None:
            return self.total
        return min(max(self.bounds.values(), default=-inf), self.total)

    @property
    def objective_value(self) -> float:
        assert self.objective is not None
        return self.objective.value(self.total)

    @property
    def is_proved(self) -> bool:
        """Whether CP-SAT would say OPTIMAL or INFEASIBLE."""
        if self.prover or self.is_near_enough:
            return True
        if self.solution is None or self.objective is None:
            return self.solution is not None and not self.lists
        if max(self.bounds.values(), default=-inf) > self.total or self.bound == -inf:
            return False
        if self.bound == self.total:
            return self.has_exact_bounds
        return self.settings.allows_gap(self.objective_value, self.objective.value(self.bound))

    @property
    def wants_any_solution(self) -> bool:
        """Whether the user gains by a first solution before the time limit is near."""
        return bool(
            self._listeners.solution or self.settings.options.solution_limit or not self.has_objective
        )

    @property
    def has_had_enough(self) -> bool:
        """Whether the user wants no further solution."""
        return self.count > 0 and (self.stopped or bool(self.settings.options.solution_limit))

    @property
    def is_over(self) -> bool:
        options = self.settings.options
        if self.stopped or self.has_had_enough or self.is_proved:
            return True
        if options.gap is None or self.objective is None or self.solution is None:
            return False
        return options.gap.allows(self.objective_value, self.objective.value(self.bound))

    def take(self, values: Sequence[int], details: dict[str, Any]) -> bool:
        """Pass on a solution if it is news, and say whether it was. `details` are fields of its response."""
        if self.lists:
            if (row := tuple(values)) in self.seen:
                return False
            if self.remembers:
                self.seen.add(row)
        elif self.objective:
            if (total := self.objective.total(values)) >= self.total:
                return False
            self.total = total
        elif self.solution is not None:
            return False
        self.solution, self._own_details = values, details
        self.count += 1
        if self._listeners.solution:
            self._listeners.solution(
                self._response("FEASIBLE", {**self.details, **details}).native(self.started)
            )
        return True

    def tell_bound(self) -> None:
        if self.objective and self._listeners.bound and (bound := self.bound) > self._told_bound:
            self._told_bound = bound
            self._listeners.bound(self.objective.value(bound))

    def log(self, text: str) -> None:
        given = self.settings.parameters
        if not given.log_search_progress:
            return
        if given.log_to_stdout:
            with contextlib.suppress(ValueError, OSError):  # The caller has closed it.
                print(text, flush=True)
        if given.log_to_response:
            self._log.append(f"{text}\n")
        if self._listeners.log:
            self._listeners.log(text)

    def response(self) -> Response:
        found = self.solution is not None
        status = (
            ("OPTIMAL" if found else "INFEASIBLE") if self.is_proved else "FEASIBLE" if found else "UNKNOWN"
        )
        # CP-SAT's own response has its final counters.
        fields = {**({} if self.text else self.details), "solve_log": "".join(self._log)}
        fields |= {k: v for k, v in self._own_details.items() if k in ("objective_value", "solution_info")}
        if self.prover not in (None, "cpsat"):
            fields["solution_info"] = self.prover
        return self._response(status, fields)._replace(text=self.text)

    def _response(self, status: str, fields: dict[str, Any]) -> Response:
        fields["status"] = status
        if (objective := self.objective) and status != "INFEASIBLE":
            if self.solution is not None and "objective_value" not in self._own_details:
                fields["objective_value"] = objective.value(self.total)
            if (bound := self.bound) > -inf:
                is_met = bound == self.total
                fields["best_objective_bound"] = (
                    fields["objective_value"] if is_met else objective.value(bound)
                )
                if not objective.is_float:
                    fields["inner_objective_lower_bound"] = round(bound)
        return Response(fields, self.solution or ())
