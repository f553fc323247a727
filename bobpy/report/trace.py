"""Records a run in the Trace Event format: a JSON array, one event to a line, whose end may be missing."""

import contextlib
import json
import math
import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.text import FilePath, display_name, writing
from bobpy.report.lanes import Lanes, Span
from bobpy.report.wording import forecast_of
from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.engine import Solution
from bobpy.search.messages import Died, Event, Joined, Left, Report

VERSION = 1
#: Seconds between writes: at least the first, the second for each core, and the third part of the time
#: so far. The file therefore grows with the logarithm of the run's length.
_PERIOD, _PERIOD_PER_CORE, _PERIOD_PART = 0.1, 0.001, 0.02
#: About so many of the improving solutions between two writes are kept, and always the best.
_MOST_SOLUTIONS = 32
#: The first event is within so many bytes.
_HEAD = 1 << 16


class Header(NamedTuple):
    """What the first event says."""

    source: str
    mode: str
    simulated: bool = False
    #: For a search with a checkpoint: its name there, and which of its runs this is.
    search: str | None = None
    run: int = 1


class TraceWriter:
    """An `Observer`. After `finish` comes `end`."""

    def __init__(
        self,
        path: FilePath,
        header: Header,
        objective: Callable[[float], float],
        proven: Callable[[float], float | None],
    ) -> None:
        """The functions turn a cost, and a bound on it, into the user's objective."""
        if path == "-":
            raise InputError("a trace needs a file, as standard output carries the answer")
        self._name, self._objective, self._proven = display_name(path), objective, proven
        self._lanes, self._cores = Lanes(), 0
        self._names: list[str] = []
        self._lines: list[str] = []
        self._incumbent: Solution | None = None
        self._solutions: list[tuple[float, float | None, int | None]] = []
        self._leader: dict[str, Any] = {}
        self._bound: float | None = None
        self._due = self._finished_at = 0.0
        fields = {"version": VERSION, **header._asdict()}
        title = f"bobpy {header.source} ({header.mode}{', simulated' if header.simulated else ''})"
        with writing(path):
            _keep_earlier_run(path, header)
            # No buffer, which a kill would lose and a forked worker would inherit.
            self._file = open(path, "wb", buffering=0)  # noqa: SIM115
            first = _event("M", "bobpy", 0, fields), _event("M", "process_name", 0, {"name": title})
            self._write("[\n" + "".join(f"{line},\n" for line in first))

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        if self._file.closed:
            return
        if not self._names:
            self._begin(scheduler)
        elif isinstance(event, Joined):
            self._lines.append(_event("i", "joined", now, {"hosts": list(event.hosts)}, s="g"))
            self._add_lanes(scheduler)
        lanes = self._lanes
        if isinstance(event, Report):
            lanes.hear(event, now)
        elif isinstance(event, Died):
            lanes.lose(event.worker, now)
            self._lines.append(_event("i", "died", now, {"cause": event.cause}, tid=event.worker, s="t"))
        elif isinstance(event, Left):
            for worker in event.workers:
                lanes.lose(worker, now)
            self._lines.append(
                _event("i", "left", now, {"cores": list(event.workers), "cause": event.cause}, s="g")
            )
        if orders:
            lanes.obey(orders, scheduler.state, now)
        if scheduler.state.incumbent is not self._incumbent:
            self._note_incumbent(scheduler, now)
        if now >= self._due:
            self._due = now + max(_PERIOD, _PERIOD_PER_CORE * len(scheduler.state.cores), _PERIOD_PART * now)
            self._flush(scheduler, now)

    def finish(self, scheduler: Scheduler, now: float) -> None:
        if self._file.closed:
            return
        if not self._names:
            self._begin(scheduler)
        if scheduler.state.incumbent is not self._incumbent:
            self._note_incumbent(scheduler, now)
        self._finished_at = now
        self._flush(scheduler, now, is_last=True)

    def end(
        self, scheduler: Scheduler, status: str, objective: float | None, bound: float | None, idle: float
    ) -> None:
        if self._file.closed:
            return
        ending = scheduler.ending
        outcome = {
            "ended": ending is not None,
            "winner": ending.winner.index if ending and ending.winner else None,
            "status": status,
            "objective": _plain(objective),
            "bound": _plain(bound),
            "idle": idle,
            "bounds": [_plain(self._proven(member.bound)) for member in scheduler.state.members],
        }
        self._append(scheduler, _event("i", "end", self._finished_at, outcome, s="g") + "\n]\n")
        with contextlib.suppress(OSError):
            self._file.close()

    def _begin(self, scheduler: Scheduler) -> None:
        names = [member.strategy.name for member in scheduler.state.members]
        self._names = [json.dumps(name) for name in names]
        hosts = [core.host for core in scheduler.state.cores]
        self._lines.append(
            _event("M", "portfolio", 0, {"cores": len(hosts), "strategies": names, "hosts": hosts})
        )
        self._add_lanes(scheduler)

    def _add_lanes(self, scheduler: Scheduler) -> None:
        state = scheduler.state
        for core in state.cores[self._cores :]:
            place = f"host {core.host}, " if len(state.host_sizes) > 1 or core.joined_at else ""
            self._lines.append(
                _event("M", "thread_name", 0, {"name": f"{place}core {core.index}"}, tid=core.index)
            )
        self._lanes.add(len(state.cores) - self._cores)
        self._cores = len(state.cores)

    def _note_incumbent(self, scheduler: Scheduler, now: float) -> None:
        self._incumbent = best = scheduler.state.incumbent
        if best is not None:
            self._solutions.append((now, best.cost, scheduler.finder.index if scheduler.finder else None))

    def _flush(self, scheduler: Scheduler, now: float, is_last: bool = False) -> None:
        lines, state = self._lines, scheduler.state
        lines += map(self._span, self._lanes.take(now, last=is_last))
        step = 1 + len(self._solutions) // _MOST_SOLUTIONS
        for at, cost, finder in reversed(self._solutions[::-step]):
            value = None if cost is None else _plain(self._objective(cost))
            lines.append(_event("i", "solution", at, {"objective": value, "strategy": finder}, s="g"))
            if value is not None:
                lines.append(_event("C", "objective", at, {"best": value}))
        if (bound := _plain(self._proven(state.bound))) not in (None, self._bound):
            self._bound = bound
            lines.append(_event("C", "bound", now, {"bound": bound}))
        if forecast := forecast_of(scheduler):
            lines.append(_event("C", "forecast", now, {"seconds": float(f"{forecast.seconds:.3g}")}))
            if self._leader != (leading := {"strategy": forecast.member.index, "search": forecast.kind}):
                self._leader = leading
                lines.append(_event("i", "leader", now, leading, s="g"))
        lines.append(_event("C", "totals", now, {"nodes": state.nodes, "solutions": state.solutions}))
        self._lines, self._solutions = [], []
        self._append(scheduler, ",\n".join(lines) + ",\n")

    def _append(self, scheduler: Scheduler, text: str) -> None:
        try:
            self._write(text)
        except OSError as error:
            scheduler.outbox.note(f"{self._name}: the trace stops here: {error.strerror or error}")
            with contextlib.suppress(OSError):
                self._file.close()

    def _span(self, span: Span) -> str:
        """Most lines are these, and this is several times as fast as the JSON encoder."""
        start, end = round(span.start * 1e6), round((span.start + span.seconds) * 1e6)
        return (
            f'{{"ph":"X","name":{self._names[span.strategy]},"pid":0,"tid":{span.core},"ts":{start},'
            f'"dur":{end - start},"args":{{"strategy":{span.strategy},"nodes":{span.nodes},'
            f'"splits":{span.splits},"solutions":{span.solutions}}}}}'
        )

    def _write(self, text: str) -> None:
        data = memoryview(text.encode())
        while data:
            data = data[self._file.write(data) :]


def _keep_earlier_run(path: FilePath, header: Header) -> None:
    """A job that is started again has the same command line, and would write over its own first part."""
    if header.search is None or not os.path.isfile(path):
        return
    with open(path, "rb") as file:
        start = file.read(_HEAD)
    if earlier := re.search(
        rb'"search":%b,"run":(\d+)' % re.escape(json.dumps(header.search).encode()), start
    ):
        os.replace(path, f"{os.fspath(path)}.{int(earlier[1])}")


def _event(phase: str, name: str, seconds: float, args: dict[str, Any], **more: Any) -> str:
    event = {"ph": phase, "name": name, "pid": 0, "tid": 0, "ts": round(seconds * 1e6), **more, "args": args}
    return json.dumps(event, separators=(",", ":"))


def _plain(value: Any) -> float | None:
    """A Python tree's cost may be any kind of number, and JSON has no infinity."""
    return value if isinstance(value, int | None) else float(value) if math.isfinite(value) else None
