"""Runs an engine alone, with no scheduler: to complete a solution, or to take a short look at a problem."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bobpy.engines import make_engine
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat
from bobpy.search.engine import Job, NoteKind, Place, Solution
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy


class SoloLink:
    """It keeps what the engine hands in, and stops it after so many seconds of the clock."""

    worker = 0
    threads = 1
    place = Place()
    bound = float("-inf")
    wants_branch = False

    def __init__(self, seconds: float = float("inf"), clock: Callable[[], float] = time.monotonic) -> None:
        self.incumbent: Solution | None = None
        self.stopped = False
        self.solutions = self.nodes = self.failures = 0
        self._clock, self._deadline = clock, clock() + seconds

    def poll(self, nodes: int, failures: int, remaining: Callable[[], Node | None]) -> bool:
        self.nodes += nodes
        self.failures += failures
        self.stopped = self.stopped or self._clock() >= self._deadline
        return self.stopped

    def found(self, solution: Solution) -> None:
        self.solutions += 1
        self.incumbent = solution
        self.stopped = self.stopped or solution.cost is None

    def listed(self, count: int, rows: Sequence[Any], samples: Sequence[Solution]) -> None:
        self.solutions += count

    def proved(self, bound: float) -> None:
        pass

    def note(self, text: str, kind: NoteKind = "warning") -> None:
        pass


def complete(flat: Flat, given: Mapping[int, int], seconds: float) -> Solution | None:
    """A solution with these values; None if there is none. Raises TimeoutError if that stays open."""
    domains = list(flat.domains)
    for variable, value in given.items():
        domains[variable] &= Domain.range(value, value)
    if flat.infeasible or not all(domains):
        return None
    engine = make_engine("dfs", Job(replace(flat, domains=domains, hints={}), "decide", (Strategy("model"),)))
    link = SoloLink(seconds)
    try:
        left: Node | None = Node(0)
        while left is not None and link.incumbent is None:
            if link.stopped:
                raise TimeoutError
            left = engine.explore(left, link)
    finally:
        engine.close()
    return link.incumbent and solution_of(flat, link.incumbent.values)


def solution_of(flat: Flat, values: tuple[int, ...]) -> Solution:
    return Solution(values, None if flat.cost is None else values[flat.cost])
