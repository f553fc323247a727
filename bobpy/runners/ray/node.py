"""The inside of the actor that each node has: a `Host`, with its orders put back in their order."""

import contextlib
import os
import queue
import time

from bobpy.processes.wire import encode
from bobpy.runners.hosts import Host, HostOrder
from bobpy.runners.transport import Arrival
from bobpy.search.messages import Report

_POLL_SECONDS = 0.05
#: A call of Ray's costs about a millisecond at each end. So routine reports wait for others, for this part of
#: the time so far and at most so many seconds.
_HOLD_PART, _LONGEST_HOLD = 0.05, 0.5


class NodeHost:
    """The coordinator always has one call of `receive` under way, and only that thread uses the `Host`.

    Calls of `send` come beside it, so the actor has threads, and Ray keeps no order among their calls.
    """

    def __init__(self, name: str, pickled_job: bytes, patience: float) -> None:
        """`patience` is the longest that the coordinator can wait for a routine report."""
        self._started, self._longest_hold = time.monotonic(), min(patience, _LONGEST_HOLD)
        self._woken, self._wake = os.pipe()
        os.set_blocking(self._woken, False)
        self._host = Host(name, pickled_job, self._woken)
        self._inbox: queue.SimpleQueue[tuple[int, list[HostOrder]]] = queue.SimpleQueue()
        self._early: dict[int, list[HostOrder]] = {}
        self._next = 0

    def send(self, number: int, orders: list[HostOrder]) -> None:
        self._inbox.put((number, orders))
        os.write(self._wake, b"!")

    def receive(self) -> bytes:
        """Returns within a heartbeat. Bytes, so that the classes of a Python tree come back as themselves."""
        held: list[Arrival] = []
        due = time.monotonic() + min(_HOLD_PART * (time.monotonic() - self._started), self._longest_hold)
        while True:
            self._obey()
            arrivals = self._host.poll(_POLL_SECONDS)
            held += arrivals or ()
            is_due = time.monotonic() >= due or not all(map(_is_routine, arrivals or ()))
            if arrivals == [] or (held and is_due):
                return encode(held)

    def _obey(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.read(self._woken, 1 << 16)
        while not self._inbox.empty():
            self._early.update([self._inbox.get()])
        while self._next in self._early:
            for order in self._early.pop(self._next):
                self._host.obey(order)
            self._next += 1


def _is_routine(arrival: Arrival) -> bool:
    """Whether it only says how far a worker has got."""
    if not isinstance(arrival, Report) or arrival.state != "running":
        return False
    has_news = arrival.solutions or arrival.rows or arrival.notes or arrival.bound is not None
    return not (has_news or arrival.donated or arrival.declined)
