"""What the ranks other than 0 do: keep workers, and pass messages between them and rank 0."""

import contextlib
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from typing import Any

from bobpy.errors import InputError
from bobpy.processes.supervisor import BEATS_PER_LIMIT
from bobpy.processes.wire import encode
from bobpy.runners.mpi.team import PARTING_SECONDS, Message, Tag, Team
from bobpy.runners.process import ProcessTransport
from bobpy.search.engine import Job
from bobpy.search.messages import Crashed, Died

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
        self._numbers = team.layout.workers_of(team.rank)
        self._workers: ProcessTransport | None = None
        self._job: tuple[Job, bytes] | None = None
        #: Commands from rank 0 that have overtaken the job, which comes through a neighbour.
        self._early: list[Message] = []
        self._closed, self._spoke = False, float("-inf")

    def serve(self) -> Message:
        try:
            while True:
                try:
                    for message in self._team.messages():
                        if message.tag == Tag.DISMISS:
                            return message
                        self._obey(message)
                    self._forward()
                except Exception as error:  # Rank 0 reports it and ends the search for all.
                    self._end_workers()
                    self._report(error)
        finally:
            self._end_workers()

    def _obey(self, message: Message) -> None:
        if message.tag == Tag.CLOSE:
            self._closed = True
            try:
                self._end_workers()
            finally:
                self._team.send(0, Tag.CLOSED)
        elif self._closed:
            return
        elif message.tag == Tag.JOB:
            self._take_job(message)
        elif self._job is None:
            self._early.append(message)
        elif message.tag == Tag.RESET:
            fresh = self._start_workers(*self._job)
            deaths = [fresh.introduce(Died(worker, "woke up", by_itself=False)) for worker in self._numbers]
            self._team.send(0, Tag.FRESH, encode(deaths))
        elif self._workers:
            self._workers.send(*message.content())

    def _take_job(self, message: Message) -> None:
        team = self._team
        if self._job is not None:
            return
        first, *others = team.layout.neighbours(team.rank)
        for rank in others if first == team.rank else ():
            team.send(rank, Tag.JOB, message.payload)
        try:
            self._job = message.content(), message.payload
        except Exception as error:
            raise InputError(f"the job cannot be loaded: {error!r}") from None
        self._start_workers(*self._job)
        while self._early:
            self._obey(self._early.pop(0))

    def _start_workers(self, job: Job, pickled: bytes) -> ProcessTransport:
        self._end_workers()
        self._workers = ProcessTransport(job, len(self._numbers), self._numbers[0], pickled)
        return self._workers

    def _forward(self) -> None:
        team, now = self._team, time.monotonic()
        if self._workers and self._signals:
            team.send(0, Tag.SIGNAL, encode(self._signals.pop()))
        if not self._workers or not self._job or (backlog := team.backlog(0)) >= _BACKLOG:
            time.sleep(team.backoff())
        elif arrivals := self._workers.receive(team.poll_timeout()):
            team.send(0, Tag.ARRIVALS, encode(arrivals))
            self._spoke = now
        elif not backlog and now >= self._spoke + self._job[0].silence_limit / BEATS_PER_LIMIT:
            team.send(0, Tag.ALIVE)
            self._spoke = now

    def _report(self, error: Exception) -> None:
        place = f"on rank {self._team.rank}"
        known = InputError(f"{place}: {error}") if isinstance(error, InputError) else None
        crash = Crashed(self._numbers[0], known, f"{traceback.format_exc()}{place}: {error!r}")
        self._team.send(0, Tag.ARRIVALS, encode([crash]))

    def _end_workers(self) -> None:
        workers, self._workers = self._workers, None
        if workers:
            workers.close()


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
