"""Writes a place in a Python tree as decisions, and reads it back.

At each depth the search is at some child k. That is `>= k`, then `<= last` if later children are someone
else's, then `<= k`, which is open while later children may exist. The opposite of the last is `>= k + 1`,
so `Node.split` gives the later children away. The search has been through the child at every depth but
the deepest. A decision's variable holds the depth and the mark of child k.
"""

from collections.abc import Iterator
from itertools import groupby
from math import inf
from typing import NamedTuple

from bobpy.search.node import Decision, Node

_MARK_BITS = 32
#: Past this index a node counts as wide. A worker then keeps a run of children when it gives some away,
#: or it would soon be idle again.
_WIDE = 16


class Level(NamedTuple):
    """The children that a node covers at one depth of a Python tree."""

    #: A child's index and its mark.
    marked: int
    mark: int
    #: The children that the node covers at this depth.
    first: int
    last: float


def write(strategy: int, levels: list[Level]) -> Node:
    path: list[Decision] = []
    opened: list[int] = []
    for depth, (_, mark, first, last) in enumerate(levels):
        variable = depth << _MARK_BITS | mark
        path.append(Decision(variable, ">=", first, _tail(first), first > 0))
        above = inf
        for cut in _cuts(first, last):
            if cut < last:
                opened.append(len(path))
            share = (_tail(first) - _tail(cut + 1)) / (_tail(first) - _tail(above + 1))
            path.append(Decision(variable, "<=", cut, share))
            above = cut
    return Node(strategy, tuple(path), tuple(opened))


def read(node: Node) -> Iterator[Level]:
    opened = set(node.open)
    for variable, group in groupby(enumerate(node.path), lambda entry: entry[1].variable):
        decisions = list(group)
        yield Level(
            marked=decisions[0][1].value,
            mark=variable & (1 << _MARK_BITS) - 1,
            first=max(d.value for _, d in decisions if d.relation == ">="),
            last=min(
                (d.value for at, d in decisions if d.relation == "<=" and at not in opened), default=inf
            ),
        )


def _cuts(first: int, last: float) -> list[int]:
    cuts = {first} if last == inf else {first, int(last)}
    if first >= _WIDE:
        cuts.add(first + first // 4 if last == inf else (first + int(last)) // 2)
    return sorted(cuts, reverse=True)


def _tail(index: float) -> float:
    """The guessed part of a subtree that lies under this child and the later ones, however many they are."""
    return 2 / (2 + index)
