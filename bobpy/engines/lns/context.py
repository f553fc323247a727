"""What the parts of one search share: its solutions, its random numbers, its clock and its link."""

from __future__ import annotations

import time
from random import Random

from bobpy.engines.lns.settings import LnsSettings
from bobpy.model.flat import Flat
from bobpy.search.engine import Job, Link, Solution
from bobpy.search.node import Node

#: A deterministic run measures time in polls that report nodes, so it gets one for each tick of effort.
_TICK_SECONDS = 0.001


class Context:
    """The state that all moves and repairs of one LNS search use."""

    def __init__(self, job: Job, node: Node, link: Link, settings: LnsSettings) -> None:
        self.job, self.node, self.link, self.settings = job, node, link, settings
        self.flat: Flat = job.model
        self.random = Random(f"{job.seed} {job.strategies[node.strategy].seed} {link.worker}")
        #: The solution to work on: the best known, or another of the same cost.
        self.current: Solution | None = None
        #: The sum of the amounts by which this search lowered the best known cost.
        self.gain = 0
        self.paused = False
        self._nodes = 0
        self._elapsed, self._resumed, self._effort = 0.0, time.monotonic(), 0.0

    @property
    def cost(self) -> int:
        return int(self.solution.cost or 0)

    @property
    def solution(self) -> Solution:
        assert self.current is not None
        return self.current

    def now(self) -> float:
        """Seconds of searching. In a deterministic run they are estimated from the work done."""
        return self._effort if self.job.deterministic else self._elapsed + time.monotonic() - self._resumed

    def resume(self, link: Link) -> None:
        self.link, self.paused, self._resumed = link, False, time.monotonic()
        self._adopt()

    def suspend(self) -> None:
        self._elapsed += time.monotonic() - self._resumed

    def poll(self, nodes: int = 0, failures: int = 0, effort: float = 0.0) -> bool:
        """Account for work, whose `effort` is in estimated seconds. True means give up and yield."""
        before, self._effort = self._effort, self._effort + effort
        self._nodes, ticks = self._nodes + nodes, 1
        if self.job.deterministic:
            ticks = int(self._effort / _TICK_SECONDS) - int(before / _TICK_SECONDS)
        nodes, self._nodes = (self._nodes, 0) if ticks else (0, self._nodes)
        self.paused = self.link.poll(nodes, failures, lambda: self.node) or self.paused
        for _ in range(ticks - bool(nodes) if self.job.deterministic else 0):
            self.paused = self.paused or self.link.poll(1, 0, lambda: self.node)
        self._adopt()
        return self.paused

    def offer(self, values: tuple[int, ...]) -> None:
        """Take a solution that is no worse than the current one, and hand it in if it is better."""
        cost = None if self.flat.cost is None else values[self.flat.cost]
        first = self.current is None
        saving = 0 if first or cost is None else self.cost - cost
        if saving >= 0:
            self.current, self.gain = Solution(values, cost), self.gain + saving
            if first or saving:
                self.link.found(self.current)

    def _adopt(self) -> None:
        theirs = self.link.incumbent
        if theirs is not None and (self.current is None or (theirs.cost or 0) < self.cost):
            self.current = theirs
