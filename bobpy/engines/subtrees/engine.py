"""The strategy `cpsat-tree`, and one for each of CP-SAT's kinds of search: one thread on each subtree.

A node's path becomes restrictions on domains. CP-SAT cannot give away a branch, so the tree engine cuts a
subtree that is too large, down a random side, and the other sides go to the queue. The smallest come back
first, so the subtrees grow for as long as they close within their budget. Nothing that CP-SAT concluded
about a subtree is kept for its parts but its bound, as presolve keeps only some of the best solutions.
"""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator, Sequence
from math import inf
from random import Random
from typing import TYPE_CHECKING, NamedTuple, cast

from bobpy.engines.cpsat.client import TranslatedModel, stopped_without_proof
from bobpy.engines.program import Machine, ProgramEngine, Steps, Work
from bobpy.engines.subtrees import tuning
from bobpy.engines.subtrees.solver import Attempt, SubtreeSolver
from bobpy.search.engine import Job, Link, StrategyError
from bobpy.search.node import Decision, Node, Path, Size
from bobpy.search.standings import KINDS, WAYS, Duel, after, challenger, leader
from bobpy.search.strategy import Strategy

if TYPE_CHECKING:
    from bobpy.engines.dfs.engine import DfsEngine

#: Keeps a ratio of two times finite.
_INSTANT = 1e-4


class Sample(NamedTuple):
    """A closed subtree on which others may challenge the kind that closed it."""

    path: Path
    below: float | None
    kind: str
    attempt: Attempt


class SubtreeMember(SubtreeSolver):
    """One strategy's subtrees in one worker, and what it learns from one for the next."""

    def __init__(self, job: Job, strategy: Strategy, machine: Machine, models: list[TranslatedModel]) -> None:
        """`models` holds the translation once any strategy of this worker has made it."""
        super().__init__(job, strategy, machine)
        options, self._models = strategy.options, models
        self._kinds = [options["search"]] if "search" in options else _kinds_for(job)
        self._ways = [options["split"]] if "split" in options else _ways_for(job)
        #: The subtree in hand.
        self.node = Node(-1)
        #: A subtree with a larger share of the tree is not expected to close in its budget.
        self.largest_share = tuning.FIRST_SHARE
        self._has_closed_one = self._is_duelling = False
        self._sample: Sample | None = None
        self._duel_seconds = 0.0

    def take(self, node: Node) -> None:
        """A paused solve goes on if this is its subtree."""
        if node[:2] != self.node[:2]:
            self._steps = self.search()
        self.node = node

    def left_of(self, node: Node) -> Node:
        return self.node

    def search(self) -> Steps:
        self._standings, self._can_cut, self._is_duelling = self.link.place.standings, True, False
        self._rng = Random(f"{self.job.seed} {self.strategy.seed} {self.node.path}")
        while not self._is_beaten():
            if (yield from self._cut_to_size()):
                return
            if not self._models:
                yield from self.translate()
                self._models.append(self.model)
            self.model = self._models[0]
            yield from self._hold_duel()
            if (yield from self._solve()):
                return

    def _cut_to_size(self) -> Generator[Work, None, bool]:
        """Returns whether what it keeps is empty."""
        node, is_empty = self.node, False
        largest = min(self.largest_share, self.link.place.share)
        share, way = node.share(), leader(self._standings, self._ways)
        while self._can_cut and (share > largest or (self.link.wants_branch and not node.open)):
            outcome = self._tree.cut(node.path, self._below(), way)
            if not isinstance(outcome, Decision):
                self._can_cut, is_empty = False, outcome
            elif outcome.share == 1:
                node = node._replace(path=(*node.path, outcome))
            else:
                is_near = self._rng.random() < outcome.share
                side = outcome if is_near else outcome.opposite()._replace(second=False)
                node = node._replace(path=(*node.path, side), open=(*node.open, len(node.path)))
                share *= side.share
        if is_empty:  # Otherwise propagation could refute every leaf, and CP-SAT would never get one.
            self.largest_share = max(self.largest_share, 2 * share)
        if node is not self.node:
            self.node = node
            yield Work(1)
        return is_empty

    def _solve(self) -> Generator[Work | None, None, bool]:
        """Returns whether the subtree is closed."""
        path, below, kind = self.node.path, self._below(), leader(self._standings, self._kinds)
        budget = self.link.place.budget if self._can_cut else inf
        before = self.seconds
        first = last = yield from self.attempt(path, kind, budget, below)
        is_open = first.ending == "limit" and self._has_closed_one
        if is_open and (other := challenger(self._standings, self._kinds, self._rng)):
            last = yield from self.attempt(path, other, first.seconds, below := self._below())
            if last.ending == "closed":
                self._record(kind, other, tuning.UNFINISHED * first.seconds, last.seconds)
                kind = other
        share = self.node.share()
        if last.ending == "closed":
            part = last.seconds / max(budget, tuning.LEAST_LIFE * last.start_seconds, _INSTANT)
            fitting = share * next((growth for most, growth in tuning.GROWTH if part <= most), 1)
            self.largest_share = max(self.largest_share, fitting)
            self._has_closed_one = True
            self._sample = Sample(path, below, kind, last) if below == self._below() else None
        elif last.ending == "limit":
            self.link.lost(self.seconds - before)
            if not self._can_cut:
                raise stopped_without_proof()
            # Until a subtree has closed, nothing says how deep the cuts must go.
            self.largest_share = share * min(tuning.LARGEST_PART, 1 if self._has_closed_one else share)
        return last.ending == "closed"

    def _hold_duel(self) -> Steps:
        """On the last subtree that was closed. Holding it then would have put off the news of that."""
        sample, self._sample, before = self._sample, None, self.seconds
        is_due = self._duel_seconds <= tuning.DUEL_PART * self.seconds
        if sample is None or not (is_due or any(kind not in self._standings for kind in self._kinds[1:])):
            return
        (_, seconds, start), standings, self._is_duelling = sample.attempt, self._standings, True
        if seconds >= tuning.TELLING_FOR_KINDS * start and (
            other := challenger(standings, self._kinds, self._rng)
        ):
            if other != sample.kind:
                theirs = yield from self._timed(sample, [sample.path], other, tuning.CUTOFF * seconds)
                self._record(sample.kind, other, seconds, theirs)
        elif seconds >= tuning.TELLING_FOR_WAYS * start and (
            other := challenger(standings, self._ways, self._rng)
        ):
            first = leader(standings, self._ways)
            ours = yield from self._split_and_timed(sample, first, 2**tuning.DUEL_DEPTH * seconds)
            self._record(first, other, ours, (yield from self._split_and_timed(sample, other, ours)))
        self._duel_seconds, self._is_duelling = self._duel_seconds + self.seconds - before, False

    def _split_and_timed(self, sample: Sample, way: str, most: float) -> Generator[Work | None, None, float]:
        began = time.thread_time()
        parts = list(self._parts(sample.path, sample.below, way, tuning.DUEL_DEPTH))
        cutting = 0 if self.job.deterministic else time.thread_time() - began
        return cutting + (yield from self._timed(sample, parts, sample.kind, most))

    def _timed(
        self, sample: Sample, parts: Sequence[Path], kind: str, most: float
    ) -> Generator[Work | None, None, float]:
        spent = 0.0
        for path in parts:
            attempt = yield from self.attempt(path, kind, most - spent, sample.below)
            spent += attempt.seconds
            if attempt.ending != "closed":
                return tuning.UNFINISHED * max(spent, most)
        return spent

    def _parts(self, path: Path, below: float | None, way: str, depth: int) -> Iterator[Path]:
        outcome = self._tree.cut(path, below, way) if depth else False
        if outcome is False:
            yield path
        elif isinstance(outcome, Decision):
            for side in (outcome, outcome.opposite()) if outcome.share < 1 else (outcome,):
                yield from self._parts((*path, side), below, way, depth - (side.share < 1))

    def _record(self, first: str, second: str, first_seconds: float, second_seconds: float) -> None:
        duel = Duel(first, second, (second_seconds + _INSTANT) / (first_seconds + _INSTANT))
        self._standings = after(self._standings, duel)
        self.link.duelled(duel)

    def take_bound(self, bound: int) -> None:
        if not self._is_duelling:
            self.node = self.node._replace(bound=max(bound, self.node.bound))

    def should_interrupt(self) -> bool:
        is_stale = self._is_beaten() or self.lags(tuning.LAG_SECONDS) or self.restart_is_due()
        return is_stale and not self._is_duelling

    @property
    def _tree(self) -> DfsEngine:
        return cast("DfsEngine", self.link.engine("dfs"))

    def _below(self) -> float | None:
        return None if self.link.incumbent is None else self.link.incumbent.cost

    def _is_beaten(self) -> bool:
        return (below := self._below()) is not None and self.node.bound >= below


def _kinds_for(job: Job) -> list[str]:
    """Without an objective there are no cores, and a relaxation is less likely to pay."""
    return list(KINDS) if job.task == "optimise" else ["no-lp", "fixed", "lp", "full-lp"]


def _ways_for(job: Job) -> list[str]:
    """An author who gave an order is first taken at their word."""
    return sorted(WAYS, key=lambda way: way != "order") if job.model.phases else list(WAYS)


class SubtreeEngine(ProgramEngine):
    """Keeps a `SubtreeMember` for each of its strategies that this worker has run."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._models: list[TranslatedModel] = []

    def explore(self, node: Node, link: Link) -> Node | None:
        if node.strategy not in self._members:
            strategy = self.job.strategies[node.strategy]
            self._members[node.strategy] = SubtreeMember(self.job, strategy, self.machine, self._models)
        member = cast(SubtreeMember, self._members[node.strategy])
        member.take(node)
        try:
            left = member.explore(node, link)
        except StrategyError:
            self._members.pop(node.strategy).close()
            raise
        if left is None:
            member.node = Node(-1)
        return left

    def measure(self, node: Node) -> Size | None:
        whole = super().measure(node)
        return whole and whole._replace(work=whole.work * node.share())
