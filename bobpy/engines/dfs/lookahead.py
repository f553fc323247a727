"""Chooses where to cut a subtree in two, for a solver that cannot give away a branch of its own.

Each candidate variable is halved and both halves are propagated. The best cut is the one after which both
sides have lost the most values, as it makes two smaller problems and not one that is as hard as before.
"""

from collections.abc import Callable, Sequence
from math import log2
from typing import Any

from bobpy.engines.dfs.space import Space
from bobpy.engines.dfs.tuning import CANDIDATES, CUT_EFFORT, WATCHED
from bobpy.search.node import Decision

#: Gives the result of a function in the state after some decisions; None if they fail.
Within = Callable[[Sequence[Any], Callable[[], Any]], Any]


def best_cut(
    space: Space, within: Within, groups: Sequence[Sequence[int]], constraints: int
) -> Decision | None:
    """A decision on a variable of the first group that has an unfixed one; None if all are fixed."""
    unfixed = next(filter(None, (_unfixed(space, group) for group in groups)), None)
    if unfixed is None:
        return None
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
