"""Puts the traces of a search that was resumed end to end."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from bobpy.formats.text import FilePath
from bobpy.report.reader import Found, Trace, read_trace


def read_searches(paths: Iterable[FilePath]) -> list[Trace]:
    """A trace for each search. Two runs that went on from the same checkpoint are compared instead."""
    searches: defaultdict[object, list[Trace]] = defaultdict(list)
    for number, trace in enumerate(map(read_trace, paths)):
        searches[trace.search or number].append(trace)
    traces = []
    for runs in searches.values():
        is_chain = len({min(run.runs) for run in runs}) == len(runs) > 1
        traces += [_chained(sorted(runs, key=lambda run: min(run.runs)))] if is_chain else runs
    return traces


def _chained(runs: Sequence[Trace]) -> Trace:
    """The time between two runs is left out."""
    names = list(dict.fromkeys(name for run in runs for name in run.strategies))
    widest, available = max(runs, key=lambda run: run.cores), sum(run.core_seconds for run in runs)
    whole = Trace(runs[-1].name, runs[-1].source, runs[-1].mode, runs[-1].simulated, widest.cores, names)
    whole.hosts, whole.search = widest.hosts, runs[-1].search
    whole.recorded_idle = sum(run.idle_percent * run.core_seconds for run in runs) / (available or 1)
    places = {name: place for place, name in enumerate(names)}
    for run in runs:
        _append(whole, run, [places[name] for name in run.strategies])
    return whole


def _append(whole: Trace, run: Trace, places: Sequence[int]) -> None:
    start = whole.runs[min(run.runs)] = whole.seconds
    whole.spans += [replace(s, strategy=places[s.strategy], start=start + s.start) for s in run.spans]
    for at, objective, finder in run.solutions:
        # A run begins with the checkpoint's solution, which the run before it has found.
        if finder is not None or not whole.solutions or objective != whole.solutions[-1].objective:
            whole.solutions.append(Found(start + at, objective, None if finder is None else places[finder]))
    whole.bounds += [(start + at, bound) for at, bound in run.bounds]
    whole.deaths += [(start + at, core) for at, core in run.deaths]
    whole.proved |= {places[strategy]: bound for strategy, bound in run.proved.items()}
    whole.seconds += run.seconds
    whole.outcome, whole.status, whole.objective, whole.bound = (
        run.outcome,
        run.status,
        run.objective,
        run.bound,
    )
    if run.winner is not None:
        whole.winner = places[run.winner]
