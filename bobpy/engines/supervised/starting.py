"""The two ways to start a program's guard: as a new interpreter, or as a fork of the worker."""

import gc
import os
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, NoReturn, Protocol

from bobpy.engines.descriptors import STANDARD, above_standard, release_descriptors
from bobpy.engines.forking import may_fork
from bobpy.engines.supervised import guard

#: A program that is written in Python, as a function of its file's path.
Entry = Callable[[str], None]
#: Imports such a program, or returns None if it cannot. Only a worker that will fork pays for the import.
EntryLoader = Callable[[], Entry | None]


class Process(Protocol):
    """The part of `subprocess.Popen` that a fork has too."""

    pid: int

    def wait(self) -> object: ...


class Setting(NamedTuple):
    """What a guard is given. The first four are descriptors."""

    input: int
    output: int
    errors: int
    control: int
    memory_limit: int
    folder: str
    path: str


def will_fork(memory_limit: int | None) -> bool:
    """A fork's size would include all that the worker holds, and count against the limit."""
    return not memory_limit and may_fork()


def spawn(command: Sequence[str], setting: Setting) -> Process:
    control = above_standard(setting.control)
    words = map(str, (control, os.getpid(), setting.memory_limit, setting.folder))
    try:
        return subprocess.Popen(
            [sys.executable, "-I", "-S", guard.__file__, *words, *command, setting.path],
            stdin=setting.input,
            stdout=setting.output,
            stderr=setting.errors,
            pass_fds=[control],
            # A killed program cannot remove its own temporary files.
            env={**os.environ, "TMPDIR": setting.folder},
            # Out of reach of the terminal's Ctrl-C. Not a new session: Linux shares the CPU out by
            # session, so the program would escape the user's `nice`.
            process_group=0,
        )
    finally:
        os.close(control)


class Fork:
    """Spares starting two interpreters and loading the solver again. It keeps the worker's environment."""

    def __init__(self, entry: Entry, setting: Setting) -> None:
        worker = os.getpid()
        # Blocked until the guard has handlers of its own, so that ours never run there.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        try:
            with warnings.catch_warnings():  # Python 3.12 warns of threads, which `may_fork` has weighed.
                warnings.simplefilter("ignore", DeprecationWarning)
                self.pid = os.fork()
            if not self.pid:
                _become_guard(entry, setting, worker)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        with suppress(OSError):  # Both do it, as either may need it first.
            os.setpgid(self.pid, self.pid)

    def wait(self) -> None:
        with suppress(ChildProcessError):  # The caller's program ignores SIGCHLD.
            os.waitpid(self.pid, 0)


def _become_guard(entry: Entry, setting: Setting, worker: int) -> NoReturn:
    try:
        gc.disable()  # The worker's garbage is for the worker to finalise.
        os.setpgid(0, 0)
        guard.drop_handlers()
        control = _keep_only(setting)
        guard.keep_watch(
            lambda: _run(entry, setting.path), control, worker, setting.memory_limit, setting.folder
        )
    finally:
        os._exit(0)  # A fork must not run the worker's exit handlers.


def _keep_only(setting: Setting) -> int:
    """The coordinator learns of a worker's death by its socket closing, so no copy of that may stay open."""
    # If the caller's program has closed a standard stream, one of ours may have its number.
    *streams, control = map(above_standard, setting[:4])
    for number, descriptor in zip(STANDARD, streams):
        os.dup2(descriptor, number)
    release_descriptors({*STANDARD, control})
    return control


def _run(entry: Entry, path: str) -> NoReturn:
    try:
        entry(path)
        os._exit(0)
    except BaseException:
        os.write(2, traceback.format_exc().encode(errors="replace"))
    finally:
        os._exit(1)
