"""CP-SAT's intervals, and the constraints over them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.cpsat.writer import Ints, ProblemWriter


class _Task(NamedTuple):
    start: int
    size: int
    #: The literals under which it counts.
    present: Ints


class Scheduling:
    """A method for each kind of constraint, with its message and the literals that enforce it."""

    def __init__(self, writer: ProblemWriter, constraints: Sequence[Any]) -> None:
        self._writer, self._constraints = writer, constraints

    def interval(self, message: Any, when: Ints) -> None:
        writer, weights, offset = self._writer, dict[int, int](), 0
        for sign, part in ((1, message.start), (1, message.size), (-1, message.end)):
            offset += sign * part.offset
            for weight, variable in zip(*writer.terms(part)):
                weights[variable] = weights.get(variable, 0) + sign * weight
        if offset or any(weights.values()):
            writer.linear(tuple(weights.values()), tuple(weights), (-offset, -offset), when)
        if writer.domain(size := writer.expression(message.size)).min < 0:
            writer.require(when, "int_ge", size, writer.constant(0))

    def no_overlap(self, message: Any, when: Ints) -> None:
        writer, tasks = self._writer, self._tasks(message.intervals, when)
        if any(task.present for task in tasks) and all(writer.domain(task.size).min > 0 for task in tasks):
            sizes = tuple(writer.choose(task.present, task.size, writer.constant(0)) for task in tasks)
            writer.post("disjunctive", tuple(task.start for task in tasks), sizes)
        else:  # An interval of size 0 may not lie inside another.
            writer.post("disjunctive_strict", *self._absent_ones_apart(tasks))

    def no_overlap_2d(self, message: Any, when: Ints) -> None:
        across, up = self._tasks(message.x_intervals, when), self._tasks(message.y_intervals, ())
        across = [x._replace(present=(*x.present, *y.present)) for x, y in zip(across, up)]
        xs, widths = self._absent_ones_apart(across)
        heights = tuple(self._size(y._replace(present=x.present)) for x, y in zip(across, up))
        self._writer.post("diffn", xs, tuple(y.start for y in up), widths, heights)

    def cumulative(self, message: Any, when: Ints) -> None:
        writer, tasks = self._writer, self._tasks(message.intervals, when)
        none, capacity = writer.constant(0), writer.expression(message.capacity)
        writer.require(when, "int_ge", capacity, none)
        demands = [
            writer.choose(t.present, writer.expression(d), none) for t, d in zip(tasks, message.demands)
        ]
        columns = [task.start for task in tasks], map(self._size, tasks), demands
        writer.post("cumulative", *map(tuple, columns), writer.choose(when, capacity, none))

    def reservoir(self, message: Any, when: Ints) -> None:
        """The level plus all the falls is the rises so far plus the falls to come, which is a load."""
        writer, times = self._writer, list(map(self._writer.expression, message.time_exprs))
        if not times:
            return
        none, actives = writer.constant(0), [(literal,) for literal in message.active_literals]
        changes = [
            writer.choose((*when, *active), writer.expression(change), none)
            for change, active in zip(message.level_changes, actives or [()] * len(times))
        ]
        first, last = min(writer.domain(t).min for t in times), max(writer.domain(t).max for t in times)
        for sign, limit in ((1, message.max_level), (-1, -message.min_level)):
            if limit >= sum(
                max(0, sign * writer.domain(c).min, sign * writer.domain(c).max) for c in changes
            ):
                continue
            rises = [(t, part) for t, c in zip(times, changes) if (part := self._part(c, sign)) != none]
            falls = [(t, part) for t, c in zip(times, changes) if (part := self._part(c, -sign)) != none]
            tasks = [(t, writer.sum((-1,), (t,), last + 1), rise) for t, rise in rises]
            tasks += [(writer.constant(first), writer.sum((1,), (t,), -first), fall) for t, fall in falls]
            capacity = writer.sum([1] * len(falls), [fall for _, fall in falls], limit)
            writer.post("cumulative", *zip(*tasks), capacity)

    def _part(self, change: int, sign: int) -> int:
        """How far it goes in this direction, or 0."""
        writer = self._writer
        low, high = sorted((sign * writer.domain(change).min, sign * writer.domain(change).max))
        if high <= 0 or low == high:
            return writer.constant(max(high, 0))
        signed = writer.sum((sign,), (change,))
        return signed if low >= 0 else writer.result("int_max", signed, writer.constant(0))

    def _tasks(self, indices: Ints, when: Ints) -> list[_Task]:
        tasks, expression = [], self._writer.expression
        for index in indices:
            constraint = self._constraints[index]
            if constraint.WhichOneof("constraint") != "interval":
                raise InputError(f"constraint {index} is used as an interval, but is none")
            start, size = expression(constraint.interval.start), expression(constraint.interval.size)
            tasks.append(_Task(start, size, (*when, *constraint.enforcement_literal)))
        return tasks

    def _size(self, task: _Task) -> int:
        """That of an absent interval could be negative."""
        writer = self._writer
        negative = writer.domain(task.size).min < 0
        return writer.choose(task.present, task.size, writer.constant(0)) if negative else task.size

    def _absent_ones_apart(self, tasks: list[_Task]) -> tuple[Ints, Ints]:
        """Starts and sizes. Each absent task goes to a place of its own, after all the others."""
        writer, starts, sizes = self._writer, [], tuple(map(self._size, tasks))
        free = max(
            (writer.domain(t.start).max + writer.domain(s).max for t, s in zip(tasks, sizes)), default=0
        )
        for task, size in zip(tasks, sizes):
            starts.append(writer.choose(task.present, task.start, writer.constant(free)))
            free += max(writer.domain(size).max, 0) * bool(task.present)
        return tuple(starts), sizes
