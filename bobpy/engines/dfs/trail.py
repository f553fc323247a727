"""The decisions from the root to where the search is, kept so that they can be given away."""

import re
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.space import Space
from bobpy.errors import SolverError
from bobpy.search.node import Decision, Node

_DECISION = re.compile(r"\[v(\d+)\(([-\d. ]+)\) (==|<=|>=) (-?\d+)\]")
_SPAN = re.compile(r"(-?\d+)(?: ?\.\. ?(-?\d+))?")
#: The share of a branch that holds no value.
_EMPTY = 1e-9


def read_decision(text: str) -> Decision:
    """From a description such as "[v7(1..3 6) == 1]", which has the variable's domain before the decision.

    The result must allow exactly the values that the decision allowed, or a stolen path would lose a part of
    the tree. So nothing is inferred: a description of any other form is an error.
    """
    match = _DECISION.match(text)
    if match is None:
        raise SolverError(f"internal error: cannot read the decision {text[:200]}; please report it")
    variable, relation, value = int(match[1]), match[3], int(match[4])
    spans = [(int(low), int(high or low)) for low, high in _SPAN.findall(match[2])]
    size = sum(high - low + 1 for low, high in spans)
    up_to = sum(min(high, value) - low + 1 for low, high in spans if low <= value)
    if relation == "<=":
        return Decision(variable, "<=", value, up_to / size)
    if relation == ">=":  # OR-Tools describes the upper half x > v as "x >= v".
        return Decision(variable, ">=", value + 1, 1 - up_to / size)
    # At a bound, == is written as an inequality, so that a run of refuted values is one decision.
    if value in (spans[0][0], spans[-1][1]):
        return Decision(variable, "<=" if value == spans[0][0] else ">=", value, 1 / size)
    # On a sparse domain the random rule may choose 0, whether or not the variable has it.
    possible = any(low <= value <= high for low, high in spans)
    return Decision(variable, "==", value, 1 / size if possible else _EMPTY)


class Step:
    """One decision on the current path, with the side that the search is on."""

    __slots__ = ("kind", "left_depth", "on_left", "open", "ours", "start", "taken")

    def __init__(self, taken: Decision | str, left_depth: int, start: int) -> None:
        #: A native decision stays as its description until someone asks, as reading it is slow.
        self.taken = taken
        self.on_left = self.open = True
        self.left_depth = left_depth
        #: The solver's count of branches when its current side was entered.
        self.start = start
        #: What `Pace` knows the subtree below by: the description's start names the variable.
        if isinstance(taken, str):
            self.kind = taken.partition("(")[0], True
        else:
            self.kind = f"[v{taken.variable}", not taken.second
        #: From a path or a plug-in, not from a native phase.
        self.ours = not isinstance(taken, str)

    @property
    def variable(self) -> int:
        return int(self.kind[0].removeprefix("[v"))

    def turn_right(self, start: int) -> None:
        self.on_left = self.open = False
        self.kind, self.start = (self.kind[0], False), start

    def decision(self) -> Decision:
        if isinstance(self.taken, str):
            self.taken = read_decision(self.taken)
        return self.taken if self.on_left else self.taken.opposite()


class Choice(pywrapcp.PyDecision):
    """A decision from a path or a plug-in. Unless it is open, its other branch is someone else's."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        self._space = space

    def aim(self, decision: Decision, is_open: bool) -> None:
        self._decision, self._open = decision, is_open

    def Apply(self, solver: Any) -> None:
        self._space.impose(*self._decision[:3])

    def Refute(self, solver: Any) -> None:
        if self._open:
            self._space.impose(*self._decision.opposite()[:3])
        else:
            solver.ShouldFail()


def node_of(strategy: int, steps: list[Step]) -> Node:
    path: list[Decision] = []
    opened: list[int] = []
    for step in steps:
        decision = step.decision()
        if step.open:
            opened.append(len(path))
        elif path and opened[-1:] != [len(path) - 1] and _tightens(decision, path[-1]):
            decision = decision._replace(share=decision.share * path.pop().share)
        path.append(decision)
    return Node(strategy, tuple(path), tuple(opened))


def _tightens(later: Decision, earlier: Decision) -> bool:
    if later[:2] != earlier[:2] or later.second != earlier.second or later.relation in ("==", "!="):
        return False
    return later.value <= earlier.value if later.relation == "<=" else later.value >= earlier.value
