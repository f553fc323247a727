"""A child program that can be read without blocking, paused, and never outlives its worker."""

import os
import select
import shutil
import signal
import socket
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bobpy.engines.supervised import guard
from bobpy.engines.supervised.starting import Entry, EntryLoader, Fork, Process, Setting, spawn, will_fork
from bobpy.search.engine import StrategyError

_READ_BYTES = 1 << 16
_KEPT_ERROR_BYTES = 2000
#: How long `close` waits for the guard before it kills the process group itself.
_CLOSE_SECONDS = 2


class Program:
    """Runs `command` with the path of a temporary file, which holds `text`, as its last argument.

    Where the worker may fork, the function that `load_entry` returns is called with that path instead.
    """

    def __init__(
        self,
        command: Sequence[str],
        file_name: str,
        text: str,
        memory_limit: int | None = None,
        load_entry: EntryLoader | None = None,
        entry: Entry | None = None,
        listens: bool = False,
    ) -> None:
        """A caller that has decided to fork gives the `entry`. Only a program that `listens` has input."""
        if os.name != "posix":
            raise StrategyError("running a solver as a program needs Linux, macOS or WSL")
        entry = load_entry() if load_entry and will_fork(memory_limit) else entry
        #: Once all of the output has been read: how the program ended, such as "exited with status 1".
        self.ending: str | None = None
        #: The output since the last line end.
        self.partial_line = bytearray()
        self._errors = self._report = b""
        self._folder = ""
        self._is_closed = False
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
            setting = Setting(
                their_input.fileno(),
                output,
                errors,
                theirs.fileno(),
                memory_limit or 0,
                self._folder,
                str(path),
            )
            self._guard: Process = Fork(entry, setting) if entry else spawn(command, setting)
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
        return self.ending in [f"was killed by signal {number:d}" for number in faults]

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
        with suppress(OSError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        self._guard.wait()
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
    text = output.strip()[:length].decode(errors="replace")
    return "".join(character if character.isprintable() else "?" for character in text)
