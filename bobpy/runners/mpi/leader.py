"""Rank 0's side: one transport to its own workers and those of the other ranks."""

import signal
import time
from functools import partial

from bobpy.errors import InputError
from bobpy.processes.wire import encode
from bobpy.runners.hosts import HostOrder, Peer, Peers
from bobpy.runners.mpi.team import Tag, Team
from bobpy.runners.process import ProcessTransport, pickled_job
from bobpy.runners.transport import Arrival
from bobpy.search.engine import Job
from bobpy.search.messages import Command


class MpiTransport:
    """Rank 0's own workers come first, and then those of each other rank."""

    def __init__(self, job: Job, cores: int) -> None:
        """To be made inside `ranks.leading`, which has learnt each rank's cores."""
        if Team.current is None:
            raise InputError("this command cannot use the mpi runner")
        team = self._team = Team.current
        layout, self._start = team.layout, time.perf_counter()
        self._payload = pickled_job(job) if team.others else b""
        self._local = ProcessTransport(job, layout.workers[0], self._payload or None)
        self._peers, self.hosts = Peers(job.silence_limit, layout.workers[0]), list(self._local.hosts)
        self._ranks = {
            rank: Peer(layout.name(rank), layout.machine_number(rank), partial(self._post, rank))
            for rank in team.others
        }
        #: The ranks that are not known to have the job.
        self._unheard = set(team.others)
        for rank, peer in self._ranks.items():
            if layout.neighbours(rank)[0] in (0, rank):  # The first rank on each other machine passes it on.
                team.send(rank, Tag.JOB, self._payload)
            self.hosts += self._peers.grow(peer, layout.workers[rank]).hosts

    def send(self, worker: int, command: Command) -> None:
        (self._local if worker < len(self._local.hosts) else self._peers).send(worker, command)

    def receive(self, timeout: float) -> list[Arrival]:
        deadline, wait = self.now() + timeout, 0.0
        while True:
            arrivals = self._local.receive(wait)
            for message in self._team.messages():
                self._unheard.discard(message.sender)
                arrivals += self._peers.hear(self._ranks[message.sender])
                if message.tag == Tag.SIGNAL:
                    signal.raise_signal(message.content())
                elif message.tag == Tag.ARRIVALS:
                    arrivals += message.content()
            arrivals += self._losses()
            if arrivals or (left := deadline - self.now()) <= 0:
                return arrivals
            wait = self._team.poll_timeout(left)

    def now(self) -> float:
        return time.perf_counter() - self._start

    def close(self) -> None:
        """It does not wait for the other ranks, so that the answer is out before a launcher gives up."""
        team = self._team
        for rank in team.others:
            team.send(rank, Tag.CLOSE)
        self._local.close()
        team.absent = {rank for rank, peer in self._ranks.items() if not peer.workers}
        team.closing = set(team.others) - team.absent

    def _post(self, rank: int, order: HostOrder) -> None:
        self._team.send(rank, Tag.ORDER, encode(order))

    def _losses(self) -> list[Arrival]:
        losses = self._peers.silences(self.now())
        for rank in self._team.dead:
            losses += self._peers.give_up(self._ranks[rank], "has died")
        for rank in [rank for rank in self._unheard if not self._ranks[rank].workers] if losses else ():
            # It may have been waiting for a neighbour to pass the job on.
            self._unheard.remove(rank)
            self._team.send(rank, Tag.JOB, self._payload)
        return losses
