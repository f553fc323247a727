"""Any number of cores on one: the real workers run in turns, each on a clock of its own.

A worker's clock advances by the processor time that it uses, and the coordinator's likewise. The workers
share one tree engine, so what it learns, all know. Each has its own of the other engines.
"""

import heapq
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count
from math import inf

from bobpy.engines import make_engine, preload
from bobpy.engines.program import ProgramEngine
from bobpy.processes.wire import encode
from bobpy.runners.simulated_programs import Clock, SimulatedMachine
from bobpy.runners.transport import Arrival
from bobpy.runners.worker import Worker
from bobpy.search.engine import Engine, Job
from bobpy.search.messages import Command, Crashed, Report
from bobpy.search.node import Node
from bobpy.search.strategy import Kind, Strategy

#: A worker sees a command only between its turns. They are short while any core is idle, and otherwise
#: this part of the time so far, up to the longest.
_SHORTEST_TURN, _TURN_PART, _LONGEST_TURN = 0.002, 0.01, 0.02
#: A turn is also this many times what it takes to find the place again, or simulating would mostly be that.
_TURN_TO_REPLAY = 4
#: The end of a turn cuts a repair short, so LNS has long ones.
_LNS_TURN = 0.2
#: What sending or receiving a message costs the coordinator, beside the pickling that is really done.
_SYSTEM_CALL = 5e-6


class _Engines(dict[str, Engine]):
    """A worker's engines: the shared ones, and others that it makes when it needs them."""

    def __init__(self, shared: dict[str, Engine], machine: SimulatedMachine) -> None:
        super().__init__(shared)
        self._machine = machine

    def __setitem__(self, name: str, engine: Engine) -> None:
        if isinstance(engine, ProgramEngine):
            engine.machine = self._machine
        super().__setitem__(name, engine)


class _VirtualWorker(Worker):
    """It is its own channel."""

    def __init__(
        self, index: int, job: Job, engines: dict[str, Engine], post: Callable[..., None], building: float
    ) -> None:
        self.time, self.commands = Clock(), deque[tuple[float, Command]]()
        #: What it has yet to pay for building the tree engine.
        self._building = building
        self.scheduled, self.replay_seconds = False, 0.0
        engines = _Engines(engines, SimulatedMachine(self.time))
        self._post, self._turn_ends, self._was_cut_off = post, 0.0, False
        self._is_first_poll = True
        super().__init__(index, job, self, engines, self.time)

    @property
    def engines(self) -> Iterable[Engine]:
        return self._engines.values()

    def send(self, message: Report | Crashed) -> None:
        self._post(self.time(), encode(message))

    def receive(self, wait: bool) -> Command | None:
        return self.commands.popleft()[1] if self.commands and self.commands[0][0] <= self.time() else None

    def take_turn(self, start: float, length: float) -> None:
        self.time.seconds, self._turn_ends = start, start + max(length, _TURN_TO_REPLAY * self.replay_seconds)
        self.time.start()
        self.listen(wait=False)
        strategy = None if self.node is None else self._job.strategies[self.node.strategy]
        if strategy and strategy.splits:
            self.prepare(strategy)
        elif strategy and not strategy.proves:
            self._turn_ends = max(self._turn_ends, start + _LNS_TURN)
        while self.node is not None and self.time() < self._turn_ends:
            self.advance()
        self.time.stop()

    def prepare(self, strategy: Strategy) -> None:
        self.time.seconds, self._building = self.time.seconds + self._building, 0.0

    def poll(self, nodes: int, failures: int, remaining: Callable[[], Node | None]) -> bool:
        # A real worker would not have had to write its place down, nor to find it again.
        if self.node is not None and self._job.strategies[self.node.strategy].kind is not Kind.TREE:
            return super().poll(nodes, failures, remaining) or self.time() >= self._turn_ends
        if self._was_cut_off and self._is_first_poll:
            self.replay_seconds = self.time() - self.time.seconds
            nodes = failures = 0
        if self._was_cut_off:
            self.time.start()
        self._is_first_poll = False
        wants_pause = super().poll(nodes, failures, remaining)
        self._was_cut_off = not wants_pause and self.time() >= self._turn_ends
        if self._was_cut_off:
            self.time.stop()
        return wants_pause or self._was_cut_off

    def advance(self) -> None:
        self.time.stop()
        self.time.start()
        self._is_first_poll = True
        super().advance()
        self._was_cut_off = self._was_cut_off and self.node is not None and not self._is_first_poll


class SimulatedTransport:
    """Delivers messages in the order of simulated time."""

    def __init__(self, job: Job, cores: int, latency: float, hosts: int = 1) -> None:
        self.hosts = [core * hosts // cores for core in range(cores)]
        self._latency, self._clock, self._order = latency, Clock(), count()
        self._arrivals: list[tuple[float, int, bytes]] = []
        self._turns: list[tuple[float, int]] = []
        trees = {s.tree_engine: index for index, s in enumerate(job.strategies) if s.splits}
        preload(job)  # As before real workers are forked.
        start = time.process_time()
        self._engines = {name: make_engine(name, job) for name in trees}
        for name, index in trees.items():  # That is when an engine first propagates.
            self._engines[name].measure(Node(index))
        ready = time.process_time() - start
        self._workers = [
            _VirtualWorker(index, job, self._engines, self._post, ready) for index in range(cores)
        ]
        self._clock.start()

    def send(self, worker: int, command: Command) -> None:
        encode(command)
        self._clock.seconds += _SYSTEM_CALL
        self._workers[worker].commands.append((self._clock() + self._latency, command))
        self._schedule(self._workers[worker])

    def receive(self, timeout: float) -> list[Arrival]:
        self._clock.stop()
        now, turns, arrivals = self._clock(), self._turns, self._arrivals

        def wakes_at() -> float:
            return max(now, min(now + timeout, arrivals[0][0] if arrivals else inf))

        while turns and turns[0][0] <= wakes_at():
            start, index = heapq.heappop(turns)
            worker = self._workers[index]
            relaxed = min(max(_TURN_PART * start, _SHORTEST_TURN), _LONGEST_TURN)
            worker.take_turn(start, _SHORTEST_TURN if len(turns) < len(self._workers) - 1 else relaxed)
            worker.scheduled = False
            self._schedule(worker)
        woken, payloads = wakes_at(), []
        while arrivals and arrivals[0][0] <= woken:
            payloads.append(heapq.heappop(arrivals)[2])
        self._clock.seconds = woken + _SYSTEM_CALL * len(payloads)
        self._clock.start()
        return [pickle.loads(payload) for payload in payloads]

    def now(self) -> float:
        return self._clock()

    def close(self) -> None:
        self._clock.stop()
        for engine in {engine for worker in self._workers for engine in worker.engines}:
            engine.close()

    def _post(self, sent: float, payload: bytes) -> None:
        heapq.heappush(self._arrivals, (sent + self._latency, next(self._order), payload))

    def _schedule(self, worker: _VirtualWorker) -> None:
        if not worker.scheduled and (worker.node is not None or worker.commands):
            wakes = worker.time() if worker.node is not None else max(worker.time(), worker.commands[0][0])
            heapq.heappush(self._turns, (wakes, worker.worker))
            worker.scheduled = True
