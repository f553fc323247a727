"""The inside of the actor that each node has: a `Host`, with its orders put back in their order."""

import contextlib
import os
import queue

from bobpy.processes.wire import encode
from bobpy.runners.hosts import Host, HostOrder

_POLL_SECONDS = 0.02


class NodeHost:
    """The coordinator always has one call of `receive` under way, and only that thread uses the `Host`.

    Calls of `send` come beside it, so the actor has threads, and Ray keeps no order among their calls.
    """

    def __init__(self, name: str, pickled_job: bytes) -> None:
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
        while True:
            self._obey()
            if (arrivals := self._host.poll(_POLL_SECONDS)) is not None:
                return encode(arrivals)

    def _obey(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.read(self._woken, 1 << 16)
        while not self._inbox.empty():
            self._early.update([self._inbox.get()])
        while self._next in self._early:
            for order in self._early.pop(self._next):
                self._host.obey(order)
            self._next += 1
