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
from dataclasses import dataclass

from bobpy.engines import preload
from bobpy.engines.descriptors import fill_standard_descriptors
from bobpy.engines.dfs.loading import finish_loading
from bobpy.engines.forking import may_fork
from bobpy.engines.lifeline import Lifeline
from bobpy.errors import InputError
from bobpy.runners import child
from bobpy.runners.environment import worker_environment
from bobpy.runners.heartbeat import BEATS_PER_LIMIT, BOOTSTRAP, PING, Pulse
from bobpy.runners.printing import OutputPipe, flush_streams
from bobpy.runners.transport import Arrival
from bobpy.runners.wire import Wire, encode
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Died, Explore, Stop, Welcome

#: How long workers get to end the programs that they started, before they are killed.
_STOP_SECONDS = 0.3
#: A worker that waits for a dead disk cannot even be killed, so it is left behind after this many seconds.
_DYING_SECONDS = 2.0
_MEMORY_PERIOD = 0.1
#: So many workers import their own engines, as CP-SAT should not wait for the tree engine's import.
_UNSHARED = 2
_SPAWN = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop()); "
    "runpy.run_module('bobpy.runners.child', run_name='__main__')"
)
#: Not one for each transport, as a rank that starts afresh makes a new transport for the same workers.
_SUCCESSORS = itertools.count(1)


@dataclass
class _Forked:
    """The part of `subprocess.Popen` that a fork needs."""

    pid: int

    def poll(self) -> int | None:
        try:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
        except ChildProcessError:  # The caller's program ignores SIGCHLD.
            return -signal.SIGKILL
        return os.waitstatus_to_exitcode(status) if pid else None


@dataclass
class _Child:
    process: _Forked | subprocess.Popen[bytes]
    wire: Wire
    pulse: Pulse
    lifeline: Lifeline
    #: Why it was killed, if that was our doing.
    death: Died | None = None
    runs_programs: bool = False
    #: While this has not come, the scheduler's commands are meant for a predecessor.
    awaited: Welcome | None = None

    @property
    def pid(self) -> int:
        return self.process.pid


class ProcessTransport:
    """Starts worker processes on this machine, and carries their messages."""

    def __init__(self, job: Job, cores: int, first: int = 0, pickled_job: bytes | None = None) -> None:
        """The workers are numbered from `first`."""
        if job.memory_limit and not os.path.exists("/proc/self/smaps_rollup"):
            raise InputError("a memory limit needs Linux's /proc")
        self.hosts = [0] * cores
        finish_loading()
        self._job, self._start, self._memory_checked = job, time.perf_counter(), 0.0
        self._pickled_job, self._pinged = pickled_job, 0.0
        _allow_descriptors(3 * cores)
        self._selector = selectors.PollSelector()
        self._children: dict[int, _Child] = {}
        fill_standard_descriptors()
        self._output = OutputPipe()
        self._selector.register(self._output.ours, selectors.EVENT_READ)
        try:
            for index in range(first, first + cores):
                self._launch(index)
        except BaseException:
            self.close()
            raise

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

    def introduce(self, death: Died) -> Died:
        """The news that a fresh worker has this number. It gets no command until the scheduler answers."""
        successor = next(_SUCCESSORS)
        self._children[death.worker].awaited = Welcome(successor)
        return death._replace(successor=successor)

    def receive(self, timeout: float) -> list[Arrival]:
        self._enforce_memory_limit()
        arrivals: list[Arrival] = list(map(self._replace, self._frozen()))
        for key, ready in self._selector.select(timeout):
            if key.fd == self._output.ours:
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
            _kill(worker.pid)
        while self._children:
            self._bury(next(iter(self._children)))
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
        # Blocked until the child has handlers of its own, so that an early Ctrl-C does not run ours there.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGUSR2))
        try:
            worker = self._children[index] = self._start_child(index)
            self._selector.register(worker.wire.connection, selectors.EVENT_READ, index)
            self._watch(index)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _start_child(self, index: int) -> _Child:
        ours, theirs = socket.socketpair()
        wire, pulse, lifeline = Wire(ours), Pulse(), Lifeline()
        ends = child.WorkerEnds(theirs.fileno(), pulse.theirs, lifeline.theirs, self._output.theirs)
        try:
            process = self._fork(index, ends) if may_fork() else self._spawn(index, ends, wire)
        except BaseException:
            _close(wire, pulse, lifeline)
            raise
        finally:
            theirs.close()
            os.close(pulse.theirs)
            os.close(lifeline.theirs)
        return _Child(process, wire, pulse, lifeline)

    def _fork(self, index: int, ends: child.WorkerEnds) -> _Forked:
        if len(self._children) >= _UNSHARED:
            preload(self._job)
        flush_streams()
        if pid := os.fork():
            return _Forked(pid)
        child.live(index, self._job, ends)

    def _spawn(self, index: int, ends: child.WorkerEnds, wire: Wire) -> subprocess.Popen[bytes]:
        try:
            self._pickled_job = self._pickled_job or encode(self._job)
        except Exception as error:
            raise InputError(
                f"the problem or a strategy cannot be sent to a worker process: {error}"
            ) from None
        package_root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        bootstrap = BOOTSTRAP.format(ping=int(PING), pipe=ends.pulse)
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"{bootstrap}; {_SPAWN}", *map(str, (index, *ends)), package_root],
            stdin=subprocess.DEVNULL,
            stdout=ends.output,
            stderr=ends.output,
            pass_fds=ends,
            env=worker_environment(),
        )
        wire.send(encode((sys.path, self._pickled_job)), wait=False)
        return process

    def _watch(self, index: int) -> None:
        wire = self._children[index].wire
        self._selector.modify(
            wire.connection, selectors.EVENT_READ | (selectors.EVENT_WRITE if wire.unsent else 0), index
        )

    def _replace(self, index: int) -> Died:
        death = self._children[index].death
        _kill(self._children[index].pid)
        status = self._bury(index)
        self._launch(index)
        return self.introduce(death or _death_by(status, index))

    def _bury(self, index: int) -> int:
        worker = self._children.pop(index)
        self._selector.unregister(worker.wire.connection)
        _close(worker.wire, worker.pulse, worker.lifeline)
        deadline = self.now() + _DYING_SECONDS
        while (status := worker.process.poll()) is None and self.now() < deadline:
            time.sleep(0.0003)
        return -signal.SIGKILL if status is None else status

    def _frozen(self) -> list[int]:
        limit = self._job.silence_limit
        if self.now() < self._pinged + limit / BEATS_PER_LIMIT:
            return []
        self._pinged, frozen = self.now(), []
        for index, worker in self._children.items():
            with contextlib.suppress(ProcessLookupError):
                if worker.pulse.has_stopped(worker.pid):
                    worker.death = Died(index, f"gave no sign of life for {limit:g} s", by_itself=False)
                    frozen.append(index)
        return frozen

    def _enforce_memory_limit(self) -> None:
        if not self._job.memory_limit or self.now() < self._memory_checked + _MEMORY_PERIOD:
            return
        self._memory_checked = self.now()
        for index, worker in self._children.items():
            if _private_bytes(worker.pid) > self._job.memory_limit:
                worker.death = Died(index, "passed the memory limit")
                _kill(worker.pid)


def _close(wire: Wire, pulse: Pulse, lifeline: Lifeline) -> None:
    wire.connection.close()
    os.close(pulse.ours)
    lifeline.close()


def _death_by(status: int, index: int) -> Died:
    if status == child.OUT_OF_MEMORY:
        return Died(index, "ran out of memory")
    if status >= 0:
        return Died(index, f"exited with status {status}")
    cause = f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return Died(index, cause, by_itself=-status not in (signal.SIGKILL, signal.SIGTERM))


def _allow_descriptors(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = count + 256
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))


def _private_bytes(pid: int) -> int:
    """A forked worker's resident size would include all that its parent holds."""
    with contextlib.suppress(OSError), open(f"/proc/{pid}/smaps_rollup") as totals:
        return 1024 * sum(int(line.split()[1]) for line in totals if line.startswith("Private_"))
    return 0


def _kill(pid: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
