"""What the modules of `bobpy.model.globals` post their constraints with in the tree engine.

Once the problem's variables are fixed, propagation must fix every variable and interval that they make.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from bobpy.engines.dfs.boxes import FixedBoxesApart
from bobpy.engines.dfs.space import Expression, Space
from bobpy.model.domain import Domain
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Constraint

Ints = Sequence[int]


def is_native(constraint: Constraint, domains: Sequence[Domain]) -> bool:
    """Whether the global is posted as it is. The others are decomposed."""
    native = GLOBALS[constraint.name].tree
    return native is not None and native.accepts(domains, *constraint.args)


class Poster:
    """Gives pywrapcp's solver, and its variables for those of the flat model."""

    def __init__(self, space: Space) -> None:
        self.space, self.solver, self.domains = space, space.solver, space.domains
        self.variable, self.total, self.add = space.variable, space.total, space.solver.Add

    def post(self, constraint: Constraint) -> None:
        native = GLOBALS[constraint.name].tree
        assert native is not None
        native.post(self, *constraint.args)

    def keep_fixed_boxes_apart(self, columns: Sequence[Sequence[Expression]]) -> None:
        self.add(FixedBoxesApart(self.solver, columns))

    def interval(self, start: int, duration: int) -> Any:
        """An interval whose length is the duration, or 1 when that is 0."""
        times, lengths = self.domains[start], self.domains[duration]
        shortest, longest = max(lengths.min, 1), lengths.max
        if shortest == longest:
            return self.solver.FixedDurationIntervalVar(self.variable(start), longest, "")
        interval = self.solver.IntervalVar(
            times.min, times.max, shortest, longest, times.min + shortest, times.max + longest, False, ""
        )
        self.add(interval.StartExpr() == self.variable(start))
        self.add(interval.DurationExpr() == self.solver.Max(self.variable(duration), 1))
        return interval

    def places(self, variables: Ints, first: int, count: int) -> list[Any]:
        """Views that count from 0, as pywrapcp does, and stay within an array of `count` entries."""
        for v in variables:
            if not first <= self.domains[v].min <= self.domains[v].max < first + count:
                self.add(self.solver.BetweenCt(self.variable(v), first, first + count - 1))
        return [(self.variable(v) - first).Var() for v in variables]

    def array(self, variables: Iterable[int]) -> list[Any]:
        return [self.variable(v) for v in variables]

    def false(self) -> Any:
        return self.solver.FalseConstraint()
