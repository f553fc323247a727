"""A piece of a strategy's search tree, written as the decisions that lead to it."""

from __future__ import annotations

import operator
from itertools import repeat
from math import inf
from typing import Any, Literal, NamedTuple

Relation = Literal["==", "!=", "<=", ">="]
_OPPOSITE: dict[Relation, tuple[Relation, int]] = {
    "==": ("!=", 0),
    "!=": ("==", 0),
    "<=": (">=", 1),
    ">=": ("<=", -1),
}
_TESTS = {"==": operator.eq, "!=": operator.ne, "<=": operator.le, ">=": operator.ge}


class Decision(NamedTuple):
    """A branch of the search, such as `variable <= value`."""

    variable: int
    relation: Relation
    value: int
    #: A guess at the part of the parent's subtree that lies on this side. It only steers the scheduler.
    share: float = 0.5
    #: Whether the strategy takes this side after the other.
    second: bool = False

    def allows(self, value: int) -> bool:
        return _TESTS[self.relation](value, self.value)

    @staticmethod
    def stored(variable: Any, relation: Any, value: Any, share: Any, second: Any) -> Decision:
        """From a checkpoint's fields. Raises ValueError or TypeError if they are damaged."""
        if relation not in _OPPOSITE:
            raise ValueError(relation)
        return Decision(int(variable), relation, int(value), float(share), bool(second))

    def opposite(self) -> Decision:
        relation, step = _OPPOSITE[self.relation]
        return Decision(self.variable, relation, self.value + step, 1 - self.share, not self.second)


Path = tuple[Decision, ...]


class Size(NamedTuple):
    """The paper's two measures, taken over the search variables at the root of a subtree."""

    #: Percent of the variables that are unassigned.
    unassigned: float
    #: The sum of their domain sizes.
    work: float
    #: A stricter form of the path's last decision that leaves about half of its values, if there is one.
    half: Decision | None = None


class Node(NamedTuple):
    """The subtree at the end of `path`, and the opposite branch of each decision listed in `open`.

    With `open` this is all that a paused depth-first search has left, in the space of one path.
    """

    #: The strategy's index in the portfolio.
    strategy: int
    path: Path = ()
    #: Rising positions in `path`.
    open: tuple[int, ...] = ()
    #: No solution in it that is better than the incumbent costs less.
    bound: float = -inf

    def split(self) -> tuple[Node, Node]:
        """Take off the shallowest open branch. Returns what is kept and what is given away."""
        at = self.open[0]
        given = Node(self.strategy, (*self.path[:at], self.path[at].opposite()), (), self.bound)
        return Node(self.strategy, self.path, self.open[1:], self.bound), given

    def split_off(self, part: Decision) -> tuple[Node, Node]:
        """As `split`, but only a part of that branch is given away. `part` must imply the branch."""
        at = self.open[0]
        above, taken, below = self.path[:at], self.path[at], self.path[at + 1 :]
        far = part._replace(share=part.share * (1 - taken.share), second=True)
        near = far.opposite()
        path = (*above, near, taken._replace(share=taken.share / near.share), *below)
        kept = Node(self.strategy, path, tuple(position + 1 for position in self.open), self.bound)
        return kept, Node(self.strategy, (*above, far), (), self.bound)

    def root(self) -> Node:
        """The smallest whole subtree around this one. As splits go top down, no other node overlaps it."""
        return Node(self.strategy, self.path[: self.open[0]]) if self.open else self

    def share(self) -> float:
        """The estimated part of the strategy's whole tree that this node covers."""
        above, beside, pending = 1.0, 0.0, set(self.open)
        for at, decision in enumerate(self.path):
            if at in pending:
                beside += above * (1 - decision.share)
            above *= decision.share
        return above + beside

    def position(self) -> float:
        """The estimated part of the tree that a sequential search would visit before this node."""
        above, before = 1.0, 0.0
        for decision in self.path:
            before += above * (1 - decision.share) if decision.second else 0
            above *= decision.share
        return before

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain tuples pickle several times as fast, and paths are most of what the coordinator handles.
        return _unpickled, (self.strategy, tuple(map(tuple, self.path)), self.open, self.bound)


def _unpickled(strategy: int, path: tuple[Any, ...], opened: tuple[int, ...], bound: float) -> Node:
    return Node(strategy, tuple(map(tuple.__new__, repeat(Decision), path)), opened, bound)
