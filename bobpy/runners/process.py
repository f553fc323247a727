"""Workers as child processes. One that dies, freezes or outgrows the memory limit is replaced."""

import contextlib
import itertools
import os
import resource
import selectors
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from bobpy.engines import preload
from bobpy.engines.dfs.loading import finish_loading
from bobpy.errors import InputError
from bobpy.processes.descriptors import fill_standard_descriptors, flush_streams
from bobpy.processes.supervisor import (
    BEATS_PER_LIMIT,
    Child,
    how_it_ended,
    may_fork,
    signals_blocked,
)
from bobpy.processes.wire import Wire, encode
from bobpy.runners import child
from bobpy.runners.child import OutputPipe
from bobpy.runners.transport import Arrival
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Died, Explore, Stop, Welcome

#: How long workers get to end the programs that they started, before they are killed.
_STOP_SECONDS = 0.3
_MEMORY_PERIOD = 0.1
#: So many workers import their own engines, as CP-SAT should not wait for the tree engine's import.
_UNSHARED = 2
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_", "HYDI_", "MPI_LOCAL", "SLURM_STEP_NUM_TASKS")


@dataclass
class _Worker:
    process: Child
    wire: Wire
    #: Why it was killed, if that was our doing.
    death: Died | None = None
    runs_programs: bool = False
    #: While this has not come, the scheduler's commands are meant for a predecessor.
    awaited: Welcome | None = None


class ProcessTransport:
    """Starts worker processes on this machine, and carries their messages."""

    def __init__(self, job: Job, cores: int, pickled: bytes | None = None, wake: int | None = None) -> None:
        """`receive` also returns once the descriptor `wake` can be read."""
        self.hosts = [0] * cores
        finish_loading()
        self._job, self._start, self._memory_checked = job, time.perf_counter(), 0.0
        self._pickled_job, self._pinged = pickled, 0.0
        self._successors = itertools.count(1)
        self._selector = selectors.PollSelector()
        self._children: dict[int, _Worker] = {}
        fill_standard_descriptors()
        self._output = OutputPipe()
        self._selector.register(self._output.ours, selectors.EVENT_READ)
        if wake is not None:
            self._selector.register(wake, selectors.EVENT_READ)
        try:
            self.start(range(cores))
        except BaseException:
            self.close()
            raise

    def start(self, workers: range) -> None:
        _allow_descriptors(3 * (len(self._children) + len(workers)))
        for index in workers:
            self._launch(index)

    def send(self, worker: int, command: Command) -> None:
        recipient = self._children[worker]
        if recipient.awaited is not None:
            if isinstance(command, Welcome) and command == recipient.awaited:
                recipient.awaited = None
            return
        if isinstance(command, Explore) and self._job.strategies[command.node.strategy].is_program:
            recipient.runs_programs = True
        recipient.wire.send(encode(command), wait=False)
        self._watch(worker)

    def receive(self, timeout: float) -> list[Arrival]:
        self._enforce_memory_limit()
        arrivals: list[Arrival] = list(map(self._replace, self._frozen()))
        for key, ready in self._selector.select(timeout):
            if key.data is None:
                self._output.pass_on()
                continue
            wire = self._children[key.data].wire
            if ready & selectors.EVENT_WRITE:
                wire.flush(wait=False)
                self._watch(key.data)
            wire.read(wait=False)
            arrivals += wire.inbox
            wire.inbox.clear()
            if wire.ended:
                arrivals.append(self._replace(key.data))
        return arrivals

    def now(self) -> float:
        return time.perf_counter() - self._start

    def close(self) -> None:
        self._let_stop()
        for worker in self._children.values():
            worker.process.signal(signal.SIGKILL)
        while self._children:
            self._end(next(iter(self._children)))
        self._selector.close()
        self._output.close()

    def _let_stop(self) -> None:
        wires = [worker.wire for worker in self._children.values() if worker.runs_programs]
        for wire in wires:
            wire.send(encode(Stop()), wait=False)
        deadline = self.now() + _STOP_SECONDS
        while not all(wire.ended for wire in wires) and self.now() < deadline:
            time.sleep(0.001)
            for wire in wires:
                wire.flush(wait=False)
                wire.read(wait=False)

    def _launch(self, index: int) -> None:
        ours, theirs = socket.socketpair()
        with theirs, signals_blocked():  # A Ctrl-C must find the worker listed, for `close` to end it.
            worker, ends = _Worker(Child(), Wire(ours)), (theirs.fileno(), self._output.theirs)
            if may_fork():
                if len(self._children) >= _UNSHARED:
                    preload(self._job)
                flush_streams()
                worker.process.fork(lambda: child.live(index, self._job, *ends, worker.process.ends))
            else:
                self._pickled_job = self._pickled_job or pickled_job(self._job)
                streams = subprocess.DEVNULL, self._output.theirs, self._output.theirs
                worker.process.spawn(child.__name__, (index, *ends), ends, streams, worker_environment())
                worker.wire.send(encode((sys.path, self._pickled_job)), wait=False)
            self._children[index] = worker
            self._selector.register(ours, selectors.EVENT_READ, index)
            self._watch(index)

    def _watch(self, index: int) -> None:
        wire = self._children[index].wire
        self._selector.modify(
            wire.connection, selectors.EVENT_READ | (selectors.EVENT_WRITE if wire.unsent else 0), index
        )

    def _replace(self, index: int) -> Died:
        death, status = self._children[index].death, self._end(index)
        self._launch(index)
        cause = "ran out of memory" if status == child.OUT_OF_MEMORY else how_it_ended(status)
        death = death or Died(index, cause, -status not in (signal.SIGKILL, signal.SIGTERM))
        # The fresh worker gets no command until the scheduler has answered.
        welcome = self._children[index].awaited = Welcome(next(self._successors))
        return death._replace(successor=welcome.successor)

    def _end(self, index: int) -> int:
        worker = self._children.pop(index)
        worker.process.signal(signal.SIGKILL)
        self._selector.unregister(worker.wire.connection)
        worker.wire.connection.close()
        return worker.process.reap()

    def _frozen(self) -> list[int]:
        limit = self._job.silence_limit
        if self.now() < self._pinged + limit / BEATS_PER_LIMIT:
            return []
        self._pinged = self.now()
        frozen = [index for index, worker in self._children.items() if worker.process.is_frozen()]
        for index in frozen:
            self._children[index].death = Died(
                index, f"gave no sign of life for {limit:g} s", by_itself=False
            )
        return frozen

    def _enforce_memory_limit(self) -> None:
        if not self._job.memory_limit or self.now() < self._memory_checked + _MEMORY_PERIOD:
            return
        self._memory_checked = self.now()
        for index, worker in self._children.items():
            if worker.process.private_bytes() > self._job.memory_limit:
                worker.death = Died(index, "passed the memory limit")
                worker.process.signal(signal.SIGKILL)


def pickled_job(job: Job, pickler: Callable[[Job], bytes] = encode) -> bytes:
    try:
        return pickler(job)
    except Exception as error:
        raise InputError(f"the problem or a strategy cannot be sent to another process: {error}") from None


def worker_environment() -> dict[str, str]:
    """A worker must not pass for its rank, should a user's module load MPI there."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_PREFIXES)}


def _allow_descriptors(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = count + 256
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))
