"""Chooses where to cut a subtree in two, for a solver that cannot give away a branch of its own.

Each way picks a variable, whose domain is then halved:

- `degree`: the one in the most constraints.
- `order`: the next by the model's annotation, or else as written.
- `lookahead`: the one after whose halving both sides have lost the most values. That makes two smaller
  problems, and not one that is as hard as before.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from math import log2
from typing import Any

from bobpy.engines.dfs.space import Space
from bobpy.engines.dfs.tuning import CANDIDATES, CUT_EFFORT, DOUBLINGS, LEAST_SHARE, WATCHED
from bobpy.model.flat import Flat, uses_of
from bobpy.search.node import Decision, Path

#: Gives the result of a function in the state after some decisions; None if they fail.
Within = Callable[[Sequence[Any], Callable[[], Any]], Any]
_BY_SIZE = ("first_fail", "most_constrained", "dom_w_deg")


class Cutter:
    """It works on the solver's present state."""

    def __init__(self, space: Space, within: Within, flat: Flat) -> None:
        self._space, self._within, self._flat = space, within, flat
        self._groups = flat.search_variables, flat.decisions
        self._degrees = uses_of(flat.constraints)
        watched = _spread(list(flat.search_variables), WATCHED)
        self._watched = space.array(watched)
        self._doublings_per_bit = DOUBLINGS / (1 + sum(log2(flat.domains[v].size) for v in watched))

    def cut(self, path: Path, way: str) -> Decision | bool:
        """False if all the variables are fixed, and True if both sides fail.

        A side's share goes by the values that it has left. If only one side fails, the other has it all.
        """
        space = self._space
        if not (unfixed := next(filter(None, (_unfixed(space, group) for group in self._groups)), None)):
            return False
        if way == "lookahead":
            cut = _by_lookahead(space, self._within, unfixed, len(self._flat.constraints))
        else:
            cut = _halving(
                space, self._by_order(unfixed) if way == "order" else self._by_degree(unfixed, path)
            )
        near, far = (self._within([side[:3]], self._bits) for side in (cut, cut.opposite()))
        if near is None and far is None:
            return True
        if near is None or far is None:
            return (cut.opposite() if near is None else cut)._replace(share=1.0, second=False)
        share = 1 / (1 + 2 ** (self._doublings_per_bit * (far - near)))
        return cut._replace(share=min(max(share, LEAST_SHARE), 1 - LEAST_SHARE))

    def _bits(self) -> float:
        return sum([log2(variable.Size()) for variable in self._watched])

    def _by_degree(self, unfixed: list[int], path: Path) -> int:
        """Halving one variable again and again gains less each time."""
        cuts = Counter(decision.variable for decision in path if decision.share < 1)
        return max(unfixed, key=lambda variable: self._degrees[variable] / (1 + cuts[variable]))

    def _by_order(self, unfixed: list[int]) -> int:
        for phase in self._flat.phases:
            if variables := _unfixed(self._space, phase.variables):
                if phase.variable_rule in _BY_SIZE:
                    return min(variables, key=lambda variable: self._space.variables[variable].Size())
                return variables[0]
        return unfixed[0]


def _by_lookahead(space: Space, within: Within, unfixed: list[int], constraints: int) -> Decision:
    watched = space.array(_spread(_unfixed(space, range(len(space.domains))), WATCHED))

    def bits() -> float:
        return sum([log2(variable.Size()) for variable in watched])

    def score(cut: Decision) -> float:
        sides = [within([side[:3]], bits) for side in (cut, cut.opposite())]
        # CP-SAT would soon find by itself that one side fails, and be left with the same problem.
        return -1.0 if None in sides else (1 + before - sides[0]) * (1 + before - sides[1])

    before, tries = bits(), max(8, min(CANDIDATES, CUT_EFFORT // (constraints + 1)))
    return max((_halving(space, variable) for variable in _spread(unfixed, tries)), key=score)


def _unfixed(space: Space, variables: Sequence[int]) -> list[int]:
    return [variable for variable in variables if not space.variables[variable].Bound()]


def _spread(variables: list[int], count: int) -> list[int]:
    """At most so many, evenly from all over the list."""
    if len(variables) <= count:
        return variables
    return [variables[at * len(variables) // count] for at in range(count)]


def _halving(space: Space, index: int) -> Decision:
    variable = space.variables[index]
    return Decision(index, "<=", (variable.Min() + variable.Max()) // 2)
