"""Makes the answer true of a float objective as it was written, where its weights had to be rounded.

The search proves an optimum of the rounded objective. That bounds the written one. If the two are further
apart than CP-SAT's tolerance, the model is narrowed to what lies between them and searched again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ortools.sat import cp_model_pb2

from bobpy.formats.cpsat import reader
from bobpy.formats.cpsat.objective import TOLERANCE, Rounding, narrow
from bobpy.model.derive import evaluate
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.result import Result
from bobpy.run.verification import verified
from bobpy.search.engine import Solution

_UNPROVED = "the objective's coefficients are too far apart to prove that this solution is the best"


class Refinement:
    """It belongs to a session on a CP-SAT model with a `Rounding`."""

    def __init__(self, instance: ProblemInstance, rounding: Rounding) -> None:
        self._instance, self._rounding, self._written = instance, rounding, rounding.written
        #: What the finer search has found, if that is better.
        self.best: Solution | None = None
        #: That search's session, once it has begun.
        self.finer: Any = None

    def batches(self, found: Solution, session_on: Callable[[ProblemInstance], Any]) -> Iterator[list[Any]]:
        """After a complete search, whose optimum was `found`."""
        instance, rounding, model = self._instance, self._rounding, self._instance.problem.cpsat
        assert model is not None and found.cost is not None
        if (total := self._total(found)) - (least := rounding.least_total(found.cost)) <= TOLERANCE:
            return
        message = cp_model_pb2.CpModelProto.FromString(model.message)
        narrow(message, self._written, instance.cpsat_values(found), least)
        finer = ProblemInstance(problem := reader.read(message, instance.source, is_narrowed=True))
        again = problem.cpsat and problem.cpsat.rounding
        if again and rounding.is_narrowed and 2 * again.error_span > rounding.error_span:
            return
        self.finer = session_on(finer)
        for rows in self.finer.batches():
            values = finer.cpsat_row(rows[-1])[: model.variable_count]
            if (better := self._written.total(values)) < total:
                solution = verified(instance.problem, instance.flat, list(evaluate(instance.problem, values)))
                assert isinstance(solution, Solution), solution
                self.best, total = solution, better
                yield [instance.row_of(solution)]

    def amended(self, result: Result, found: Solution | None, bound: float | None) -> Result:
        """The result in terms of the written objective. `bound` is on the rounded cost."""
        written, least = self._written, None if bound is None else self._rounding.least_total(bound)
        total = None if found is None else self._total(self.best or found)
        status, notes = result.status, result.notes
        if status == "optimal" and total is not None and least is not None:
            finer = self.finer and self.finer.result(with_solution=False)
            if total - least <= TOLERANCE or (finer and finer.status == "optimal"):
                least = total
            else:
                status, notes = "satisfied", notes + (finer.notes if finer else (_UNPROVED,))
        objective, limit = (None if end is None else written.value(end) for end in (total, least))
        return replace(result, status=status, objective=objective, bound=limit, notes=notes)

    def _total(self, solution: Solution) -> Fraction:
        return self._written.total(self._instance.cpsat_values(solution))
