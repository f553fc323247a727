"""One strategy's solver program, as an engine: pausing, polling, and the restarting rule of sunny-cp2.

A program cannot be told of a better solution while it runs. So one that has found nothing for
`restart_after` seconds, and is behind the incumbent, is started again with the incumbent's cost.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from typing import Any, ClassVar, NamedTuple

from bobpy.model.flat import Flat
from bobpy.processes.program import Program, entry_of
from bobpy.processes.supervisor import python_command
from bobpy.search.engine import Job, Link, Solution, StrategyError
from bobpy.search.node import Node, Size
from bobpy.search.strategy import Strategy

#: The longest wait for output between two polls.
WAIT_SECONDS = 0.004


class Work(NamedTuple):
    """The effort that a solver program has made."""

    nodes: int = 0
    failures: int = 0


#: A search that yields wherever it can be polled and paused. Yielding None reports no work.
Steps = Generator[Work | None, None, None]


class Machine:
    """Where programs run. A simulation has a kind of its own."""

    #: Whether a program must say when, in its own processor time, it wrote each line.
    simulated = False

    def clock(self) -> float:
        return time.monotonic()

    def launch(self, cores: int, *arguments: Any) -> Program:
        """The arguments are those of `Program`."""
        return Program(*arguments)


class ProgramMember(ABC):
    """The base of the strategies that run in a child process."""

    default_restart_after: ClassVar[float | bool]
    #: The link of the current `explore`.
    link: Link
    #: False while its program only waits for work, and so need not be paused.
    is_solving = True

    def __init__(self, job: Job, strategy: Strategy, machine: Machine) -> None:
        if not isinstance(job.model, Flat):
            raise StrategyError("it solves constraint problems, not Python trees")
        self.job, self.strategy, self.machine = job, strategy, machine
        self.flat: Flat = job.model
        self.program: Program | None = None
        #: The cost of the best solution that the program found or was started with.
        self.best: float = math.inf
        #: Seconds that the program has run, pauses left out: in all, and since its last solution.
        self.age = self.quiet = 0.0
        restart_after = strategy.options.get("restart_after", self.default_restart_after)
        self._restart_after = math.inf if restart_after is False else restart_after
        self._steps = self.search()

    @abstractmethod
    def search(self) -> Steps:
        """Ends when the whole problem is closed."""

    def explore(self, node: Node, link: Link) -> Node | None:
        self.link = link
        if self.program:
            self.program.resume()
        before = self.machine.clock()
        for work in self._steps:
            now = self.machine.clock()
            self.age, self.quiet, before = self.age + now - before, self.quiet + now - before, now
            nodes, failures = work or (0, 0)
            if (
                link.poll(nodes, failures, lambda: self.left_of(node))
                or link.stopped
                or self.left_of(node).open
            ):
                if self.program and self.is_solving:
                    self.program.pause()
                return self.left_of(node)
        return None

    def left_of(self, node: Node) -> Node:
        """What is left of the node that is being explored."""
        return node

    def start(
        self, program: str | Sequence[str], file_name: str, text: str, listens: bool = False
    ) -> Program:
        """Replace the program by one whose `text` takes account of the present incumbent.

        `program` is a command, or one of our modules that has a `main`.
        """
        self.close()
        self.begin_solve()
        command, entry, limit = program, None, self.job.memory_limit
        if isinstance(program, str):
            command, entry = python_command(program), entry_of(program, limit)
        self.program = self.machine.launch(self.link.threads, command, file_name, text, limit, entry, listens)
        return self.program

    def begin_solve(self) -> None:
        incumbent = self.link.incumbent
        self.best = math.inf if incumbent is None or incumbent.cost is None else incumbent.cost
        self.age = self.quiet = 0.0

    def hand_in(self, values: Sequence[int]) -> None:
        optimised = self.flat.cost if self.job.task == "optimise" else None
        cost = None if optimised is None else values[optimised]
        if cost is None or cost < self.best:
            self.best, self.quiet = math.inf if cost is None else cost, 0.0
            if not self.behind():
                self.link.found(Solution(tuple(values), cost))

    def behind(self) -> bool:
        """Whether someone has a solution that is better than any that the program knows."""
        incumbent = self.link.incumbent
        return incumbent is not None and incumbent.cost is not None and incumbent.cost < self.best

    def restart_is_due(self) -> bool:
        return self.quiet >= self._restart_after and self.behind()

    def check_proof(self) -> None:
        """The program says that it knows a best solution, or that there is none."""
        if self.behind() or (self.link.incumbent is not None and self.best == math.inf):
            claim = "there is no solution" if self.best == math.inf else "there is no better solution"
            raise StrategyError(f"it claims that {claim}, but one is known")

    def close(self) -> None:
        if self.program:
            self.program.close()
            self.program = None


def ended_early(program: Program) -> StrategyError:
    complaint = program.complaint()
    return StrategyError(f"it {program.ending} without an answer" + (f": {complaint}" if complaint else ""))


class ProgramEngine:
    """Keeps a `ProgramMember` for each of its strategies that has begun and not ended."""

    member_type: ClassVar[type[ProgramMember]]

    def __init__(self, job: Job) -> None:
        self.job, self.machine = job, Machine()
        self._members: dict[int, ProgramMember] = {}

    def explore(self, node: Node, link: Link) -> Node | None:
        if node.strategy not in self._members:
            self._members[node.strategy] = self.member_type(
                self.job, self.job.strategies[node.strategy], self.machine
            )
        left = None
        try:
            left = self._members[node.strategy].explore(node, link)
        finally:
            if left is None or link.stopped:
                self._members.pop(node.strategy).close()
        return left

    def measure(self, node: Node) -> Size | None:
        """Its tree is never split, so this is the size of the whole problem."""
        flat = self.job.model
        if flat.infeasible:
            return None
        return Size(100.0, sum(flat.domains[variable].size for variable in flat.search_variables))

    def close(self) -> None:
        while self._members:
            self._members.popitem()[1].close()
