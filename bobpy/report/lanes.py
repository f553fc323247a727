"""Works out when each core computed, and for which strategy, from the messages of a run.

It goes by the messages and not by the scheduler's state, which in a deterministic run lags behind them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bobpy.scheduler.scheduler import Orders
from bobpy.scheduler.state import State
from bobpy.search.messages import Explore, Proceed, Report

#: A core with more spans than this since they were last taken gets one for each strategy instead.
_MOST_SPANS = 12
#: A worker that has yet to report on its node may be starting up. After this long it counts as computing.
_PATIENCE = 1.0


@dataclass(slots=True)
class Span:
    """A stretch of time in which one core computed."""

    core: int
    strategy: int
    start: float
    seconds: float
    nodes: int = 0
    splits: int = 0
    solutions: int = 0


@dataclass(slots=True)
class _Lane:
    strategy: int = 0
    computing: bool = False
    reported: bool = False
    #: Time before `since` is settled. `heard` is that of the latest report or command to compute.
    since: float = 0.0
    heard: float = 0.0
    #: The seconds that the worker has reported, less those that are already in spans.
    owed: float = 0.0
    #: Whether it is known to have been computing at `since`, so that its next span follows without a gap.
    under_way: bool = False
    borrowed: list[int] = field(default_factory=list)
    nodes: int = 0
    splits: int = 0
    solutions: int = 0
    spans: list[Span] = field(default_factory=list)


class Lanes:
    """A span is as long as its worker says, so the time that messages take shows as waiting."""

    def __init__(self) -> None:
        self._lanes: list[_Lane] = []
        self._in_lockstep = False

    def add(self, cores: int) -> None:
        self._lanes += [_Lane() for _ in range(cores)]

    def hear(self, report: Report, now: float) -> None:
        lane = self._lanes[report.worker]
        lane.heard, lane.reported = now, True
        lane.owed += report.seconds
        lane.nodes += report.nodes
        lane.splits += report.donated is not None
        lane.solutions += report.count + len(report.solutions)
        if report.state != "running" or self._in_lockstep:
            self._stop(report.worker, now)

    def lose(self, worker: int, now: float) -> None:
        self._stop(worker, now)

    def obey(self, orders: Orders, state: State, now: float) -> None:
        for worker, command in orders:
            if isinstance(command, Explore | Proceed):
                lane = self._lanes[worker]
                self._stop(worker, lane.heard)
                if isinstance(command, Explore):
                    lane.strategy = command.node.strategy
                    lane.borrowed = [core.index for core in state.cores[worker].borrowed]
                else:
                    self._in_lockstep = True
                lane.computing, lane.since, lane.heard, lane.owed = True, now, now, 0.0
                lane.under_way = lane.reported = False

    def take(self, now: float, last: bool = False) -> Iterator[Span]:
        """The spans since the last call. Work under way is cut at `now`."""
        for index, lane in enumerate(self._lanes):
            if lane.computing and (last or lane.reported or now - lane.heard >= _PATIENCE):
                self._cut(index, now)
        for lane in self._lanes:
            spans, lane.spans = lane.spans, []
            yield from spans if len(spans) <= _MOST_SPANS else _merged(spans)

    def _stop(self, index: int, now: float) -> None:
        if self._lanes[index].computing:
            self._lanes[index].computing = False
            self._cut(index, now)

    def _cut(self, index: int, now: float) -> None:
        lane = self._lanes[index]
        now = max(now, lane.since)
        seconds = min(max(lane.owed + now - lane.heard, 0.0), now - lane.since)
        if lane.under_way and lane.computing:
            seconds = now - lane.since
        start = lane.since if lane.under_way else now - seconds
        lane.under_way = lane.under_way or (lane.reported and seconds > 0)
        lane.spans.append(Span(index, lane.strategy, start, seconds, lane.nodes, lane.splits, lane.solutions))
        for other in lane.borrowed:
            self._lanes[other].spans.append(Span(other, lane.strategy, start, seconds))
        lane.owed -= seconds
        lane.since, lane.nodes, lane.splits, lane.solutions = now, 0, 0, 0


def _merged(spans: list[Span]) -> Iterator[Span]:
    """One span for each strategy, with the same totals, spread over the same time."""
    start, end = spans[0].start, spans[-1].start + spans[-1].seconds
    totals: dict[int, Span] = {}
    for span in spans:
        if (total := totals.setdefault(span.strategy, span)) is not span:
            total.seconds += span.seconds
            total.nodes += span.nodes
            total.splits += span.splits
            total.solutions += span.solutions
    gap = max(0.0, end - start - sum(total.seconds for total in totals.values())) / len(totals)
    for total in totals.values():
        total.start = start
        start += total.seconds + gap
        yield total
