"""The one owner of child processes: workers, the guards of solver programs, and those that work on a file."""

import contextlib
import fcntl
import gc
import importlib
import io
import os
import resource
import select
import signal
import subprocess
import sys
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

#: Silence is counted in unanswered pings, so that time in which the parent itself stood still does not count.
BEATS_PER_LIMIT = 10
#: It is ignored by default, so it does no harm to a child that has yet to set its handler.
_PING = signal.SIGURG
#: A child that waits for a dead disk cannot even be killed, so it is left behind after this many seconds.
_DYING_SECONDS = 2.0
#: The parent's ends of its children's lifelines.
_lifelines: weakref.WeakSet[io.FileIO] = weakref.WeakSet()


class Sleeper(threading.Thread):
    """A thread that holds no lock while another runs, and so does no harm to a fork."""


def may_fork(beside_threads: bool = False) -> bool:
    """Forking is much faster, but unsafe on macOS, with other threads, and under MPI.

    Other threads do no harm to a fork that runs none of the user's code, and so needs none of their locks.
    """
    if (chosen := os.environ.get("BOBPY_START_METHOD")) in ("fork", "spawn"):
        return chosen == "fork"
    # Its "fork" is no choice of the caller's: merely using multiprocessing sets that.
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing and multiprocessing.get_start_method(allow_none=True) == "spawn":
        return False
    awake = sum(not isinstance(thread, Sleeper) for thread in threading.enumerate())
    return sys.platform == "linux" and (awake == 1 or beside_threads) and "mpi4py.MPI" not in sys.modules


def python_command(module: str, function: str = "main") -> list[str]:
    """Calls the function with the words that follow. -P keeps the working folder off the import path."""
    script = f"import sys; sys.path.insert(0, sys.argv[1]); import {module} as m; m.{function}(*sys.argv[2:])"
    return [sys.executable, "-P", "-c", script, str(Path(__file__).parents[2])]


class Child:
    """A process that does not outlive this one. It starts with its signals blocked, for it to unblock.

    Linux's parent-death signal would not do: it comes when the thread that started the child ends, and a
    search may outlive that thread. So the parent holds the writing end of a pipe, the lifeline, which closes
    only with the process. A guard has none, as it must end its program first.
    """

    pid: int

    def __init__(self, is_guard: bool = False) -> None:
        """Call `fork` or `spawn` next."""
        self._is_guard, self._unanswered = is_guard, 0
        self._process: subprocess.Popen[bytes] | None = None
        self._status: int | None = None
        #: The child's ends of its lifeline and of the pipe for its answers to pings. It must keep them open.
        self.ends: tuple[int, ...] = ()
        if not is_guard:
            (watched, held), (heard, answered) = os.pipe(), os.pipe()
            os.set_blocking(heard, False)
            os.set_blocking(answered, False)
            self._lifeline, self._answers = io.FileIO(held, "w"), io.FileIO(heard)
            self.ends = watched, answered
            _lifelines.add(self._lifeline)

    def fork(self, main: Callable[[], int | None]) -> None:
        """`main` returns the exit status."""
        with self._starting(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Of threads, which `may_fork` has weighed.
            self.pid = os.fork()
            if not self.pid:
                self._run_forked(main)
        if self._is_guard:
            with contextlib.suppress(OSError):  # Both do it, as either may need it first.
                os.setpgid(self.pid, self.pid)

    def spawn(
        self,
        module: str,
        arguments: Sequence[object],
        kept: Sequence[int],
        streams: Sequence[int],
        environment: Mapping[str, str],
    ) -> None:
        """A new interpreter calls the module's `main` with the arguments as text."""
        with self._starting():
            words = map(str, (" ".join(map(str, self.ends)), module, *arguments))
            self._process = subprocess.Popen(
                [*python_command(__name__, "run_spawned"), *words],
                stdin=streams[0],
                stdout=streams[1],
                stderr=streams[2],
                pass_fds=[*kept, *self.ends],
                env=environment,
                # Out of reach of the terminal's Ctrl-C. Not a new session: Linux shares the CPU out by
                # session, so the program would escape the user's `nice`.
                process_group=0 if self._is_guard else None,
            )
            self.pid = self._process.pid

    def is_frozen(self) -> bool:
        """Call it `BEATS_PER_LIMIT` times within the limit.

        A native search holds the interpreter's lock, so no Python code can answer for it. The parent
        therefore sends a signal, and the interpreter's own C handler answers by writing a byte to a pipe.
        """
        self._unanswered = 0 if self._answers.read(4096) else self._unanswered + 1
        self.signal(_PING)
        return self._unanswered > BEATS_PER_LIMIT

    def private_bytes(self) -> int:
        """A fork's resident size would include all that its parent holds."""
        import psutil

        with contextlib.suppress(psutil.Error):
            return psutil.Process(self.pid).memory_full_info().uss
        return 0

    def signal(self, number: int) -> None:
        if self._status is None:  # Otherwise its id may be another's by now.
            with contextlib.suppress(OSError):
                (os.killpg if self._is_guard else os.kill)(self.pid, number)

    def reap(self) -> int:
        """Wait for its end, and return its exit status."""
        deadline = time.monotonic() + _DYING_SECONDS
        while self._status is None and time.monotonic() < deadline:
            if (status := self._poll()) is None:
                time.sleep(0.0003)
            self._status = status
        if not self._is_guard:
            self._lifeline.close()
            self._answers.close()
        return -signal.SIGKILL if self._status is None else self._status

    def _poll(self) -> int | None:
        if self._process:
            return self._process.poll()
        try:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
        except ChildProcessError:  # The caller's program ignores SIGCHLD.
            return -signal.SIGKILL
        return os.waitstatus_to_exitcode(status) if pid else None

    @contextlib.contextmanager
    def _starting(self) -> Iterator[None]:
        try:
            with signals_blocked():  # So that the parent's handlers never run in the child.
                yield
        finally:
            for end in self.ends:
                os.close(end)

    def _run_forked(self, main: Callable[[], int | None]) -> None:
        status = 1
        try:
            gc.freeze()  # The parent's garbage is for the parent to finalise.
            if self._is_guard:
                os.setpgid(0, 0)
            else:
                _attach(*self.ends)
            status = main() or 0
        finally:
            os._exit(status)  # A fork must not run its parent's exit handlers.


@contextlib.contextmanager
def signals_blocked() -> Iterator[None]:
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def run_spawned(ends: str, module: str, *arguments: str) -> None:
    if ends:
        _attach(*map(int, ends.split()))
    os._exit(importlib.import_module(module).main(list(map(int, ends.split())), *arguments) or 0)


def how_it_ended(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def peak_kibibytes(children: bool = False) -> float:
    """Of this process, or of the largest child that it has waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)


def _attach(lifeline: int, answers: int) -> None:
    if hasattr(fcntl, "F_SETSIG"):  # Linux itself then kills this process, even inside native code.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        _exit_if_closed(lifeline, 0)  # The parent may have died before that.
    else:
        threading.Thread(target=_exit_if_closed, args=(lifeline, None), daemon=True).start()
    signal.signal(_PING, lambda *_: None)
    signal.siginterrupt(_PING, False)
    signal.set_wakeup_fd(answers, warn_on_full_buffer=False)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [_PING])
    os.set_inheritable(lifeline, False)
    os.set_inheritable(answers, False)


def _exit_if_closed(pipe: int, milliseconds: int | None) -> None:
    closing = select.poll()
    closing.register(pipe, select.POLLIN)
    if closing.poll(milliseconds):
        os._exit(1)


def _close_lifelines() -> None:
    """A fork that outlives the parent, such as one of the caller's own, must not keep its children alive."""
    for lifeline in _lifelines:
        lifeline.close()


os.register_at_fork(after_in_child=_close_lifelines)
