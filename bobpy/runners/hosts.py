"""Workers on other machines, as MPI and Ray both keep them. Those runners only move the messages."""

import pickle
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from bobpy import __version__
from bobpy.errors import InputError
from bobpy.processes.supervisor import BEATS_PER_LIMIT
from bobpy.runners.process import ProcessTransport
from bobpy.runners.transport import Arrival
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Crashed, Joined, Left


class Start(NamedTuple):
    """Start workers with these numbers. `afresh` ends the host's earlier ones, which were given up."""

    workers: range
    afresh: bool


#: From the coordinator to a host, in order: that, or a worker's number and its command.
HostOrder = Start | tuple[int, Command]


def versions() -> str:
    """What must be the same on every machine."""
    import ortools

    python = "{}.{}".format(*sys.version_info)
    return f"bobpy {__version__}, OR-Tools {ortools.__version__}, Python {python}"


class Host:
    """The remote side: an MPI rank's workers, or a Ray node's."""

    def __init__(self, name: str, pickled_job: bytes, wake: int | None = None) -> None:
        """`poll` also returns once the descriptor `wake` can be read."""
        self._name, self._pickled_job, self._wake = name, pickled_job, wake
        self._workers: ProcessTransport | None = None
        self._first, self._silence_limit, self._spoke = 0, float("inf"), float("-inf")
        self._failures: list[Arrival] = []

    def obey(self, order: HostOrder) -> None:
        try:
            if isinstance(order, Start):
                self._start(order)
            elif self._workers:
                self._workers.send(*order)
        except Exception as error:
            self._fail(error)

    def poll(self, seconds: float) -> list[Arrival] | None:
        """What to tell the coordinator now, if anything. An empty list is a heartbeat."""
        arrivals, self._failures = self._failures, []
        try:
            if self._workers:
                arrivals += self._workers.receive(seconds)
            else:
                time.sleep(min(seconds, 0.005))
        except Exception as error:
            self._fail(error)
        if not arrivals and time.monotonic() < self._spoke + self._silence_limit / BEATS_PER_LIMIT:
            return None
        self._spoke = time.monotonic()
        return arrivals

    def close(self) -> None:
        workers, self._workers = self._workers, None
        if workers:
            workers.close()

    def _start(self, order: Start) -> None:
        if order.afresh or self._workers is None:
            self.close()
            self._first = order.workers[0]
            try:
                job: Job = pickle.loads(self._pickled_job)
            except Exception as error:
                raise InputError(f"the job cannot be loaded: {error!r}") from None
            self._workers = ProcessTransport(job, 0, self._pickled_job, self._wake)
            self._silence_limit = job.silence_limit
        self._workers.start(order.workers)

    def _fail(self, error: Exception) -> None:
        """The coordinator reports it, and ends the search for all."""
        self.close()
        known = InputError(f"on {self._name}: {error}") if isinstance(error, InputError) else None
        text = f"{traceback.format_exc()}on {self._name}: {error!r}"
        self._failures.append(Crashed(self._first, known, text))


@dataclass(eq=False)
class Peer:
    """A `Host` as the coordinator sees it."""

    name: str
    #: The number that all workers on its machine share.
    machine: int
    post: Callable[[HostOrder], None]
    #: The workers that it should have, and the numbers of those that count. It has none once it is given up.
    size: int = 0
    workers: list[int] = field(default_factory=list)
    #: The heartbeats that it has missed in a row.
    missed: int = 0


class Peers:
    """Numbers the remote workers, and gives up a host that is silent. If that speaks again, it joins anew."""

    def __init__(self, silence_limit: float, first_worker: int = 0) -> None:
        self._limit, self._next_worker, self._counted = silence_limit, first_worker, 0.0
        self._owners: dict[int, Peer] = {}

    def grow(self, peer: Peer, more: int) -> Joined:
        peer.size += more
        numbers = range(self._next_worker, self._next_worker + peer.size - len(peer.workers))
        peer.post(Start(numbers, afresh=not peer.workers))
        peer.workers += numbers
        peer.missed, self._next_worker = 0, numbers.stop
        self._owners.update(dict.fromkeys(numbers, peer))
        return Joined([peer.machine] * len(numbers))

    def send(self, worker: int, command: Command) -> None:
        # The scheduler may not have come to the news that it has left.
        if peer := self._owners.get(worker):
            peer.post((worker, command))

    def hear(self, peer: Peer) -> list[Arrival]:
        peer.missed = 0
        return [self.grow(peer, 0)] if peer.size and not peer.workers else []

    def give_up(self, peer: Peer, what: str) -> list[Arrival]:
        workers, peer.workers = peer.workers, []
        for worker in workers:
            del self._owners[worker]
        return [Left(workers, f"{peer.name} {what}; the search goes on without it")] if workers else []

    def silences(self, now: float) -> list[Arrival]:
        """Silence is counted in missed beats, so that time in which the caller stood still does not count."""
        if now < self._counted + self._limit / BEATS_PER_LIMIT:
            return []
        self._counted, arrivals = now, []
        for peer in dict.fromkeys(self._owners.values()):
            peer.missed += 1
            if peer.missed > BEATS_PER_LIMIT:
                arrivals += self.give_up(peer, f"has been silent for {self._limit:g} s")
        return arrivals
