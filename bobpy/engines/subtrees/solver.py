"""Has one subtree solved by one kind of search, in the process of `server.py`."""

import json
from collections.abc import Generator
from math import ceil, inf
from typing import Any, NamedTuple

from bobpy.engines.cpsat import client
from bobpy.engines.cpsat.parameters import as_text
from bobpy.engines.cpsat.request import Order
from bobpy.engines.cpsat.variants import KINDS, SHORT_PRESOLVE
from bobpy.engines.program import Work
from bobpy.processes.program import Program
from bobpy.search.engine import WorkerLink
from bobpy.search.node import Path


class Attempt(NamedTuple):
    """One solve of a subtree."""

    ending: client.Ending
    #: Its processor time, and the part of that until presolve had ended.
    seconds: float
    start_seconds: float


class SubtreeSolver(client.CpSatClient):
    """The process starts with the first solve, and again after a crash."""

    link: WorkerLink
    #: The processor seconds of all its solves.
    seconds = 0.0
    is_solving = False
    _orders = _begun = 0
    _took = 0.0, 0.0

    def wanted_threads(self) -> int:
        return 1

    def attempt(
        self, path: Path, kind: str, seconds: float, below: float | None
    ) -> Generator[Work | None, None, Attempt]:
        """Look for the best solution that costs less than `below`, for so many processor seconds."""
        if self.program is None or self.program.ending is not None:
            request = self.request(self.model.text, [])
            self.start(f"{__package__}.server", "model.txt", request.text(), listens=True)
        program, by_work = self.program, self.job.deterministic
        assert program is not None
        self.begin_solve()
        self.best = min(self.best, inf if below is None else below)
        most = None if below is None else int(below) - 1
        aim = self.model.encoding.aim(self.job.task == "optimise", path, None, most)
        limits = {"max_deterministic_time": seconds * client.UNITS_PER_SECOND} if by_work else {}
        parameters = [as_text(SHORT_PRESOLVE | KINDS[kind]), *self.parameters(limits)]
        self._orders, self._took, self.is_solving = self._orders + 1, (0.0, 0.0), True
        program.send(json.dumps(Order(self._orders, aim, parameters, inf if by_work else seconds)))
        ending = yield from self.follow(program)
        self.is_solving = False
        if ending == "interrupted":
            program.send("")
        self.seconds += self._took[0]
        self.link.spent(self._took[0])
        nodes = self._took[0] * client.UNITS_PER_SECOND * client.NODES_PER_UNIT
        yield from [Work(client.NODES_PER_POLL)] * (ceil(nodes / client.NODES_PER_POLL) if by_work else 0)
        return Attempt(ending, *self._took)

    def news(self, program: Program) -> list[Any]:
        """What an earlier solve still says is left out."""
        current = []
        for message in super().news(program):
            if message[0] == "began":
                self._begun = message[1]
            elif self._begun == self._orders:
                current.append(message)
                if message[0] == "took":
                    by_work = message[3] / client.UNITS_PER_SECOND, 0.0
                    self._took = by_work if self.job.deterministic else tuple(message[1:3])
        return current
