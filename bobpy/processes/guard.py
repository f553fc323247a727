"""Stands between a worker and its program, and ends the program's whole process tree when the worker is gone.

A killed worker cannot do that itself, and a stopped program notices nothing. The guard reads its orders from
the control socket. Last, it removes the program's folder and writes to the socket why the program ended.
"""

import contextlib
import os
import select
import shutil
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

from bobpy.processes.supervisor import how_it_ended

PAUSE, RESUME, INTERRUPT, END = b"p", b"r", b"i", b"e"
CHECK_SECONDS = 0.1
#: Reading the process table of a large host is slow, so memory checks may take only this share of a core.
MEMORY_CHECK_SHARE = 0.005
LINUX = sys.platform == "linux"
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def _prctl(option: int, value: int) -> None:
    if LINUX:
        import ctypes

        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _tree() -> list[Any]:
    """The processes below this one. MiniZinc puts its solver in another group."""
    import psutil

    return psutil.Process().children(recursive=True)


def _signal_tree(number: int) -> None:
    """Repeats, because a process may fork between the listing and the signal."""
    reached: set[int] = set()
    while fresh := {process.pid for process in _tree()} - reached:
        for pid in fresh:
            with contextlib.suppress(OSError):
                os.kill(pid, number)
        reached |= fresh
        if number == signal.SIGCONT:
            return


def _tree_bytes() -> int:
    import psutil

    total = 0
    for process in _tree():
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _is_stopped(pid: int) -> bool:
    import psutil

    with contextlib.suppress(psutil.Error):
        return psutil.Process(pid).status() == psutil.STATUS_STOPPED
    return False


def drop_handlers() -> None:
    """A fork inherits the signal handlers, which starting another program would have reset."""
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)


def _start(run: Callable[[], object], control: int) -> int:
    # Orphans become our children, so that they stay in the tree.
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    if program := os.fork():
        return program
    try:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        os.close(control)
        drop_handlers()
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        run()
    finally:
        os._exit(127)


def _execute(command: list[str]) -> None:
    try:
        os.execvp(command[0], command)
    except OSError as error:
        print(f"cannot run {command[0]}: {error.strerror}", file=sys.stderr, flush=True)


def _watch(program: int, control: int, signals: int, worker: int, memory_limit: int) -> str:
    events = select.poll()
    events.register(control, select.POLLIN)
    events.register(signals, select.POLLIN)
    paused = stopped = False
    next_check = 0.0
    # A fork of the worker may hold the socket open, so its end is not the only sign.
    while os.getppid() == worker:
        ready = events.poll(CHECK_SECONDS * 1000)
        for descriptor, _ in ready:
            received = os.read(descriptor, 4096)
            if descriptor == signals:
                if set(received) != {signal.SIGCHLD}:
                    return "was terminated"
            elif not received or END in received:
                return "was ended"
            else:
                paused = received.endswith(PAUSE)
                if INTERRUPT in received:
                    os.kill(program, signal.SIGUSR1)
        while (child := os.waitpid(-1, os.WNOHANG))[0]:
            if child[0] == program:
                return how_it_ended(os.waitstatus_to_exitcode(child[1]))
        # Ctrl-Z stops only the terminal's processes; the program follows its worker.
        if stopped != (paused or (not ready and _is_stopped(worker))):
            stopped = not stopped
            _signal_tree(signal.SIGSTOP if stopped else signal.SIGCONT)
        if memory_limit and not stopped and time.monotonic() >= next_check:
            before = time.process_time()
            if _tree_bytes() > memory_limit:
                return f"passed the memory limit of {memory_limit / 2**20:.0f} MiB"
            next_check = time.monotonic() + min((time.process_time() - before) / MEMORY_CHECK_SHARE, 2)
    return "lost its worker"


def _ends_alone(program: int) -> bool:
    """Kill it, and say whether it left no orphan. That spares reading the process table."""
    try:
        if not os.waitpid(program, os.WNOHANG)[0]:
            os.kill(program, signal.SIGKILL)
            os.waitpid(program, 0)
    except ChildProcessError:
        pass
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return True
    return False


def keep_watch(run: Callable[[], object], control: int, worker: int, memory_limit: int, folder: str) -> None:
    """`run` is called in a child process, and is the program."""
    signals, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    program = _start(run, control)
    try:
        ending = _watch(program, control, signals, worker, memory_limit)
    finally:
        if not (LINUX and _ends_alone(program)):
            _signal_tree(signal.SIGKILL)
        try:
            while True:
                os.wait()
        except ChildProcessError:
            shutil.rmtree(folder, ignore_errors=True)
    os.write(control, ending.encode())


def main(_: list[int], control: str, worker: str, memory_limit: str, folder: str, *command: str) -> None:
    keep_watch(lambda: _execute(list(command)), int(control), int(worker), int(memory_limit), folder)
