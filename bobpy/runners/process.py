"""Workers as child processes. One that dies or outgrows the memory limit is replaced."""

import contextlib
import os
import selectors
import signal
import socket
import sys
import threading
import time
from dataclasses import dataclass

from bobpy.engines import preload
from bobpy.errors import InputError
from bobpy.runners import child
from bobpy.runners.ranks import worker_environment
from bobpy.runners.transport import Arrival
from bobpy.runners.wire import Wire, encode
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Died, Run, Stop

#: How long workers get to end the programs that they started, before they are killed.
_STOP_SECONDS = 0.3
_MEMORY_PERIOD = 0.1
_SPAWN = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop()); "
    "runpy.run_module('bobpy.runners.child', run_name='__main__')"
)


@dataclass
class _Child:
    pid: int
    wire: Wire
    over_limit: bool = False
    runs_programs: bool = False


class ProcessTransport:
    def __init__(self, job: Job, cores: int, first: int = 0) -> None:
        """The workers are numbered from `first`."""
        if job.memory_limit and not os.path.exists("/proc/self/smaps_rollup"):
            raise InputError("a memory limit needs Linux's /proc")
        self.hosts = [0] * cores
        self._job, self._start, self._memory_checked = job, time.perf_counter(), 0.0
        self._pickled_job: bytes | None = None
        self._selector = selectors.PollSelector()
        self._children: dict[int, _Child] = {}
        try:
            for index in range(first, first + cores):
                self._launch(index)
        except BaseException:
            self.close()
            raise

    def send(self, worker: int, command: Command) -> None:
        if isinstance(command, Run) and self._job.strategies[command.node.strategy].can.resident:
            self._children[worker].runs_programs = True
        self._children[worker].wire.send(encode(command), wait=False)
        self._watch(worker)

    def receive(self, timeout: float) -> list[Arrival]:
        self._enforce_memory_limit()
        arrivals: list[Arrival] = []
        for key, ready in self._selector.select(timeout):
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
        # Linux ties a child to the thread that made it, and only the main thread is sure to last.
        tied = threading.current_thread() is threading.main_thread()
        wire = Wire(ours)
        # Blocked until the child has handlers of its own, so that an early Ctrl-C does not run ours there.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))
        try:
            with theirs:
                pid = (
                    self._fork(index, ours, theirs, tied)
                    if _may_fork()
                    else self._spawn(index, wire, theirs, tied)
                )
            self._children[index] = _Child(pid, wire)
            self._selector.register(ours, selectors.EVENT_READ, index)
            self._watch(index)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _fork(self, index: int, ours: socket.socket, theirs: socket.socket, tied: bool) -> int:
        preload(self._job)
        sys.stdout.flush()
        if pid := os.fork():
            return pid
        for connection in (ours, *(worker.wire.connection for worker in self._children.values())):
            connection.close()
        child.live(index, self._job, theirs, tied)

    def _spawn(self, index: int, wire: Wire, theirs: socket.socket, tied: bool) -> int:
        try:
            self._pickled_job = self._pickled_job or encode(self._job)
        except Exception as error:
            raise InputError(
                f"the problem or a strategy cannot be sent to a worker process: {error}"
            ) from None
        theirs.set_inheritable(True)
        package_root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        words = [str(index), str(theirs.fileno()), "tied" if tied else "free", package_root]
        command = [sys.executable, "-P", "-c", _SPAWN, *words]
        pid = os.posix_spawn(sys.executable, command, worker_environment())
        wire.send(encode((sys.path, self._pickled_job)), wait=False)
        return pid

    def _watch(self, index: int) -> None:
        wire = self._children[index].wire
        self._selector.modify(
            wire.connection, selectors.EVENT_READ | (selectors.EVENT_WRITE if wire.unsent else 0), index
        )

    def _replace(self, index: int) -> Died:
        over_limit = self._children[index].over_limit
        _kill(self._children[index].pid)
        status = self._bury(index)
        self._launch(index)
        if over_limit or status == child.OUT_OF_MEMORY:
            return Died(index, "passed the memory limit" if over_limit else "ran out of memory")
        if status >= 0:
            return Died(index, f"exited with status {status}")
        cause = f"was killed by signal {-status} ({signal.strsignal(-status)})"
        return Died(index, cause, by_itself=-status not in (signal.SIGKILL, signal.SIGTERM))

    def _bury(self, index: int) -> int:
        worker = self._children.pop(index)
        self._selector.unregister(worker.wire.connection)
        worker.wire.connection.close()
        try:
            return os.waitstatus_to_exitcode(os.waitpid(worker.pid, 0)[1])
        except ChildProcessError:  # The caller's program ignores SIGCHLD.
            return -signal.SIGKILL

    def _enforce_memory_limit(self) -> None:
        if not self._job.memory_limit or self.now() < self._memory_checked + _MEMORY_PERIOD:
            return
        self._memory_checked = self.now()
        for worker in self._children.values():
            if _private_bytes(worker.pid) > self._job.memory_limit:
                worker.over_limit = True
                _kill(worker.pid)


def _may_fork() -> bool:
    """Forking is much faster, but unsafe on macOS, with other threads, and under MPI."""
    multiprocessing = sys.modules.get("multiprocessing")
    chosen = os.environ.get("BOBPY_START_METHOD") or (
        multiprocessing and multiprocessing.get_start_method(True)
    )
    safe = sys.platform == "linux" and threading.active_count() == 1 and "mpi4py.MPI" not in sys.modules
    return chosen == "fork" or (safe and chosen != "spawn")


def _private_bytes(pid: int) -> int:
    """A forked worker's resident size would include all that its parent holds."""
    with contextlib.suppress(OSError), open(f"/proc/{pid}/smaps_rollup") as totals:
        return 1024 * sum(int(line.split()[1]) for line in totals if line.startswith("Private_"))
    return 0


def _kill(pid: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
