"""Drives the scheduler from a transport. No solution reaches the scheduler unchecked."""

import queue
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Protocol

from bobpy.errors import InputError, SolverError
from bobpy.runners.transport import Arrival, Transport
from bobpy.scheduler.lockstep import Lockstep
from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.engine import Solution
from bobpy.search.messages import Advice, Crashed, Deadline, Died, Event, Joined, Left, Outside, Report, Tick

#: Seconds between ticks. A request to stop is noticed within one.
TICK = 0.01
#: The part of its time that the coordinator spends on samples of a listing. Many cores could swamp it.
_SAMPLING = 0.03


class Observer(Protocol):
    """Traces, the live status and checkpoints. `now` is the transport's time."""

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        """Called after the scheduler has handled each event; the first is `Joined`. Keep it quick."""

    def finish(self, scheduler: Scheduler, now: float) -> None:
        """Called once, however the run ends."""


class WorkerTraceback(Exception):
    """The cause attached to an exception from a worker, to show where it was raised."""


@dataclass
class Coordinator:
    """The loop in the main process that passes events to the scheduler and commands to the workers."""

    transport: Transport
    scheduler: Scheduler
    #: Says what is wrong with a solution, or returns None.
    fault_in: Callable[[Solution], str | None]
    should_stop: Callable[[], bool]
    observers: Sequence[Observer] = ()
    deterministic: bool = False
    #: Check every sample, whatever it costs.
    verify: bool = False
    #: A slow preparation for the mode. It runs beside the search, and its result arrives as `Advice`.
    adviser: Callable[[], Any] | None = None
    #: Asked at every turn for the news of a strategy that the caller runs.
    outside: Callable[[], Outside | None] | None = None
    #: The transport's time at which `should_stop` will come true.
    deadline: float = inf
    #: The transport's time when the run ended.
    ended_at: float = 0.0
    _sampling_seconds: float = 0.0
    _gone: set[int] = field(default_factory=set)

    def run(self) -> Generator[None, None, None]:
        """Yields whenever the scheduler has solutions or notes. Closing it ends the workers."""
        scheduler, transport = self.scheduler, self.transport
        machine = Lockstep(scheduler) if self.deterministic else scheduler
        try:
            for event in self._events():
                now = transport.now()
                orders = machine.handle(event, now)
                for worker, command in orders:
                    transport.send(worker, command)
                for observer in self.observers:
                    observer.observe(scheduler, event, orders, now)
                if scheduler.outbox.due or scheduler.outbox.notes:
                    yield
                if scheduler.ending:
                    return
        finally:
            self.ended_at = transport.now()
            transport.close()
            for observer in self.observers:
                observer.finish(scheduler, self.ended_at)

    def _events(self) -> Iterator[Event]:
        advice: queue.SimpleQueue[Any] = queue.SimpleQueue()
        yield Joined(self.transport.hosts)
        if not self.deterministic:
            yield Deadline(self.deadline)
        if self.adviser and self.deterministic:
            yield Advice(self.adviser())
        yield Tick()
        if self.adviser and not self.deterministic:
            threading.Thread(target=_advise, args=(self.adviser, advice), daemon=True).start()
        next_tick = self.transport.now() + TICK
        while not self.should_stop():
            for arrival in self.transport.receive(max(0.0, next_tick - self.transport.now())):
                if self._is_fenced(arrival):
                    continue
                # A signal to the whole process group also ends the workers, and that is no news.
                if not (isinstance(arrival, Died) and self.should_stop()):
                    yield self._vetted(arrival)
            if self.outside and (news := self.outside()):
                self._check(filter(self._is_news, news.solutions))
                yield news
            if not advice.empty():
                if isinstance(content := advice.get(), Exception):
                    raise content
                yield Advice(content)
            if self.transport.now() >= next_tick:
                next_tick = self.transport.now() + TICK
                yield Tick()

    def _is_fenced(self, arrival: Arrival) -> bool:
        """The work of a host that has left was given to others, so it would be counted twice."""
        if isinstance(arrival, Left):
            self._gone.update(arrival.workers)
        return not isinstance(arrival, Left | Joined) and arrival.worker in self._gone

    def _vetted(self, arrival: Arrival) -> Event:
        if isinstance(arrival, Crashed):
            if isinstance(arrival.error, InputError):
                raise arrival.error
            error = arrival.error or SolverError(arrival.traceback.strip().splitlines()[-1])
            raise error from WorkerTraceback(f"in worker {arrival.worker}:\n{arrival.traceback}")
        if isinstance(arrival, Report):
            self._check_solutions(arrival)
            if arrival.samples and (
                self.verify or self._sampling_seconds <= _SAMPLING * self.transport.now()
            ):
                start = self.transport.now()
                self._check(arrival.samples)
                self._sampling_seconds += self.transport.now() - start
        return arrival

    def _check_solutions(self, report: Report) -> None:
        """A wrong one is our own error, unless it comes from CP-SAT or another program."""
        try:
            self._check(filter(self._is_news, report.solutions))
        except SolverError:
            state = self.scheduler.state
            node = state.cores[report.worker].node
            if node is None or not state.members[node.strategy].strategy.is_program:
                raise
            report.fault, report.solutions = next(filter(None, map(self.fault_in, report.solutions))), []

    def _check(self, solutions: Iterable[Solution]) -> None:
        for solution in solutions:
            if fault := self.fault_in(solution):
                raise SolverError(
                    f"internal error: an engine gave a wrong solution ({fault}); please report it"
                )

    def _is_news(self, solution: Solution) -> bool:
        best = self.scheduler.state.incumbent
        return best is None or best.cost is None or solution.cost is None or solution.cost < best.cost


def _advise(adviser: Callable[[], Any], advice: queue.SimpleQueue[Any]) -> None:
    try:
        advice.put(adviser())
    except Exception as error:
        advice.put(error)
