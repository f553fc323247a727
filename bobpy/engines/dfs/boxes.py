"""Mends OR-Tools' constraint on boxes that must not overlap.

After a failure it forgets the first box that moves, if another moves with it, and so accepts some overlaps.
"""

from collections.abc import Sequence

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.space import Expression, added_in_pairs


class FixedBoxesApart(pywrapcp.PyConstraint):
    """It calls Python only once every box is fixed, which is when the sum of all their variables is."""

    def __init__(self, solver: pywrapcp.Solver, columns: Sequence[Sequence[Expression]]) -> None:
        """`columns` has the x positions, the y positions, the widths and the heights."""
        super().__init__(solver)
        self._boxes = list(zip(*columns))
        # In an expanded sum, a position and a size that is a view of it would cancel.
        self._total = added_in_pairs([variable for column in columns for variable in column]).Var()

    def Post(self) -> None:
        self._total.WhenBound(self.DelayedInitialPropagateDemon())

    def InitialPropagate(self) -> None:
        if not self._total.Bound():
            return
        passed: list[tuple[int, int, int]] = []
        for x, y, width, height in sorted([variable.Min() for variable in box] for box in self._boxes):
            passed = [box for box in passed if box[0] > x]
            if any(bottom < y + height and y < top for _, bottom, top in passed):
                self.solver().Fail()
            passed.append((x + width, y, y + height))
