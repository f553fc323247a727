"""A transport only moves messages between the coordinator and workers that run `worker.serve`."""

import importlib
from typing import Protocol

from bobpy.search.engine import Job
from bobpy.search.messages import Command, Crashed, Died, Joined, Left, Report

Arrival = Report | Died | Crashed | Joined | Left


class Transport(Protocol):
    """Made as `Transport(job, cores)`, which starts the workers."""

    #: For each worker that is there from the start, a number that those on the same machine share.
    hosts: list[int]

    def send(self, worker: int, command: Command) -> None:
        """Never blocks, as the worker may itself be waiting to send.

        Commands for a worker that it has replaced are dropped until the `Welcome` that answers that death.
        """

    def receive(self, timeout: float) -> list[Arrival]:
        """Wait, without using the CPU, at most so many seconds for something to arrive."""

    def now(self) -> float:
        """Seconds since the transport was made."""

    def close(self) -> None:
        """End the workers, and return when this machine's are gone."""


#: `--runner`: the module and the class.
RUNNERS = {
    "process": ("bobpy.runners.process", "ProcessTransport"),
    "thread": ("bobpy.runners.thread", "ThreadTransport"),
    "mpi": ("bobpy.runners.mpi", "MpiTransport"),
    "ray": ("bobpy.runners.ray.transport", "RayTransport"),
}


def open_transport(runner: str, job: Job, cores: int) -> Transport:
    module, factory = RUNNERS[runner]
    return getattr(importlib.import_module(module), factory)(job, cores)
