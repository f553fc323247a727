"""Workers as threads of this process. They run in parallel only while their engines release the GIL."""

import queue
import threading
import time

from bobpy.processes.descriptors import fill_standard_descriptors
from bobpy.runners.transport import Arrival
from bobpy.runners.worker import serve
from bobpy.search.engine import Job
from bobpy.search.messages import Command, Crashed, Report, Stop

#: A thread cannot be killed. One that is stuck in user code for longer than this is left to end by itself.
_STOP_SECONDS = 0.7
#: Reports for each worker that may wait for a slow reader before the workers do.
_BACKLOG = 8


class ThreadTransport:
    """Starts worker threads, and carries their messages in queues."""

    def __init__(self, job: Job, cores: int) -> None:
        fill_standard_descriptors()
        self.hosts = [0] * cores
        self._start = time.perf_counter()
        self._arrivals: queue.Queue[Arrival] = queue.Queue(_BACKLOG * cores)
        self._channels = [_Channel(self._arrivals) for _ in range(cores)]
        self._threads = [
            threading.Thread(target=serve, args=(index, job, channel), name=f"bobpy-{index}", daemon=True)
            for index, channel in enumerate(self._channels)
        ]
        for thread in self._threads:
            thread.start()

    def send(self, worker: int, command: Command) -> None:
        self._channels[worker].commands.put(command)

    def receive(self, timeout: float) -> list[Arrival]:
        try:
            return [self._arrivals.get(timeout=timeout)]
        except queue.Empty:
            return []

    def now(self) -> float:
        return time.perf_counter() - self._start

    def close(self) -> None:
        for channel in self._channels:
            channel.commands.put(Stop())
        deadline = self.now() + _STOP_SECONDS
        for thread in self._threads:
            while thread.is_alive() and self.now() < deadline:
                self.receive(0)  # It may be waiting for room to report.
                thread.join(0.001)


class _Channel:
    def __init__(self, arrivals: queue.Queue[Arrival]) -> None:
        self.commands: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._arrivals = arrivals

    def send(self, message: Report | Crashed) -> None:
        self._arrivals.put(message)

    def receive(self, wait: bool) -> Command | None:
        return self.commands.get() if wait or not self.commands.empty() else None
