"""Runs members alone on instances, for a knowledge base."""

import contextlib
import time
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

from bobpy.engines import preload
from bobpy.errors import InputError, SolverError
from bobpy.formats.load import load
from bobpy.model.problem import Goal
from bobpy.run.options import Options
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.search.engine import Job
from bobpy.search.strategy import Strategy
from bobpy.selection.extractors import Extractor
from bobpy.selection.isolation import each_in_a_process
from bobpy.selection.knowledge import RecordedRun, Status
from bobpy.selection.sources import Source

#: A solution is not recorded if a better one follows before the time has grown by this factor.
_THINNING = 1.1


class Described(NamedTuple):
    """The first news of a training instance: its goal and its features."""

    goal: Goal
    features: dict[str, float]


class Measured(NamedTuple):
    """The news that one strategy's run on a training instance has ended."""

    member: str
    run: RecordedRun
    notes: tuple[str, ...] = ()


#: An instance is described first. An error ends it.
News = Described | Measured | InputError


def record(
    work: Sequence[tuple[Source, Sequence[Strategy]]], extract: Extractor, options: Options, at_a_time: int
) -> Generator[tuple[int, News], None, None]:
    """News of each instance, with its index in `work`. Closing the iterator ends the runs under way."""

    def run_all(index: int) -> Iterator[News]:
        source, members = work[index]
        instance = ProblemInstance(load(*source))
        yield Described(instance.problem.goal, extract(instance.problem))
        for member in members:
            yield measure(instance, member, options)

    # Otherwise the first member to run on each instance would pay for the import.
    preload(Job(None, "decide", tuple(member for _, members in work for member in members)))
    return each_in_a_process([source for source, _ in work], run_all, at_a_time)


def measure(instance: ProblemInstance, member: Strategy, options: Options) -> Measured:
    """The clock starts once the problem is read and simplified, as a schedule's does."""
    limit = options.time_limit or 0.0
    if not (member.proves or instance.optimises):
        return Measured(member.name, RecordedRun("failed", 0.0))
    options.strategies, started = member, time.monotonic()
    solutions: list[tuple[float, float]] = []
    try:
        session = Session(instance, "optimise" if instance.optimises else "decide", options, started)
        with contextlib.closing(session.batches()) as batches:
            for _ in batches:
                best = session.scheduler.state.incumbent
                objective = instance.objective(best.cost) if best and best.cost is not None else 0
                solutions.append((round(min(time.monotonic() - started, limit), 3), objective))
    except (InputError, SolverError) as error:
        return Measured(
            member.name, RecordedRun("failed", round(time.monotonic() - started, 3)), (str(error),)
        )
    result = session.result()
    closed = result.status in ("optimal", "unsatisfiable") or (result.count and not instance.optimises)
    status: Status = "closed" if closed else "failed" if session.scheduler.ending else "open"
    ended = max([round(result.statistics.solve_time, 3), *(at for at, _ in solutions[-1:])])
    run = RecordedRun(status, limit if status == "open" else min(ended, limit), _thinned(solutions))
    return Measured(member.name, run, result.notes)


def _thinned(solutions: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    kept = solutions[:1]
    for solution in solutions[1:]:
        if len(kept) > 1 and solution[0] <= _THINNING * kept[-2][0]:
            kept.pop()
        kept.append(solution)
    return tuple(kept)
