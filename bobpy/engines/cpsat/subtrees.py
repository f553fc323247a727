"""The strategy `cpsat-tree`: CP-SAT on subtrees from the global priority queue.

A node's path becomes restrictions on domains. CP-SAT cannot give away a branch, so a subtree is cut from
outside, by the tree engine's lookahead, when another host waits for work or when the subtree outlasts its
budget. CP-SAT then starts again on one part. Nothing that it concluded about the whole is kept but its bound,
as its presolve keeps only some of the best solutions.
"""

from __future__ import annotations

from collections.abc import Generator
from math import inf
from typing import TYPE_CHECKING, Any

from bobpy.engines.cpsat.solving import Solving, TranslatedModel, stopped_without_proof
from bobpy.engines.cpsat.tuning import LARGEST_PART, LEAST_LIFE, STEADY_BUDGET, SUBTREE_LAG_SECONDS
from bobpy.engines.cpsat.variants import SHORT_PRESOLVE
from bobpy.engines.supervised.member import Machine, ProgramEngine, Steps, Work
from bobpy.search.engine import Job, Link
from bobpy.search.node import Decision, Node, Size

if TYPE_CHECKING:
    from bobpy.engines.dfs.engine import DfsEngine


class Experience:
    """What a worker keeps from one subtree to the next."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._tree: DfsEngine | None = None
        self.model: TranslatedModel | None = None
        #: A subtree with a larger share of the tree is not expected to close in its budget, so it is cut at
        #: once.
        self.largest_share = inf

    def cut(self, node: Node, below: float | None) -> Decision | bool:
        from bobpy.engines.dfs.engine import DfsEngine

        self._tree = self._tree or DfsEngine(self._job)
        return self._tree.cut(node, below)

    def closed(self, share: float, part_of_budget: float) -> None:
        fitting = share / max(2 * part_of_budget, LARGEST_PART)
        self.largest_share = fitting if self.largest_share == inf else max(self.largest_share, fitting)

    def close(self) -> None:
        if self._tree:
            self._tree.close()


class SubtreeMember(Solving):
    """The search of one subtree. It ends when the subtree is closed, and is left when the subtree is cut."""

    def __init__(self, job: Job, node: Node, machine: Machine, experience: Experience) -> None:
        super().__init__(job, job.strategies[node.strategy], machine)
        self.node, self._experience = node, experience
        self._can_cut = True

    def left_of(self, node: Node) -> Node:
        return self.node

    def search(self) -> Steps:
        experience = self._experience
        if experience.model is None:
            yield from self.translate()
        self.model = experience.model = experience.model or self.model
        while not self._is_beaten():
            too_large = self.node.share() > experience.largest_share
            if self._can_cut and (too_large or self.link.wants_branch) and (yield from self._cut()):
                return
            settings: dict[str, Any] = {} if self.chosen else dict(SHORT_PRESOLVE)
            if by_work := self.job.deterministic and self._can_cut:
                settings |= yield from self.charged(STEADY_BUDGET)
            ending = yield from self.solve(self._aim(), settings)
            if ending == "closed":
                part = LARGEST_PART if self.job.deterministic else self.age / self._budget()
                return experience.closed(self.node.share(), part)
            if ending == "limit" and not by_work:
                raise stopped_without_proof()
            if ending == "limit" or self.age >= self._budget():
                experience.largest_share = LARGEST_PART * self.node.share()

    def take_bound(self, bound: int) -> None:
        self.node = self.node._replace(bound=max(bound, self.node.bound))

    def should_interrupt(self) -> bool:
        must_cut = self._can_cut and self.age >= (
            self._least_life() if self.link.wants_branch else self._budget()
        )
        return must_cut or self._is_beaten() or self.lags(SUBTREE_LAG_SECONDS) or self.restart_is_due()

    def _least_life(self) -> float:
        return inf if self.presolved_at is None else LEAST_LIFE * self.presolved_at

    def _budget(self) -> float:
        return max(self.link.place.budget, self._least_life())

    def _below(self) -> float | None:
        return None if self.link.incumbent is None else self.link.incumbent.cost

    def _is_beaten(self) -> bool:
        return (below := self._below()) is not None and self.node.bound >= below

    def _cut(self) -> Generator[Work | None, None, bool]:
        """Returns whether the subtree turned out to be empty."""
        self.close()
        outcome = self._experience.cut(self.node, self._below())
        if isinstance(outcome, Decision):
            path = self.node.path
            self.node = self.node._replace(path=(*path, outcome), open=(len(path),))
            yield Work(1)
        self._can_cut = False
        return outcome is True

    def _aim(self) -> str:
        most = None if (below := self._below()) is None else int(below) - 1
        return self.model.encoding.aim(self.job.task == "optimise", self.node.path, None, most)


class SubtreeEngine(ProgramEngine):
    """A paused subtree's program is kept, in case the worker is given the same subtree next."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._experience = Experience(job)
        self._current: SubtreeMember | None = None

    def explore(self, node: Node, link: Link) -> Node | None:
        if self._current is None or self._current.node[:3] != node[:3]:
            self._leave()
            self._current = SubtreeMember(self.job, node, self.machine, self._experience)
        left = None
        try:
            left = self._current.explore(node, link)
        finally:
            if left is None or left.open or link.stopped:
                self._leave()
        return left

    def measure(self, node: Node) -> Size | None:
        whole = super().measure(node)
        return whole and whole._replace(work=whole.work * node.share())

    def close(self) -> None:
        self._leave()
        self._experience.close()

    def _leave(self) -> None:
        if self._current:
            self._current.close()
        self._current = None
