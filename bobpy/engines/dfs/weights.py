"""The variable rule `dom_w_deg`, which learns from failures.

OR-Tools does not say which constraint has failed, so the variable of the decision that failed gets the
blame instead. A variable's weight is its blame, of which recent failures count most. The rule branches on
the blamed variable with the most weight for each value that it has left. Where all of those are fixed, it
leaves the choice to a native phase.
"""

from collections.abc import Sequence
from heapq import nlargest
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.space import Space
from bobpy.engines.dfs.tuning import BLAME_GROWTH, SUSPECTS

_LARGEST_WEIGHT = 1e100

_Solver = pywrapcp.Solver
#: It is called for every suspect at every recorded node, where its Python wrapper would cost a third more.
_size = pywrapcp._pywrapcp.IntVar_Size


class FailureWeights:
    """Stands in a sequence of decision builders, before the native phase over the same variables."""

    def __init__(self, space: Space, variables: Sequence[int], value_choice: int) -> None:
        self._space, self._variables, self._value_choice = space, frozenset(variables), value_choice
        self._weights: dict[int, float] = {}
        self._increment = 1.0

    def blame(self, variable: int) -> None:
        """A decision on this variable has failed."""
        if variable not in self._variables:
            return
        weights = self._weights
        weights[variable] = weights.get(variable, 0.0) + self._increment
        self._increment *= BLAME_GROWTH
        if len(weights) > 2 * SUSPECTS or self._increment > _LARGEST_WEIGHT:
            heaviest = nlargest(SUSPECTS, weights, key=weights.__getitem__)
            self._weights = {v: weights[v] / self._increment for v in heaviest}
            self._increment = 1.0

    def NextWrapper(self, solver: Any) -> Any:
        """The next decision, or None if every blamed variable is fixed. OR-Tools' builders have this name."""
        if scores := self._scores():
            return self._phase([max(scores)[1]], _Solver.CHOOSE_FIRST_UNBOUND).NextWrapper(solver)
        return None

    def frozen(self) -> Any:
        """A native builder that follows the weights as they are now. It lasts until the next backtrack."""
        order = [variable for _, variable in sorted(self._scores(), reverse=True)]
        return self._phase(order, _Solver.CHOOSE_MIN_SIZE) if order else None

    def _scores(self) -> list[tuple[float, int]]:
        weights = self._weights
        sizes = map(_size, map(self._space.variables.__getitem__, weights))
        return [(weight / size, v) for (v, weight), size in zip(weights.items(), sizes) if size > 1]

    def _phase(self, order: list[int], variable_choice: int) -> Any:
        return self._space.solver.Phase(self._space.array(order), variable_choice, self._value_choice)
