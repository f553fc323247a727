"""The engine for Python trees. A solution's values are its child order, then its child indices."""

import math
import numbers
import os
import time
import traceback
from typing import Any

from bobpy.engines.tree.definition import Tree, goal_of, number, orders_of
from bobpy.engines.tree.marks import mark
from bobpy.engines.tree.trail import NOTHING, Trail
from bobpy.engines.tree.walk import Walk, descend
from bobpy.errors import InputError
from bobpy.search.engine import Job, Link
from bobpy.search.node import Node, Size

#: Seconds between polls, and more for each level of depth, as a poll may have to write the whole path.
_PERIOD, _PERIOD_PER_LEVEL = 0.001, 0.00001
#: The most nodes between polls, beyond the depth. It bounds the delay when nodes suddenly become slow.
_LONGEST_STRIDE = 4096
#: Without a clock, a stride is this part of the nodes so far, so that a few slow nodes are shared too.
_STEADY_PART, _LONGEST_STEADY_STRIDE = 256, 1024
_UNCHANGING = int | float | str | bytes | tuple | frozenset | None
_FOLDER = os.path.dirname(__file__)
_RETURN_TYPES = (
    "Each function of a Tree takes one node. 'children' returns an iterable, such as () at a leaf; "
    "'bound', 'minimize' and 'maximize' return a number."
)


class TreeEngine:
    """Explores subtrees of a user's `Tree`."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._tree: Tree[Any] = job.model
        orders = orders_of(self._tree).values()
        self._trails = [Trail(self._tree.root, children) for children in orders]
        # Measuring goes elsewhere in the tree, and must not move the generators of a paused walk.
        self._side_trails = [Trail(self._tree.root, children) for children in orders]
        self._stride, self._visited, self._deepest = 1, 0, 1

    def explore(self, node: Node, link: Link) -> Node | None:
        try:
            return self._explore(node, link)
        except TypeError as error:
            if os.path.dirname(traceback.extract_tb(error.__traceback__)[-1].filename) == _FOLDER:
                error.add_note(_RETURN_TYPES)  # It arose in our loops, which say nothing to the author.
            raise

    def _explore(self, node: Node, link: Link) -> Node | None:
        order = self._order(node)
        if not node.path:
            _refuse_changed_root(self._trails[order])
            if self._job.task == "optimise":
                self._prove_root_bound(link)
        walk = Walk(self._job, order, self._trails[order], node, link)
        while True:
            start = time.perf_counter()
            visited, pruned = walk.advance(self._stride)
            self._pace(visited, time.perf_counter() - start, len(walk.frames))
            if link.poll(visited, pruned, walk.remaining) or walk.decided or not walk.frames:
                return node if link.stopped else walk.remaining()

    def measure(self, node: Node) -> Size | None:
        """Depth, or else the logarithm of the size, stands for the number of assigned variables."""
        frames = descend(self._side_trails[self._order(node)], Node(node.strategy, node.path))
        if next(frames[-1][0], NOTHING) is NOTHING:
            return None
        root, size, depth = self._tree.root, self._tree.size, max(len(frames) - 2, 0)
        if size is None:
            left = max(self._deepest - depth, 1)
            return Size(100 * left / (left + depth), left)
        here, whole = (math.log(max(size(at), 2)) for at in (frames[depth][2] if depth else root, root))
        return Size(100 if here >= whole else 100 * here / whole, here)

    def close(self) -> None:
        for trail in (*self._trails, *self._side_trails):
            trail.levels.clear()

    def _order(self, node: Node) -> int:
        return self._job.strategies[node.strategy].options["order"]

    def _prove_root_bound(self, link: Link) -> None:
        limit = self._tree.bound(self._tree.root) if self._tree.bound is not None else None
        if isinstance(limit, numbers.Integral) or (isinstance(limit, float) and math.isfinite(limit)):
            link.proved(goal_of(self._tree)[1] * number(limit))

    def _pace(self, visited: int, seconds: float, depth: int) -> None:
        self._visited += visited
        self._deepest = max(self._deepest, depth - 1)
        if self._job.deterministic:
            self._stride = 1 + min(self._visited // _STEADY_PART, _LONGEST_STEADY_STRIDE) + depth // 16
        elif visited:
            fitting = int(visited * (_PERIOD + depth * _PERIOD_PER_LEVEL) / max(seconds, 1e-9))
            self._stride = max(1, min(fitting, 2 * self._stride, _LONGEST_STRIDE + depth))


def _refuse_changed_root(trail: Trail) -> None:
    """A sequential search often makes a move in place and undoes it. Here that would give wrong answers."""
    root, before = trail.root, mark(trail.root)
    first = next(iter(trail.children(root)), NOTHING)
    if mark(root) != before or (first is root and not isinstance(root, _UNCHANGING)):
        raise InputError("'children' changes its node in place; each child must be a new object")
