"""Rank 0's side: one transport to its own workers and those of the other ranks."""

import signal
import time
from collections import Counter

from bobpy.errors import InputError
from bobpy.processes.supervisor import BEATS_PER_LIMIT
from bobpy.processes.wire import encode
from bobpy.runners.mpi.team import Message, Tag, Team
from bobpy.runners.process import ProcessTransport, pickled_job
from bobpy.runners.transport import Arrival
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Silent


class MpiTransport:
    """A rank that has gone silent is given up. Should it speak again, all that it says is dropped until it
    has started fresh workers, so nothing is counted twice."""

    def __init__(self, job: Job, cores: int) -> None:
        """To be made inside `ranks.leading`, which has learnt each rank's cores."""
        if Team.current is None:
            raise InputError("this command cannot use the mpi runner")
        team = self._team = Team.current
        self._layout, self._limit = team.layout, job.silence_limit
        self.hosts, self._start = team.layout.hosts, time.perf_counter()
        self._payload = pickled_job(job) if team.others else b""
        #: For each rank, the heartbeats that it has missed in a row.
        self._missed: Counter[int] = Counter()
        self._counted = 0.0
        #: The ranks that were given up, those of them that have been told to start afresh, and those that
        #: are known to have the job.
        self._lost: set[int] = set()
        self._resetting: set[int] = set()
        self._heard: set[int] = set()
        self._local = ProcessTransport(job, team.layout.workers[0], 0, self._payload or None)
        for rank in team.others:  # The first rank on each other machine passes it on.
            if team.layout.neighbours(rank)[0] in (0, rank):
                team.send(rank, Tag.JOB, self._payload)

    def send(self, worker: int, command: Command) -> None:
        if rank := self._layout.owners[worker]:
            self._team.send(rank, Tag.COMMAND, encode((worker, command)))
        else:
            self._local.send(worker, command)

    def receive(self, timeout: float) -> list[Arrival]:
        deadline, wait = self.now() + timeout, 0.0
        while True:
            arrivals = self._local.receive(wait)
            for message in self._team.messages():
                arrivals += self._open(message)
            arrivals += self._silences()
            if arrivals or (left := deadline - self.now()) <= 0:
                return arrivals
            wait = self._team.poll_timeout(left)

    def now(self) -> float:
        return time.perf_counter() - self._start

    def close(self) -> None:
        """It does not wait for the other ranks, so that the answer is out before a launcher loses
        patience."""
        team = self._team
        for rank in team.others:
            team.send(rank, Tag.CLOSE)
        self._local.close()
        team.closing, team.absent = set(team.others) - self._lost, set(self._lost)

    def _open(self, message: Message) -> list[Arrival]:
        rank = message.sender
        self._missed[rank] = 0
        self._heard.add(rank)
        if message.tag == Tag.SIGNAL:
            signal.raise_signal(message.content())
        elif message.tag == Tag.FRESH:
            self._lost.discard(rank)
            self._resetting.discard(rank)
            return message.content()
        elif rank in self._lost and rank not in self._resetting:
            self._resetting.add(rank)
            self._team.send(rank, Tag.RESET)
        elif message.tag == Tag.ARRIVALS and rank not in self._lost:
            return message.content()
        return []

    def _silences(self) -> list[Arrival]:
        if self.now() < self._counted + self._limit / BEATS_PER_LIMIT:
            return []
        self._counted = self.now()
        self._missed.update(self._team.others)
        arrivals: list[Arrival] = []
        for rank in set(self._team.others) - self._lost:
            if rank in self._team.dead or self._missed[rank] > BEATS_PER_LIMIT:
                self._lost.add(rank)
                what = "has died" if rank in self._team.dead else f"has been silent for {self._limit:g} s"
                cause = f"{self._layout.name(rank)} {what}; the search goes on without it"
                arrivals += [Silent(worker, cause) for worker in self._layout.workers_of(rank)]
                if rank not in self._heard:  # It may have been waiting for a neighbour to pass the job on.
                    self._team.send(rank, Tag.JOB, self._payload)
        return arrivals
