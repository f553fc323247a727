"""The life of a worker process, forked or spawned."""

import contextlib
import errno
import os
import pickle
import signal
import socket
import sys
from collections.abc import Collection, Sequence
from typing import Any

from bobpy.processes.descriptors import STANDARD, is_standard_stream, release_descriptors
from bobpy.processes.wire import Wire, encode
from bobpy.runners.worker import serve
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Crashed, Report, Stop

#: The exit status of a worker that ran out of memory.
OUT_OF_MEMORY = 3
_RELEASED = (
    "A bobpy worker has none of its caller's open files, pipes or sockets; open it inside the function."
)
#: No pipe holds more, so one read empties it.
_PIPE_BYTES = 1 << 20
#: The caller's streams in a fork. Dropping one would write what its buffer holds a second time.
_replaced: list[object] = []


def live(index: int, job: Job | None, connection: int, output: int, ends: Sequence[int]) -> int:
    """Returns the exit status. Without a job, the first message is the import path and the pickled job."""
    try:
        # Ctrl-C reaches the whole process group, and it is the coordinator's to act on.
        for number in (signal.SIGINT, signal.SIGUSR2):
            signal.signal(number, signal.SIG_IGN)
        for number in (signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        leave_callers_files(output, kept=[connection, *ends])
        os.set_inheritable(connection, False)
        os.set_inheritable(output, False)
        channel = _Channel(Wire(socket.socket(fileno=connection)))
        if job := job or _fetch_job(index, channel):
            serve(index, job, channel)
        return 0
    except MemoryError:
        return OUT_OF_MEMORY
    finally:
        with contextlib.suppress(Exception):
            sys.stdout.flush()


def main(ends: list[int], index: str, connection: str, output: str) -> int:
    return live(int(index), None, int(connection), int(output), ends)


def _fetch_job(index: int, channel: "_Channel") -> Job | None:
    message: Any = channel.receive(wait=True)
    if isinstance(message, Stop):
        return None
    sys.path[:], payload = message
    try:
        return pickle.loads(payload)
    except Exception as error:
        channel.send(Crashed(index, error, f"a worker could not load the job: {error!r}"))
        return None


class _Channel:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    def send(self, message: Report | Crashed) -> None:
        if (
            isinstance(message, Crashed)
            and isinstance(message.error, OSError)
            and message.error.errno == errno.EBADF
        ):
            message.error.add_note(_RELEASED)
        self._wire.send(encode(message), wait=True)

    def receive(self, wait: bool) -> Command | None:
        wire = self._wire
        while not wire.inbox and not wire.ended:
            wire.read(wait)
            if not wait:
                break
        return wire.inbox.popleft() if wire.inbox else Stop() if wire.ended else None


class OutputPipe:
    """The parent's side. All its workers get `theirs`.

    Standard output carries the answer, and a worker holds none of the caller's streams. So it prints into a
    pipe, which its parent copies to standard error.
    """

    def __init__(self) -> None:
        self.ours, self.theirs = os.pipe()
        os.set_blocking(self.ours, False)

    def pass_on(self) -> None:
        with contextlib.suppress(OSError):  # Nothing has come, or standard error takes nothing.
            text = os.read(self.ours, _PIPE_BYTES)
            while text and is_standard_stream(2):
                text = text[os.write(2, text) :]

    def close(self) -> None:
        self.pass_on()
        os.close(self.ours)
        os.close(self.theirs)


def leave_callers_files(output: int, kept: Collection[int]) -> None:
    """In a fork: hold only these descriptors, and print into `output` wherever the caller's streams lead."""
    streams = list(filter(is_standard_stream, STANDARD))
    release_descriptors({output, *kept})
    nothing = os.open(os.devnull, os.O_RDONLY)
    for number in streams:
        os.dup2(output if number else nothing, number)
    _replaced.extend((sys.stdin, sys.stdout, sys.stderr))
    sys.stdin = os.fdopen(nothing)
    sys.stdout = sys.stderr = os.fdopen(output, "w", buffering=1, errors="backslashreplace")
    _reconnect_loggers()


def _reconnect_loggers() -> None:
    """A log goes to the new streams, or opens its file again when it is used."""
    if (logging := sys.modules.get("logging")) is None:
        return
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            stream = vars(handler).get("stream")
            if isinstance(handler, logging.FileHandler):
                _replaced.append(stream)
                handler.stream, handler.mode = None, "a"
            elif stream is not None and any(stream is replaced for replaced in _replaced):
                handler.stream = sys.stderr
