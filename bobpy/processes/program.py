"""A child program that can be read without blocking, paused, and never outlives its worker."""

import gc
import importlib
import os
import select
import shutil
import signal
import socket
import tempfile
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from bobpy.errors import printable
from bobpy.processes import guard
from bobpy.processes.descriptors import STANDARD, above_standard, release_descriptors
from bobpy.processes.supervisor import Child, how_it_ended, may_fork
from bobpy.search.engine import StrategyError

#: A program that is written in Python, as a function of its file's path.
Entry = Callable[[str], None]
_READ_BYTES = 1 << 16
_KEPT_ERROR_BYTES = 2000
#: How long `close` waits for the guard before it kills the process group itself.
_CLOSE_SECONDS = 2


class Program:
    """Runs `command` with the path of a temporary file, which holds `text`, as its last argument."""

    def __init__(
        self,
        command: Sequence[str],
        file_name: str,
        text: str,
        memory_limit: int | None = None,
        entry: Entry | None = None,
        listens: bool = False,
    ) -> None:
        """With an `entry`, a fork calls that instead. Only a program that `listens` has input."""
        #: Once all of the output has been read: how the program ended, such as "exited with status 1".
        self.ending: str | None = None
        #: The output since the last line end.
        self.partial_line = bytearray()
        self._errors = self._report = b""
        self._folder = ""
        self._is_closed, self.listens = False, listens
        self._control, theirs = socket.socketpair()
        self._input, their_input = socket.socketpair()
        if not listens:
            self._input.close()
        self._output, output = os.pipe()
        self._error_output, errors = os.pipe()
        try:
            self._folder = tempfile.mkdtemp(prefix="bobpy-")
            path = Path(self._folder, file_name)
            path.write_text(text, encoding="utf-8")
            self._guard, streams = Child(is_guard=True), (their_input.fileno(), output, errors)
            watch = os.getpid(), memory_limit or 0, self._folder
            if entry:
                self._guard.fork(lambda: _guard_fork(entry, str(path), streams, theirs.fileno(), *watch))
            else:
                with socket.socket(fileno=above_standard(theirs.fileno())) as control:
                    # A killed program cannot remove its own temporary files.
                    environment, kept = {**os.environ, "TMPDIR": self._folder}, [control.fileno()]
                    self._guard.spawn(
                        guard.__name__, [*kept, *watch, *command, path], kept, streams, environment
                    )
        except OSError as error:
            self._release()
            raise StrategyError(f"cannot start {command[0]}: {error.strerror}") from None
        finally:
            theirs.close()
            their_input.close()
            os.close(output)
            os.close(errors)
        self._open = {self._output, self._error_output, self._control.fileno()}
        self._events = select.poll()
        for descriptor in self._open:
            self._events.register(descriptor, select.POLLIN)

    def read(self, seconds: float) -> list[bytes]:
        """The complete lines of standard output that have come. Waits at most `seconds` for some."""
        output, errors, control = self._output, self._error_output, self._control.fileno()
        lines: list[bytes] = []
        ready = self._events.poll(seconds * 1000)
        if not ready and control not in self._open:
            self._open.clear()  # Only a process that escaped a killed guard still holds the pipes.
        for descriptor, _ in ready:
            try:
                data = os.read(descriptor, _READ_BYTES)
            except ConnectionError:
                data = b""
            if not data:
                self._events.unregister(descriptor)
                self._open.remove(descriptor)
            elif descriptor == output:
                self.partial_line += data
                if b"\n" in data:
                    *lines, rest = bytes(self.partial_line).split(b"\n")
                    self.partial_line = bytearray(rest)
            elif descriptor == errors:
                self._errors = (self._errors + data)[-_KEPT_ERROR_BYTES:]
            else:
                self._report += data
        if not self._open and self.ending is None:
            self.ending = self._report.decode() or "was killed"
            if self.partial_line:
                lines.append(bytes(self.partial_line))
        return lines

    def complaint(self) -> str:
        """The line of standard error that most likely says what went wrong."""
        lines = [line for line in self._errors.splitlines() if line.strip()]
        telling = [line for line in lines if b"error" in line.lower() or b"check failed" in line.lower()]
        return excerpt((telling or lines or [b""])[-1], 200)

    def has_crashed(self) -> bool:
        """Whether it ended by a fault of its own, and not for its memory or from outside."""
        faults = signal.SIGABRT, signal.SIGSEGV, signal.SIGFPE, signal.SIGBUS
        return self.ending in [how_it_ended(-number) for number in faults]

    def send(self, line: str) -> None:
        """Write to its input. If it has ended, `read` will say so."""
        with suppress(OSError):
            self._input.sendall(f"{line}\n".encode(), getattr(socket, "MSG_NOSIGNAL", 0))

    def interrupt(self) -> None:
        """Send it SIGUSR1, and let it run."""
        self._send(guard.INTERRUPT)

    def pause(self) -> None:
        self._send(guard.PAUSE)

    def resume(self) -> None:
        self._send(guard.RESUME)

    def close(self) -> None:
        if self._is_closed:
            return
        self._send(guard.END)
        # Its end of the socket closes when the guard exits. It is reaped last, so its id is still ours.
        finished = select.poll()
        finished.register(self._control, select.POLLIN)
        finished.poll(_CLOSE_SECONDS * 1000)
        self._guard.signal(signal.SIGKILL)
        self._guard.reap()
        self._release()

    def _release(self) -> None:
        self._is_closed = True
        self._control.close()
        self._input.close()
        os.close(self._output)
        os.close(self._error_output)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _send(self, order: bytes) -> None:
        with suppress(OSError):
            self._control.send(order, getattr(socket, "MSG_NOSIGNAL", 0))


def excerpt(output: bytes, length: int = 60) -> str:
    """A piece of a program's output that is safe to show on one line of a terminal."""
    return printable(output.strip()[:length].decode(errors="replace"))


def entry_of(module: str, memory_limit: int | None) -> Entry | None:
    """The module's `main`, if a fork may run it. That spares two interpreters' start and the import.

    A fork's size would include all that its parent holds, and count against a memory limit.
    """
    if not memory_limit and may_fork():
        with suppress(ImportError):  # The spawned program will fail too, and that costs only its strategy.
            return importlib.import_module(module).main
    return None


def _guard_fork(entry: Entry, path: str, streams: Sequence[int], control: int, *watch: Any) -> None:
    gc.disable()
    guard.drop_handlers()
    # If the caller's program has closed a standard stream, one of ours may have its number.
    *streams, control = map(above_standard, (*streams, control))
    for number, descriptor in zip(STANDARD, streams):
        os.dup2(descriptor, number)
    # The coordinator learns of a worker's death by its socket closing, so no copy of that may stay open.
    release_descriptors({*STANDARD, control})
    guard.keep_watch(lambda: _run(entry, path), control, *watch)


def _run(entry: Entry, path: str) -> NoReturn:
    try:
        entry(path)
        os._exit(0)
    except BaseException:
        os.write(2, traceback.format_exc().encode(errors="replace"))
    finally:
        os._exit(1)
