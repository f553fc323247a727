"""What the ranks other than 0 do: keep workers, and pass messages between them and rank 0."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

from bobpy.errors import InputError
from bobpy.processes.wire import encode
from bobpy.runners.hosts import Host, HostOrder
from bobpy.runners.mpi.team import PARTING_SECONDS, Message, Tag, Team

#: Messages that may wait for a slow reader on rank 0 before the workers do.
_BACKLOG = 8


def relay(team: Team) -> Any:
    """Serve rank 0 until it lets this rank go, and return the outcome that it sent."""
    with _noting_signals() as signals:
        message = _Relay(team, signals).serve()
    team.flush([0], PARTING_SECONDS)
    try:
        return message.content()
    except Exception as error:  # Such as an exception of a class that only rank 0 can import.
        return InputError(f"the outcome on rank 0 cannot be loaded on rank {team.rank}: {error!r}")


class _Relay:
    def __init__(self, team: Team, signals: list[int]) -> None:
        self._team, self._signals = team, signals
        self._host: Host | None = None
        #: Orders from rank 0 may overtake the job, which comes through a neighbour.
        self._orders: list[HostOrder] = []
        self._is_closed = False

    def serve(self) -> Message:
        try:
            while True:
                for message in self._team.messages():
                    if message.tag == Tag.DISMISS:
                        return message
                    self._take(message)
                self._forward()
        finally:
            if self._host:
                self._host.close()

    def _take(self, message: Message) -> None:
        team = self._team
        if message.tag == Tag.CLOSE:
            if self._host:
                self._host.close()
            self._host, self._is_closed = None, True
            team.send(0, Tag.CLOSED)
        elif message.tag == Tag.ORDER:
            self._orders.append(message.content())
        elif self._host is None and not self._is_closed:
            first, *others = team.layout.neighbours(team.rank)
            for rank in others if first == team.rank else ():
                team.send(rank, Tag.JOB, message.payload)
            self._host = Host(f"rank {team.rank}", message.payload)

    def _forward(self) -> None:
        team, host = self._team, self._host
        while host and self._orders:
            host.obey(self._orders.pop(0))
        if host and self._signals:
            team.send(0, Tag.SIGNAL, encode(self._signals.pop()))
        if host is None or (backlog := team.backlog(0)) >= _BACKLOG:
            time.sleep(team.backoff())
        elif arrivals := host.poll(team.poll_timeout()):
            team.send(0, Tag.ARRIVALS, encode(arrivals))
        elif arrivals is not None and not backlog:
            team.send(0, Tag.ALIVE)


@contextlib.contextmanager
def _noting_signals() -> Iterator[list[int]]:
    """A request to stop is rank 0's to act on, as only it has the best solution."""
    noted: list[int] = []
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR2):
            if signal.getsignal(number) is not None:  # A handler from outside Python could not be put back.
                previous[number] = signal.signal(number, lambda caught, _: noted.append(caught))
    try:
        yield noted
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
