"""A depth-first walk that can stop after any node and say what is left."""

from math import inf
from typing import Any, NamedTuple

from bobpy.engines.tree import paths
from bobpy.engines.tree.definition import goal_of
from bobpy.engines.tree.dives import LONGEST_DIVE, Frame, Log, listing, optimising
from bobpy.engines.tree.marks import mark
from bobpy.engines.tree.trail import NOTHING, Siblings, Trail, another_tree
from bobpy.search.engine import Job, Link, Solution
from bobpy.search.node import Node

#: Children are generated ahead of time until so many branches are known to be worth giving away.
_SURE_BRANCHES = 2


class Located(NamedTuple):
    """A listed solution with the way to it, which is how a checkpoint can store it."""

    node: Any
    values: tuple[int, ...]


def descend(trail: Trail, node: Node) -> list[Frame]:
    """The stack at the node's place. Its first frame holds only the root; its last is not yet at a child."""
    levels = list(paths.read(node))
    if not levels:
        return [(iter((trail.root,)), -1, NOTHING)]
    frames: list[Frame] = [(iter(()), 0, trail.root)]
    for depth, level in enumerate(levels):
        siblings = trail.siblings(depth, frames[-1][2], level.marked)
        if (child := siblings.peek()) is NOTHING or mark(child) != level.mark:
            raise another_tree()
        siblings.seek(level.first)
        siblings.last = level.last
        deepest = depth == len(levels) - 1
        frames.append((siblings, level.first - deepest, NOTHING if deepest else next(siblings)))
    return frames


class Walk:
    """The stack of one exploration of a node of a Python tree."""

    def __init__(self, job: Job, order: int, trail: Trail, node: Node, link: Link) -> None:
        self._job, self._order, self._trail, self._node, self._link = job, order, trail, node, link
        #: Empty once the node is closed.
        self.frames = descend(trail, node)
        self.decided = False
        self._log, self._sign = Log(), goal_of(job.model)[1]
        if job.task == "optimise":
            self._dive = optimising(job.model, trail.children, self._log)
        else:
            halts = job.task == "decide" or job.verify or job.saves_rows
            self._dive = listing(job.model, trail.children, self._log, halts)

    def advance(self, budget: int) -> tuple[int, int]:
        """Visit at most so many nodes. Returns how many were visited, and how many of those were pruned."""
        frames, log, dive, incumbent = self.frames, self._log, self._dive, self._link.incumbent
        log.best = self._sign * (inf if incumbent is None or incumbent.cost is None else incumbent.cost)
        visited = log.entered = 0
        samples: list[Solution] = []
        while frames and visited < budget and not self.decided:
            left = allowed = min(budget - visited, LONGEST_DIVE)
            while left and frames:
                rest, index, _ = frames.pop()
                left = dive(rest, index, left)
            frames += reversed(log.frames)
            log.frames.clear()
            if log.halted_with:
                left, log.halted_with = log.halted_with - 1, 0
                self._hand_in(samples)
            visited += allowed - left
        if log.rows and not self.decided:
            rows = log.rows[:] if self._job.task == "enumerate" else []
            if self._job.saves_rows:
                rows = [Located(node, sample.values) for node, sample in zip(rows, samples)]
            self._link.listed(len(log.rows), rows, samples if self._job.verify else ())
        log.rows.clear()
        return visited, visited - log.entered if self._job.task == "optimise" else 0

    def remaining(self) -> Node | None:
        if self.decided:  # The run is over, so more of the user's code would be run for nothing.
            return self._node
        frames = self.frames
        while len(frames) > 1 and self._siblings(len(frames) - 1).peek() is NOTHING:
            frames.pop()
        if len(frames) <= 1:
            frames.clear()
            return None
        levels, sure = [], 0
        for at in range(1, len(frames)):
            siblings, (_, index, child) = self._siblings(at), frames[at]
            last = siblings.last
            if at == len(frames) - 1:
                index, child = index + 1, siblings.peek()
            elif sure < _SURE_BRANCHES:
                last = index if siblings.peek() is NOTHING else last
                sure += last > index
            levels.append(paths.Level(index, mark(child), index, last))
        return paths.write(self._node.strategy, levels)

    def _siblings(self, at: int) -> Siblings:
        """Only the frames that someone asks about pay for a wrapper."""
        rest, index, child = self.frames[at]
        if not isinstance(rest, Siblings):
            rest = self._trail.levels[at - 1] = Siblings(self.frames[at - 1][2], rest, index + 1, child)
            self.frames[at] = rest, index, child
        return rest

    def _hand_in(self, samples: list[Solution]) -> None:
        """The solution that the stack leads to."""
        log, frames, task = self._log, self.frames, self._job.task
        values = (self._order, *[frame[1] for frame in frames[1:]])
        if task == "optimise":
            self._link.found(Solution(values, self._sign * log.best))
        elif task == "decide":
            self._link.found(Solution(values))
            self.decided = True
            return
        else:
            samples.append(Solution(values))
        frames.append((iter(self._trail.children(frames[-1][2])), -1, NOTHING))
