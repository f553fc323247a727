"""The paper's global priority queue: the subtrees that no core is exploring."""

import heapq
from collections.abc import Collection, Iterator
from itertools import count

from bobpy.search.node import Node


class GlobalQueue:
    """The mode picks the strategy. Its next node is the one that a sequential search would reach first;
    with `by_bound`, among those with the lowest bound."""

    def __init__(self, strategies: int, by_bound: bool = False) -> None:
        self._by_bound = by_bound
        self._heaps: list[list[tuple[tuple[float, float], int, Node]]] = [[] for _ in range(strategies)]
        self._arrivals = count()

    def push(self, node: Node) -> None:
        priority = node.bound if self._by_bound else 0, node.position()
        heapq.heappush(self._heaps[node.strategy], (priority, next(self._arrivals), node))

    def pop(self, strategy: int) -> Node:
        return heapq.heappop(self._heaps[strategy])[2]

    def pop_preferred(self, strategy: int, own: Node | None, claimed: Collection[Node]) -> Node:
        """A worker's own node if it is here, and one that others have claimed only if there is no other."""
        heap = self._heaps[strategy]
        entry = min(heap, key=lambda entry: (entry[2] != own, entry[2] in claimed, entry))
        heap.remove(entry)
        heapq.heapify(heap)
        return entry[2]

    def count(self, strategy: int) -> int:
        return len(self._heaps[strategy])

    def nodes(self, strategy: int) -> Iterator[Node]:
        return (entry[2] for entry in self._heaps[strategy])

    def clear(self, strategy: int) -> None:
        self._heaps[strategy].clear()
