"""The life of a worker process, forked or spawned."""

import contextlib
import errno
import os
import pickle
import signal
import socket
import sys
from collections.abc import Sequence
from typing import Any

from bobpy.processes.wire import Wire, encode
from bobpy.runners.printing import leave_callers_files
from bobpy.runners.worker import serve
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Crashed, Report, Stop

#: The exit status of a worker that ran out of memory.
OUT_OF_MEMORY = 3
_RELEASED = (
    "A bobpy worker has none of its caller's open files, pipes or sockets; open it inside the function."
)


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
