"""A search that gives each variable in turn a wanted value, or else the nearest that is left."""

from collections.abc import Mapping
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.space import Space


class Nearest(pywrapcp.PyDecisionBuilder):
    """A larger value comes before a smaller, so a task that no longer fits pushes the later ones along."""

    def __init__(self, space: Space, wanted: Mapping[int, int]) -> None:
        super().__init__()
        indices = [index for index in wanted if index not in space.left_out]
        self._pairs = list(zip(space.array(indices), map(wanted.__getitem__, indices)))
        self._settled = pywrapcp.RevInteger(0)

    def Next(self, solver: Any) -> Any:
        for at in range(self._settled.Value(), len(self._pairs)):
            variable, value = self._pairs[at]
            if not variable.Bound():
                self._settled.SetValue(solver, at)
                # Only the ends are tried, as a wide variable cannot have holes.
                if variable.Min() < value < variable.Max():
                    return solver.SplitVariableDomain(variable, value - 1, False)
                end = variable.Min() if value <= variable.Min() else variable.Max()
                return solver.AssignVariableValue(variable, end)
        return None
