"""Finds a node again from its child indices, reusing the generators that the last path left behind."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from math import inf
from typing import Any

from bobpy.errors import InputError

#: Stands for no node, as None may be one.
NOTHING: Any = object()


def another_tree() -> InputError:
    return InputError(
        "the tree is not the same each time it is walked: 'children' must give the same nodes in the same "
        "order in every process and run (sort sets of text, and seed random choices by the node)"
    )


class Siblings:
    """A node's children, with a last index that can change, and room to look one ahead or step one back."""

    __slots__ = ("_ahead", "_latest", "_source", "last", "parent", "position")

    def __init__(self, parent: Any, source: Iterator[Any], position: int = 0, latest: Any = NOTHING) -> None:
        self.parent, self._source, self._latest = parent, source, latest
        #: The index of the child that comes next, and of the last that may come.
        self.position = position
        self.last: float = inf
        self._ahead: list[Any] = []

    def __iter__(self) -> "Siblings":
        return self

    def __next__(self) -> Any:
        if self.position > self.last:
            raise StopIteration
        self._latest = child = self._ahead.pop() if self._ahead else next(self._source)
        self.position += 1
        return child

    def peek(self) -> Any:
        """The child that comes next, or NOTHING."""
        if self.position > self.last:
            return NOTHING
        if not self._ahead:
            self._ahead += islice(self._source, 1)
        return self._ahead[-1] if self._ahead else NOTHING

    def seek(self, index: int) -> bool:
        """Make that child the next. False if the generator is too far past it."""
        self.last = inf
        if index == self.position - 1 and self._latest is not NOTHING:
            self._ahead.append(self._latest)
            self.position, self._latest = index, NOTHING
        for _ in islice(self, max(index - self.position, 0)):
            pass
        return self.position <= index


class Trail:
    """The generators of children along the last path that was walked."""

    def __init__(self, root: Any, children: Callable[[Any], Iterable[Any]]) -> None:
        self.root, self.children = root, children
        #: The generator that was last used at each depth.
        self.levels: dict[int, Siblings] = {}

    def siblings(self, depth: int, parent: Any, index: int) -> Siblings:
        """The parent's children from that index on."""
        level = self.levels.get(depth)
        if level is None or level.parent is not parent or not level.seek(index):
            level = self.levels[depth] = Siblings(parent, iter(self.children(parent)))
            level.seek(index)
        return level

    def nodes_along(self, indices: Sequence[int]) -> list[Any]:
        """The root, then the child with each index in turn."""
        nodes = [self.root]
        for depth, index in enumerate(indices):
            nodes.append(next(self.siblings(depth, nodes[-1], index), NOTHING))
            if nodes[-1] is NOTHING:
                raise another_tree()
        return nodes
