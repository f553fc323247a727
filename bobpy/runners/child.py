"""The life of a worker process, forked or spawned."""

import contextlib
import os
import pickle
import signal
import socket
import sys
from typing import Any, NoReturn

from bobpy.runners.heartbeat import answer_pings
from bobpy.runners.wire import Wire, encode
from bobpy.runners.worker import serve
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Crashed, Report, Stop

#: The exit status of a worker that ran out of memory.
OUT_OF_MEMORY = 3
_PR_SET_PDEATHSIG = 1


def live(index: int, job: Job | None, connection: socket.socket, pulse: int, tie_to_parent: bool) -> NoReturn:
    """Without a job, the first message is the import path and the pickled job."""
    status = 1
    try:
        # Ctrl-C reaches the whole process group, and it is the coordinator's to act on.
        for number in (signal.SIGINT, signal.SIGUSR2):
            signal.signal(number, signal.SIG_IGN)
        for number in (signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, signal.SIG_DFL)
        answer_pings(pulse)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        os.dup2(2, 1)  # Standard output carries the answer, and nothing that a library may print.
        if tie_to_parent:
            _die_with_parent()
        channel = _Channel(Wire(connection))
        if job := job or _fetch_job(index, channel):
            serve(index, job, channel)
        status = 0
    except MemoryError:
        status = OUT_OF_MEMORY
    finally:
        with contextlib.suppress(Exception):
            sys.stdout.flush()
        os._exit(status)  # A forked child must not run its parent's exit handlers.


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


def _die_with_parent() -> None:
    """A closed socket also ends a worker, but not while it is stuck in native or user code."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class _Channel:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    def send(self, message: Report | Crashed) -> None:
        self._wire.send(encode(message), wait=True)

    def receive(self, wait: bool) -> Command | None:
        wire = self._wire
        while not wire.inbox and not wire.ended:
            wire.read(wait)
            if not wait:
                break
        return wire.inbox.popleft() if wire.inbox else Stop() if wire.ended else None


def _main(index: int, connection: int, pulse: int, tied: int) -> NoReturn:
    # An MPI library and its launcher leave their descriptors open to children.
    low, high = sorted((connection, pulse))
    for start, end in ((3, low), (low + 1, high), (high + 1, 4096)):
        os.closerange(start, end)
    os.set_inheritable(pulse, False)
    live(index, None, socket.socket(fileno=connection), pulse, bool(tied))


if __name__ == "__main__":
    _main(*map(int, sys.argv[1:]))
