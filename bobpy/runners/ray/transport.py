"""The caller's side: one actor for each node on which Ray has reserved CPUs for the search."""

import contextlib
import pickle
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from bobpy.processes.by_value import dumps, with_own_modules
from bobpy.processes.supervisor import BEATS_PER_LIMIT
from bobpy.runners.hosts import HostOrder, Peer, Peers, versions
from bobpy.runners.process import pickled_job
from bobpy.runners.ray.reservations import Reservations
from bobpy.runners.transport import Arrival
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Joined, Left

#: What is left to do in the coordinator's thread, of something that another thread has learnt.
News = Callable[[], list[Arrival]]


@dataclass(eq=False)
class _Node:
    identity: str
    actor: Any
    #: It has one once its actor has started and has the right versions.
    peer: Peer | None = None
    #: Reserved CPUs that have no worker yet.
    unused: int = 0
    unsent: list[HostOrder] = field(default_factory=list)
    batches: int = 0


class RayTransport:
    """It starts with no workers. They come in `Joined` events."""

    def __init__(self, job: Job, cores: int) -> None:
        """0 cores means all that are free."""
        self.hosts: list[int] = []
        with with_own_modules():
            self._payload = pickled_job(job, dumps)
        self._patience = 0 if job.deterministic else job.silence_limit / BEATS_PER_LIMIT
        self._start, self._peers = time.perf_counter(), Peers(job.silence_limit)
        self._nodes: dict[str, _Node] = {}
        self._machines: dict[str, int] = {}
        #: The order in which nodes come must not steer a deterministic run.
        self._waits_for_all = job.deterministic
        self._news: queue.SimpleQueue[News] = queue.SimpleQueue()
        self._reservations = Reservations(
            cores,
            lambda node, count: self._news.put(partial(self._add_cpus, node, count)),
            lambda error: self._news.put(partial(_raise, error)),
        )

    def send(self, worker: int, command: Command) -> None:
        self._peers.send(worker, command)

    def receive(self, timeout: float) -> list[Arrival]:
        for node in self._nodes.values():
            if node.unsent:
                orders, node.unsent[:] = node.unsent[:], []
                self._await(node, node.actor.send.remote(node.batches, orders), lambda *_: [])
                node.batches += 1
        arrivals: list[Arrival] = []
        with contextlib.suppress(queue.Empty):
            arrivals += self._news.get(timeout=timeout)()
            for _ in range(self._news.qsize()):
                arrivals += self._news.get()()
        return arrivals + self._peers.silences(self.now())

    def now(self) -> float:
        return time.perf_counter() - self._start

    def close(self) -> None:
        """Workers end with their actor, and solver programs with their worker."""
        for node in self._nodes.values():
            if ray.is_initialized():
                ray.kill(node.actor)
        self._reservations.close()

    def _await(self, node: _Node, call: Any, take: Callable[[_Node, Any], list[Arrival]]) -> None:
        def conclude(future: Any) -> list[Arrival]:
            if self._nodes.get(node.identity) is not node:
                return []
            if (error := future.exception()) is None:
                return take(node, future.result())
            if isinstance(error, ray.exceptions.RayTaskError):
                return self._refuse(node, f"a Ray node cannot run bobpy: {error.cause!r}")
            # A call to an actor that is only unavailable may or may not have run, so that is a loss too.
            self._end(node)
            return self._peers.give_up(node.peer, "has gone") if node.peer else []

        call.future().add_done_callback(lambda future: self._news.put(partial(conclude, future)))

    def _add_cpus(self, identity: str, count: int) -> list[Arrival]:
        if identity not in self._nodes:
            place = NodeAffinitySchedulingStrategy(identity, soft=False)
            node = self._nodes[identity] = _Node(
                identity, _actor_class().options(scheduling_strategy=place).remote()
            )
            # Not one stored object for all: a new node may fetch that from one that has just died, and wait.
            opening = node.actor.open.remote(identity[:8], versions(), self._payload, self._patience)
            self._await(node, opening, self._opened)
        self._nodes[identity].unused += count
        return self._start_workers()

    def _opened(self, node: _Node, answer: tuple[str, str]) -> list[Arrival]:
        name, theirs = answer
        if theirs != versions():
            return self._refuse(
                node, f"this program has {versions()}, but {name} has {theirs}; install the same"
            )
        machine = self._machines.setdefault(node.identity, len(self._machines))
        node.peer = Peer(name, machine, node.unsent.append)
        self._await(node, node.actor.receive.remote(), self._received)
        return self._start_workers()

    def _received(self, node: _Node, arrivals: bytes) -> list[Arrival]:
        assert node.peer is not None
        self._await(node, node.actor.receive.remote(), self._received)
        return pickle.loads(arrivals) + self._peers.hear(node.peer)

    def _start_workers(self) -> list[Arrival]:
        ready = [(node, node.peer) for node in self._nodes.values() if node.peer and node.unused]
        if self._waits_for_all:
            if sum(node.unused for node, _ in ready) < self._reservations.count:
                return []
            self._waits_for_all = False
            ready.sort(key=lambda pair: -pair[0].unused)
            for machine, (node, peer) in enumerate(ready):
                peer.machine = self._machines[node.identity] = machine
        hosts: list[int] = []
        for node, peer in ready:
            hosts += self._peers.grow(peer, node.unused).hosts
            node.unused = 0
        return [Joined(hosts)] if hosts else []

    def _refuse(self, node: _Node, cause: str) -> list[Arrival]:
        self._end(node, cause)
        return [Left((), cause), *(self._peers.give_up(node.peer, "has failed") if node.peer else ())]

    def _end(self, node: _Node, refusal: str | None = None) -> None:
        ray.kill(self._nodes.pop(node.identity).actor)
        self._reservations.look_again(node.identity, refusal)


def _raise(error: Exception) -> list[Arrival]:
    raise error


@cache
def _actor_class() -> Any:
    """A local class is sent whole, so a node with another bobpy can still say which it has."""

    # The CPUs are held by the placement groups. Ray does not restart an actor, and ends it with its caller.
    @ray.remote(num_cpus=0, max_concurrency=2)
    class BobpyHost:
        def open(self, identity: str, expected: str, *arguments: Any) -> tuple[str, str]:
            import socket
            import sys

            import ortools

            import bobpy

            name, python = f"node {identity} on {socket.gethostname()}", "{}.{}".format(*sys.version_info)
            found = f"bobpy {bobpy.__version__}, OR-Tools {ortools.__version__}, Python {python}"
            if found == expected:
                from bobpy.runners.ray.node import NodeHost

                self._host = NodeHost(name, *arguments)
            return name, found

        def send(self, number: int, orders: list[Any]) -> None:
            self._host.send(number, orders)

        def receive(self) -> bytes:
            return self._host.receive()

    return BobpyHost
