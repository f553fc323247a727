"""Makes a run deterministic: the scheduler sees reports in a fixed order, and a clock that counts work."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.messages import Advice, Died, Event, Explore, Joined, Left, Proceed, Report, Tick

#: The time that a node is taken to cost.
_SECONDS_PER_NODE = 1e-5
#: So that time passes even when reports bring no nodes.
_SECONDS_PER_REPORT = 1e-4


class Lockstep:
    """A worker answers each `Explore` or `Proceed` with one report, after a fixed amount of work. Reports are
    taken in the order of those commands, so a quick worker waits for the one before it, not for all.
    """

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._due: deque[int] = deque()
        self._early: dict[int, list[Report | Died]] = {}
        self._clock = 0.0

    def handle(self, event: Event, now: float) -> Orders:
        orders: Orders = []
        has_started = self._scheduler.state.has_started
        if isinstance(event, Report | Died):
            self._early.setdefault(event.worker, []).append(event)
        elif isinstance(event, Left):
            for worker in event.workers:
                self._early.pop(worker, None)
            self._due = deque(worker for worker in self._due if worker not in event.workers)
            orders += self._deliver(event)
        elif isinstance(event, Joined):
            orders += self._deliver(event) + (self._deliver(Tick()) if has_started else [])
        elif isinstance(event, Advice) or not has_started:
            orders += self._deliver(event)
        for arrived in self._ready():
            orders += self._take(arrived)
        return orders

    def _ready(self) -> Iterator[Report | Died]:
        while True:
            # Only a death can come from a worker that owes no report.
            worker = next((w for w, events in self._early.items() if events and w not in self._due), None)
            if worker is None and self._due and self._early.get(self._due[0]):
                worker = self._due.popleft()
            if worker is None:
                return
            yield self._early[worker].pop(0)

    def _take(self, event: Report | Died) -> Orders:
        if isinstance(event, Died):
            return self._deliver(event)
        state = self._scheduler.state
        seconds = _SECONDS_PER_REPORT + event.nodes * _SECONDS_PER_NODE
        self._clock += seconds / max(1, len(self._due) + 1)
        state.cores[event.worker].busy_seconds += event.seconds - seconds  # Statistics stay in real time.
        orders = self._deliver(replace(event, seconds=seconds, processor_seconds=None)) + self._deliver(
            Tick()
        )
        if event.state == "running" and not self._scheduler.ending:
            orders.append((event.worker, Proceed()))
            self._due.append(event.worker)
        return orders

    def _deliver(self, event: Event) -> Orders:
        orders = self._scheduler.handle(event, self._clock)
        self._due.extend(worker for worker, command in orders if isinstance(command, Explore))
        return orders
