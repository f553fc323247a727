"""`cumulative(starts, durations, demands, capacity)`: the tasks that run at one time fit the capacity."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import (
    NATURALS,
    Global,
    Ints,
    same_length,
)
from bobpy.model.globals.disjunctive import ends_by

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


#: Checking a resource at every time propagates better than checking it where tasks start. It is chosen
#: while it takes no more (task, time) pairs than this, or than there are pairs of tasks.
TIME_INDEXED_LIMIT = 20_000


class _Task(NamedTuple):
    start: int
    duration: int
    demand: int
    #: The times at which it may be running.
    window: range


def _holds(starts: Ints, durations: Ints, demands: Ints, capacity: int) -> bool:
    if any(value < 0 for value in (*durations, *demands)) or (len(starts) > 0 and capacity < 0):
        return False
    tasks = [task for task in zip(starts, durations, demands) if task[1] > 0]
    changes = [(start, demand) for start, _, demand in tasks]
    changes += [(start + duration, -demand) for start, duration, demand in tasks]
    load = 0
    for _, change in sorted(changes):
        load += change
        if load > capacity:
            return False
    return True


def _decompose(builder: Builder, starts: Ints, durations: Ints, demands: Ints, capacity: int) -> None:
    if not starts:
        return
    for variable in (*durations, *demands, capacity):
        builder.restrict(variable, NATURALS)
    domains = builder.domains
    tasks = [
        _Task(start, duration, demand, range(domains[start].min, domains[start].max + domains[duration].max))
        for start, duration, demand in zip(starts, durations, demands)
        if domains[duration].max > 0 and domains[demand].max > 0
    ]
    cells = sum(task.window.stop - task.window.start for task in tasks)
    by_time = cells <= max(TIME_INDEXED_LIMIT, len(tasks) ** 2)
    (_at_every_time if by_time else _at_every_start)(builder, tasks, capacity)


def _at_every_time(builder: Builder, tasks: list[_Task], capacity: int) -> None:
    candidates = defaultdict(list)
    for task in tasks:
        for time in task.window:
            candidates[time].append(task)
    for time, present in candidates.items():
        if _may_overload(builder, present, capacity):
            _limit_load(builder, [(task, _runs_at(builder, task, time)) for task in present], capacity)


def _runs_at(builder: Builder, task: _Task, time: int) -> int:
    lengths = builder.domains[task.duration]
    near = builder.within(task.start, Domain.range(time - lengths.max + 1, time))
    if lengths.fixed:
        return near
    return builder.all_of((near, builder.test([(-1, task.start), (-1, task.duration)], "le", -time - 1)))


def _at_every_start(builder: Builder, tasks: list[_Task], capacity: int) -> None:
    for task in tasks:
        times = builder.domains[task.start]
        present = [
            other for other in tasks if other.window.start <= times.max and times.min < other.window.stop
        ]
        if _may_overload(builder, present, capacity):
            _limit_load(
                builder, [(other, _covers(builder, other, task.start)) for other in present], capacity
            )


def _covers(builder: Builder, task: _Task, time: int) -> int:
    """The literal for: the task runs at the time that a variable holds."""
    if task.start == time:
        return ~builder.equals(task.duration, 0)
    begun = builder.test([(1, task.start), (-1, time)], "le", 0)
    return builder.all_of((begun, ~ends_by(builder, (task.start, task.duration), time)))


def _may_overload(builder: Builder, tasks: list[_Task], capacity: int) -> bool:
    return sum(builder.domains[task.demand].max for task in tasks) > builder.domains[capacity].min


def _limit_load(builder: Builder, running: Iterable[tuple[_Task, int]], capacity: int) -> None:
    """The demands of the tasks whose literal holds add up to no more than the capacity."""
    terms, room = [(-1, capacity)], 0
    for task, literal in running:
        amounts = builder.domains[task.demand]
        if not amounts.fixed:
            used = Domain.range(0, amounts.max)
            terms.append((1, builder.result("times", builder.as_variable(literal), task.demand, domain=used)))
        elif literal >= 0:
            terms.append((amounts.min, literal))
        else:
            terms.append((-amounts.min, ~literal))
            room -= amounts.min
    builder.linear(terms, "le", room)


DEFINED = [Global("cumulative", "IIIi", _holds, _decompose, same_length(0, 1, 2))]
