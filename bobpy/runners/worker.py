"""The worker loop: it obeys commands, drives the engines, and commits their work in reports."""

import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol

from bobpy.engines import make_engine
from bobpy.errors import SolverError
from bobpy.search.engine import Engine, Job, Note, NoteKind, Solution, StrategyError
from bobpy.search.messages import (
    Command,
    Crashed,
    Donate,
    Explore,
    Improve,
    Pause,
    Prepare,
    Proceed,
    Report,
    Stop,
)
from bobpy.search.node import Node, Path, Size
from bobpy.search.standings import Duel
from bobpy.search.strategy import Kind, Strategy

#: Seconds between looks for a command.
_LISTEN_PERIOD = 0.0005
#: The first routine report on a node comes after this part of the period, to give the scheduler a lead.
_FIRST_REPORT = 0.2
#: Reports on a deep search are further apart, or writing its path would take most of the time.
_PERIOD_PER_DECISION = 5e-5
#: Improving solutions that follow each other faster than this share a report.
_SOLUTION_PERIOD = 0.005
#: Rows that a worker holds before it reports them.
_ROW_LIMIT = 4000
#: Measuring a subtree may take one part in so many of a worker's time.
_MEASURE_RATIO = 30
#: In a deterministic run, the polls between two reports. There is about one a millisecond.
_POLLS_PER_SLICE = 40


class Channel(Protocol):
    """A worker's connection to the coordinator."""

    def send(self, message: Report | Crashed) -> None: ...

    def receive(self, wait: bool) -> Command | None:
        """The next command, or without `wait` None if none has come. `Stop` once the coordinator is gone."""


def serve(index: int, job: Job, channel: Channel) -> None:
    """Work until told to stop."""
    engines: dict[str, Engine] = {}
    try:
        worker = Worker(index, job, channel, engines)
        while not worker.stopped:
            if worker.node is None:
                worker.listen(wait=True)
            else:
                worker.advance()
    except MemoryError:
        raise  # The transport replaces this worker.
    except Exception as error:
        channel.send(Crashed(index, error, traceback.format_exc()))
    finally:
        for engine in engines.values():
            engine.close()


class Worker:
    """It is also the `Link` of the engine that it runs."""

    def __init__(
        self,
        index: int,
        job: Job,
        channel: Channel,
        engines: dict[str, Engine],
        clock: Callable[[], float] | None = None,
    ) -> None:
        """A `clock` stands for both the time and the processor time."""
        self._processor_clock, clock = clock or time.thread_time, clock or time.perf_counter
        self.worker, self.threads, self.stopped = index, 1, False
        self.incumbent: Solution | None = None
        self.bound = float("-inf")
        #: What is left of the node that it was given; None while it is idle.
        self.node: Node | None = None
        self._job, self._channel, self._engines, self._clock = job, channel, engines, clock
        self._report = Report(index)
        self._put_off: list[Command] = []
        self._measured: tuple[Path, Size | None] | None = None
        self._request: Donate | None = None
        self._must_measure, self._polls = False, 0
        self._listen_at = self._report_at = self._solution_sent = 0.0
        self._begin(Explore(Node(0)))

    def listen(self, wait: bool) -> None:
        """Obey the commands that have come; with `wait`, at least one."""
        while self._put_off:
            self._obey(self._put_off.pop(0))
        while not self.stopped and (command := self._channel.receive(wait)) is not None:
            wait = False
            self._obey(command)
            if self._job.deterministic:
                return

    def advance(self) -> None:
        """Explore until the engine pauses, then do what it was paused for."""
        assert self.node is not None
        strategy = self._job.strategies[self.node.strategy]
        try:
            engine = self.engine(strategy.engine)
            if not self._pausing and not (self.node.open and (self._request or strategy.is_program)):
                self.node = engine.explore(self.node, self)
        except StrategyError as error:
            self.note(f"strategy '{strategy.name}' is dropped: {error}")
            return self._finish("dropped")
        if self.stopped:
            return
        if self.node is None:
            self._finish("closed")
        elif self._pausing or (self._job.task == "decide" and self.incumbent is not None):
            self._finish("paused")
        elif self.node.open and strategy.is_program:
            self._queue_open_branches(self.node)
        elif self._request and self.node.open:
            self._donate(engine, self.node, self._request)
        elif self._must_measure:
            self._measure(engine, self.node)

    def engine(self, name: str) -> Engine:
        if name not in self._engines:
            self._engines[name] = make_engine(name, self._job)
        return self._engines[name]

    def prepare(self, strategy: Strategy) -> None:
        self.engine(strategy.tree_engine)

    def poll(self, nodes: int, failures: int, remaining: Callable[[], Node | None]) -> bool:
        report = self._report
        report.nodes += nodes
        report.failures += failures
        self._polls += nodes > 0
        if self._job.deterministic:
            due = self._polls >= _POLLS_PER_SLICE or bool(nodes and report.solutions)
            if not nodes:
                self._look_for_stop()
        else:
            now = self._clock()
            if now >= self._listen_at:
                self._listen_at = now + _LISTEN_PERIOD
                self.listen(wait=False)
            due = now >= self._report_at or len(report.rows) >= _ROW_LIMIT
        if due and not self._must_measure and (node := remaining()) is not None:
            self._must_measure = self._run.measure and self._clock_allows_measuring(node)
            if not self._must_measure:
                self._send(node)
        return self.stopped or self._pausing or self._must_measure or self._can_donate(remaining)

    def found(self, solution: Solution) -> None:
        best = self.incumbent
        if best is not None and (solution.cost or 0) >= (best.cost or 0):
            return
        self.incumbent = solution
        if not self._job.intermediate:
            self._report.solutions.clear()
        self._report.solutions.append(solution)
        self._report_at = min(self._report_at, self._solution_sent + _SOLUTION_PERIOD)

    def listed(self, count: int, rows: Sequence[Any], samples: Sequence[Solution]) -> None:
        self._report.count += count
        self._report.rows += rows
        self._report.samples += samples

    def proved(self, bound: float) -> None:
        self._report.bound = bound
        if self.incumbent is not None and (self.incumbent.cost or 0) <= bound:
            self._report_at = 0.0

    def spent(self, seconds: float) -> None:
        self._processor_since -= seconds

    def lost(self, seconds: float) -> None:
        self._report.lost_seconds += seconds

    def duelled(self, duel: Duel) -> None:
        self._report.duels.append(duel)

    def note(self, text: str, kind: NoteKind = "warning") -> None:
        self._report.notes.append(Note(text, kind))

    def _look_for_stop(self) -> None:
        """Within a deterministic slice, any other command is put off until its end."""
        while not self.stopped and (command := self._channel.receive(False)) is not None:
            self.stopped = isinstance(command, Stop)
            self._put_off.append(command)

    def _obey(self, command: Command) -> None:
        if isinstance(command, Explore):
            if self.node is not None:  # Going on would search one subtree twice and another never.
                raise SolverError("internal error: a busy worker was given a subtree; please report it")
            self.node, self.incumbent, self.threads = command.node, command.incumbent, command.threads
            self._begin(command)
        elif isinstance(command, Prepare):
            self.prepare(self._job.strategies[command.strategy])
        elif isinstance(command, Stop):
            self.stopped = True
        elif isinstance(command, Improve):
            self.bound = max(self.bound, command.bound)
            if self.incumbent is None or (command.incumbent.cost or 0) < (self.incumbent.cost or 0):
                self.incumbent = command.incumbent
        elif isinstance(command, Donate):  # If it crossed the report that ended a node, `Explore` clears it.
            self._request, self.wants_branch = command, True
        elif isinstance(command, Pause):
            self._pausing = True
        elif isinstance(command, Proceed):
            self._held = False

    def _begin(self, run: Explore) -> None:
        now = self._clock()
        self._run = run
        self._request, self.wants_branch, self.place, self.bound = None, False, run.place, run.bound
        self._processor_since = self._processor_clock()
        self._pausing = self._must_measure = self._held = self._was_too_small = False
        self._began = self._since = self._listen_at = self._measure_at = now
        self._report_at, self._solution_sent = now + _FIRST_REPORT * run.period, -_SOLUTION_PERIOD
        self._share_taken, self._polls = run.node.share(), 0

    def _can_donate(self, remaining: Callable[[], Node | None]) -> bool:
        return self._request is not None and (node := remaining()) is not None and bool(node.open)

    def _donate(self, engine: Engine, node: Node, request: Donate) -> None:
        self._request, self.wants_branch, self._must_measure = None, False, False
        # The guess can be far too low, so it is not trusted twice in a row.
        self._was_too_small = not self._was_too_small and self._seconds_left(node) < request.seconds
        self._report.declined = self._was_too_small
        donations = 1 if self._job.deterministic else request.branches
        while donations and node.open and not self._report.declined:
            kept, given = node.split()
            size = self._size(engine, given) if request.alpha or request.seconds else None
            if size is None and (request.alpha or request.seconds):
                node = kept  # That branch fails at once, so it is closed here.
            elif size is not None and request.alpha and size.unassigned <= request.alpha:
                self._report.declined = True
            else:
                if size is not None and size.half is not None and request.evenly:
                    kept, given = node.split_off(size.half)
                node, self._report.donated = kept, given
                self._report.size = size if self._run.measure else None
                self._share_taken -= given.share()
                donations -= 1
                if donations and node.open:
                    self._send(node)
        self._report.declined = self._report.donated is None
        self.node = node
        self._send(node)

    def _queue_open_branches(self, node: Node) -> None:
        """The engine has chosen to cut its subtree, so there is nothing to weigh."""
        self._request, self.wants_branch = None, False
        while node.open:
            node, self._report.donated = node.split()
            self.node = node
            self._send(node)

    def _seconds_left(self, node: Node) -> float:
        """At the speed of this worker since it took the node. No guess where the clock must not decide."""
        left = node.share()
        closed = self._share_taken - left
        known = closed > 0 and not self._job.deterministic
        return (self._clock() - self._began) * left / closed if known else float("inf")

    def _clock_allows_measuring(self, node: Node) -> bool:
        if self._job.strategies[node.strategy].kind is not Kind.TREE:
            return False
        is_new = self._measured is None or self._measured[0] != _offer(node).path
        return is_new and (self._job.deterministic or self._clock() >= self._measure_at)

    def _measure(self, engine: Engine, node: Node) -> None:
        start, self._must_measure = self._clock(), False
        self._report.size = self._size(engine, _offer(node))
        self._measure_at = start + _MEASURE_RATIO * (self._clock() - start)
        self._send(node)

    def _size(self, engine: Engine, node: Node) -> Size | None:
        if self._measured is None or self._measured[0] != node.path:
            self._measured = node.path, engine.measure(node)
        return self._measured[1]

    def _finish(self, state: Literal["paused", "closed", "dropped"]) -> None:
        self._report.state = state
        self._send(self.node)
        self.node = None

    def _send(self, remaining: Node | None) -> None:
        report, self._report, now = self._report, Report(self.worker), self._clock()
        report.remaining, report.seconds = remaining, now - self._since
        before, self._processor_since = self._processor_since, self._processor_clock()
        report.processor_seconds = self._processor_since - before
        self._channel.send(report)
        self._held = self._job.deterministic and report.state == "running"
        while self._held and not self.stopped:
            self.listen(wait=True)
        self._since, self._polls = self._clock() if self._job.deterministic else now, 0
        depth = len(remaining.path) if remaining else 0
        self._report_at = now + self._run.period + _PERIOD_PER_DECISION * depth
        self._solution_sent = now if report.solutions else self._solution_sent


def _offer(node: Node) -> Node:
    return node.split()[1] if node.open else node
