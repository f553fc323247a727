"""A link for an engine that runs alone, with no scheduler."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from bobpy.search.engine import NoteKind, Place, Solution
from bobpy.search.node import Node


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
