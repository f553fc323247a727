"""Sets up `--mode sunny`. What is slow, NumPy's import included, waits until the search has begun."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from bobpy.errors import InputError, printable, unknown
from bobpy.scheduler.modes.sunny import Sunny, Turn
from bobpy.search.engine import Task
from bobpy.search.strategy import Strategy
from bobpy.selection import extractors, store
from bobpy.selection.knowledge import KnowledgeBase, RecordedRun
from bobpy.selection.selectors import check_backup, check_selector

if TYPE_CHECKING:
    from bobpy.run.instance import Instance
    from bobpy.run.options import Options
    from bobpy.selection.forecast import Forecast


@dataclass(frozen=True)
class SunnySettings:
    """The keys of `Options.sunny`. Times are in seconds."""

    selector: str = "sunny"
    neighbours: int | None = None
    backup: str | None = None
    presolve: Sequence[tuple[str, float]] = ()
    #: The waiting and the restarting threshold by member; the name "" stands for all.
    wait: Mapping[str, float] = field(default_factory=dict)
    restart: Mapping[str, float] = field(default_factory=dict)
    extractor: str | None = None


class Planner:
    """Chooses the portfolio at once, and computes its schedule while the search runs."""

    def __init__(self, instance: Instance, task: Task, options: Options) -> None:
        """Refuses whatever it can before the search begins."""
        if instance.problem is None:
            raise InputError("the mode 'sunny' needs a constraint problem, as it goes by its features")
        self._started, self._problem, self._options = time.monotonic(), instance.problem, options
        self.settings = settings = SunnySettings(**options.sunny)
        self.base = store.load(options.kb or store.DEFAULT_KNOWLEDGE_BASE)
        if options.strategies is None:
            options = replace(options, strategies=_default_members(self.base, instance, task, options))
        members = instance.portfolio(options, task)
        self.names = [member.name for member in members]
        restarts = self._by_index(settings.restart)
        self.members = tuple(_tuned(m, restarts.get(at), options.free_search) for at, m in enumerate(members))
        self.presolve = [Turn(self._index(name), seconds) for name, seconds in settings.presolve]
        self.mode = Sunny(options.alpha, self.presolve, self._by_index(settings.wait), options.time_limit)
        check_selector(settings.selector)
        check_backup(settings.backup, [name for name in self.names if name in self.base.members])
        #: With a core for every member there is nothing to predict.
        self.predicts = len(members) > options.workers
        self._extract = self._extractor()

    def forecast(self) -> Forecast:
        from bobpy.selection.forecast import Forecast

        features = self._extract(self._problem)
        if features.keys().isdisjoint(self.base.feature_names):
            raise InputError("the extractor gives none of its features", self.base.source)
        left = self._options.time_limit
        if left is not None:
            presolving = sum(turn.seconds for turn in self.presolve) / self._options.workers
            passed = 0 if self._options.deterministic else time.monotonic() - self._started
            left = max(left - max(passed, presolving), left / 10, 0.001)
        return Forecast(self.base, self.names, self._problem.goal != "satisfy", features, left, self.settings)

    def _extractor(self) -> extractors.Extractor:
        base, groups = self.base, extractors.groups_with(self.base.feature_names)
        if self.predicts and set(self.names).isdisjoint(base.members):
            cause = f"it has no run of any member of the portfolio, only of {', '.join(base.members)}"
            raise InputError(f"{cause}; 'bobpy train' makes one that has", base.source)
        if self.settings.extractor is not None:
            return extractors.from_file(self.settings.extractor)
        if self.predicts and not groups:
            raise InputError("its features are not bobpy's; compute them with --extractor", base.source)
        return extractors.built_in(groups)

    def _index(self, name: str) -> int:
        if name not in self.names:
            raise InputError(unknown("member", name, self.names))
        return self.names.index(name)

    def _by_index(self, by_name: Mapping[str, float]) -> dict[int, float]:
        for_all = dict.fromkeys(range(len(self.names)), by_name[""]) if "" in by_name else {}
        return for_all | {self._index(name): seconds for name, seconds in by_name.items() if name}


def prepare(
    instance: Instance, task: Task, options: Options
) -> tuple[tuple[Strategy, ...], Sunny, Callable[[], Any] | None]:
    """The portfolio, the mode, and the slow function whose result is the mode's advice."""
    planner = Planner(instance, task, options)
    return planner.members, planner.mode, (lambda: planner.forecast().plan) if planner.predicts else None


def _default_members(base: KnowledgeBase, instance: Instance, task: Task, options: Options) -> list[Strategy]:
    """The knowledge base's own, less those that this run has no use for."""
    members: list[Strategy] = []
    for name in base.members:
        # A name in a data file must never be taken for a portfolio file, which would be run.
        if not re.fullmatch(r"[\w-]+", name):
            raise base.needs_portfolio(name)
        try:
            members += instance.portfolio(replace(options, strategies=[name], lns={}), task)
        except InputError as error:
            raise error if error.file else base.needs_portfolio(name) from None
    useful = [member for member in members if member.proves or task == "optimise"]
    free = [member for member in useful if not (options.free_search and member.name == "model")]
    return free if any(member.proves for member in free) else members


def _tuned(member: Strategy, restart: float | None, free_search: bool) -> Strategy:
    options = dict(member.options)
    if restart is not None and member.engine in ("cpsat", "external"):
        options["restart_after"] = restart
    if free_search and member.engine == "external":
        options.setdefault("ignore_annotations", True)
    return replace(member, options=options)


def explain(planner: Planner, cores: int) -> str:
    names = planner.names
    if not planner.predicts:
        return f"There is a core for every member, so all run from the start: {', '.join(names)}"
    forecast = planner.forecast()
    table, neighbours = forecast.table, forecast.first.neighbours
    lines = [f"pre-solving: {_turns(planner.presolve, names)}"] if planner.presolve else []
    titles = (
        f"first round, by {planner.settings.selector} from {len(table.instances)} instances:",
        "second round (each one after it is twice as long):",
    )
    for title, lanes in zip(titles, forecast.lanes(cores)):
        lines += [title, *(f"  core {core}: {_turns(lane, names)}" for core, lane in enumerate(lanes, 1))]
    if neighbours is not None:
        rows = [["distance", *table.members, "neighbour"]]
        for row, distance in zip(*neighbours):
            instance = table.instances[row]
            runs = (_outcome(instance.runs.get(member), table.limit) for member in table.members)
            rows.append(
                [
                    f"{distance:.2f}",
                    *runs,
                    printable(instance.name),
                ]
            )
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines.append("the neighbours, with seconds to close each or (the objective reached):")
        lines += ["  ".join(["", *map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    return "\n".join(lines)


def _turns(turns: Iterable[tuple[int, float]], names: Sequence[str]) -> str:
    return ", ".join(
        f"{names[member]} {seconds:.{3 if seconds < 100 else 6}g} s" for member, seconds in turns
    )


def _outcome(run: RecordedRun | None, limit: float) -> str:
    if run is not None and run.status == "closed" and run.time <= limit:
        return f"{run.time:.2f}"
    reached = [objective for at, objective in run.solutions if at <= limit] if run else []
    return f"({reached[-1]:.12g})" if reached else "-"
