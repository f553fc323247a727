"""Reads a trace back, whole or cut off."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bobpy.errors import InputError, printable
from bobpy.formats.text import FilePath, display_name, read_text
from bobpy.report.lanes import Span
from bobpy.report.trace import VERSION
from bobpy.report.wording import relative_gap

#: For cores, and for strategies.
CORE_LIMIT = 1 << 16
#: Microseconds and counts beyond this are damage, and objectives beyond the second cannot be drawn.
_LARGEST, _LARGEST_OBJECTIVE = 1e18, 1e300


class Found(NamedTuple):
    """A solution in a trace: when it came, and from which strategy."""

    at: float
    objective: float | None
    strategy: int | None


@dataclass
class Trace:
    """Times are in seconds. Its text is printable."""

    name: str
    source: str
    mode: str
    simulated: bool
    cores: int = 0
    strategies: list[str] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    solutions: list[Found] = field(default_factory=list)
    #: Each core's host, and when each bound on the objective was known. A trace may have neither.
    hosts: list[int] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    #: When, and which core.
    deaths: list[tuple[float, int]] = field(default_factory=list)
    #: By core, when it joined a search that was under way, and when it left.
    joined: dict[int, float] = field(default_factory=dict)
    left: dict[int, float] = field(default_factory=dict)
    seconds: float = 0.0
    #: "finished" by itself, "stopped" by a limit or an interrupt, or "cut off" with no last event.
    outcome: str = "cut off"
    winner: int | None = None
    #: The answer, and the bound that each strategy proved. A trace that was cut off has no status.
    status: str | None = None
    objective: float | None = None
    bound: float | None = None
    proved: dict[int, float] = field(default_factory=dict)
    #: The search's name in its checkpoint; and when each run in this trace starts, by its number.
    search: str | None = None
    runs: dict[int, float] = field(default_factory=dict)
    #: The figure of the run's statistics.
    recorded_idle: float | None = None

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    @property
    def nodes(self) -> int:
        return sum(span.nodes for span in self.spans)

    @property
    def splits(self) -> int:
        return sum(span.splits for span in self.spans)

    def presence(self, core: int) -> tuple[float, float]:
        return self.joined.get(core, 0.0), self.left.get(core, self.seconds)

    @property
    def core_seconds(self) -> float:
        return sum(max(0.0, end - start) for start, end in map(self.presence, range(self.cores)))

    @property
    def idle_percent(self) -> float:
        if self.recorded_idle is not None:
            return self.recorded_idle
        available = self.core_seconds
        return max(0.0, 100 - 100 * sum(span.seconds for span in self.spans) / available) if available else 0


def read_trace(path: FilePath) -> Trace:
    return parse_trace(read_text(path), display_name(path))


def parse_trace(text: str, name: str) -> Trace:
    events = _events(text, name)
    header = events[0].get("args") if events and isinstance(events[0], dict) else None
    if not isinstance(header, dict) or events[0].get("name") != "bobpy":
        raise InputError("this is not a trace that bobpy wrote with --trace", name)
    if (version := header.get("version")) != VERSION:
        raise InputError(f"this bobpy reads traces of version {VERSION}, not {version!r:.20}", name)
    source, mode = (printable(str(header.get(key, ""))) for key in ("source", "mode"))
    trace = Trace(printable(name), source, mode, bool(header.get("simulated")))
    for number, event in enumerate(events, 1):
        try:
            _add(trace, event)
        except KeyError as error:
            raise InputError(f"event {number} has no {error}", name) from None
        except (TypeError, AttributeError):
            raise InputError(f"event {number} is not laid out as bobpy writes it", name) from None
        except ValueError as error:
            raise InputError(f"event {number}: {error}", name) from None
    trace.solutions.sort(key=lambda found: found.at)
    if trace.status is None:
        trace.objective = trace.solutions[-1].objective if trace.solutions else None
        trace.bound = trace.bounds[-1][1] if trace.bounds else None
    return trace


def _events(text: str, name: str) -> list[Any]:
    text = text.rstrip()
    if not text.lstrip().startswith("["):
        return []
    # A kill leaves no closing bracket, and perhaps half a line.
    whole_lines = text if text.endswith(",") and text[:-1].endswith("}}") else text.rsplit("\n", 1)[0]
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            return json.loads(whole_lines.rstrip().removesuffix(",") + "]")
    except json.JSONDecodeError as error:
        raise InputError(f"damaged trace: {error.msg.lower()}", name, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("damaged trace: nested too deeply, or a number is too long", name) from None


def _add(trace: Trace, event: dict[str, Any]) -> None:
    """Events of other kinds are for other viewers, or from a later bobpy."""
    phase, kind, args = event["ph"], event.get("name"), event.get("args", {})
    end = at = _number(event.get("ts", 0)) / 1e6
    strategies = len(trace.strategies)
    if phase == "X":
        core, strategy = _index(event["tid"], trace.cores), _index(args["strategy"], strategies)
        counts = (int(_number(args[key])) for key in ("nodes", "splits", "solutions"))
        trace.spans.append(span := Span(core, strategy, at, _number(event["dur"]) / 1e6, *counts))
        end += span.seconds
    elif (phase, kind) == ("M", "bobpy"):
        trace.search = None if args.get("search") is None else str(args["search"])
        trace.runs = {int(_number(args.get("run", 1))): 0.0}
    elif (phase, kind) == ("M", "portfolio"):
        if trace.strategies or trace.cores:
            raise ValueError("a second portfolio; give each run a file of its own")
        trace.cores = _index(args["cores"], CORE_LIMIT + 1)
        if len(args["strategies"]) > CORE_LIMIT:
            raise ValueError(f"more strategies than the limit of {CORE_LIMIT:,}")
        trace.strategies = [printable(str(name)) for name in args["strategies"]]
        trace.hosts = [_index(host, CORE_LIMIT) for host in args.get("hosts", ())[: trace.cores]]
    elif (phase, kind) == ("C", "bound"):
        if abs(args["bound"]) < _LARGEST_OBJECTIVE:
            trace.bounds.append((at, args["bound"]))
    elif (phase, kind) == ("i", "solution"):
        value, finder = _objective(args["objective"]), args["strategy"]
        trace.solutions.append(Found(at, value, None if finder is None else _index(finder, strategies)))
    elif (phase, kind) == ("i", "died"):
        trace.deaths.append((at, _index(event["tid"], trace.cores)))
    elif (phase, kind) == ("i", "joined"):
        trace.hosts += [_index(host, CORE_LIMIT) for host in args["hosts"]]
        first, trace.cores = trace.cores, _index(trace.cores + len(args["hosts"]), CORE_LIMIT + 1)
        trace.joined.update(dict.fromkeys(range(first, trace.cores), at))
    elif (phase, kind) == ("i", "left"):
        trace.left.update((_index(core, trace.cores), at) for core in args["cores"])
    elif (phase, kind) == ("i", "end"):
        trace.outcome = "finished" if args["ended"] else "stopped"
        trace.winner = None if args["winner"] is None else _index(args["winner"], strategies)
        if "status" in args:
            trace.status, trace.recorded_idle = printable(str(args["status"])), _number(args["idle"])
            trace.objective, trace.bound = _objective(args["objective"]), _objective(args["bound"])
            bounds = enumerate(map(_objective, args["bounds"][:strategies]))
            trace.proved = {strategy: bound for strategy, bound in bounds if bound is not None}
    trace.seconds = max(trace.seconds, end)


def _objective(value: Any) -> float | None:
    return value if value is not None and abs(value) < _LARGEST_OBJECTIVE else None


def _number(value: Any) -> float:
    if not isinstance(value, int | float) or not 0 <= value <= _LARGEST:
        raise ValueError(f"{value!r:.20} is not a time or a count")
    return value


def _index(value: Any, size: int) -> int:
    if not isinstance(value, int) or not 0 <= value < size:
        raise ValueError(f"{value!r:.20} is not a whole number from 0 to {size - 1}")
    return int(value)
