"""Schedules: what every selector provides, how one is spread over cores, and what it would have done."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from bobpy.selection.knowledge import RecordedRun
from bobpy.selection.metrics import Floats
from bobpy.selection.neighbours import Neighbours

#: What one core runs, in order: a member and its seconds. A member that comes again is resumed.
Lane = list[tuple[int, float]]
#: Seconds are added up in floating point; a run that ends with its turn must still count.
_SLACK = 1e-9


class SelectorAdvice(NamedTuple):
    """What a selector says of one instance, from which a schedule for any number of cores follows."""

    #: The lanes for a number of cores. No member is in two of them.
    lanes: Callable[[int], list[Lane]]
    #: All members, the most promising first.
    ranking: list[int]
    #: The instances that the advice rests on, if it rests on a few.
    neighbours: Neighbours | None = None


class Selector(Protocol):
    """Made as `Selector(table, k, backup)`; it sees nothing but that table of training instances."""

    def advise(self, features: Floats) -> Iterator[SelectorAdvice]:
        """Advice for each row of unscaled features."""


def parallelise(schedule: Lane, cores: int, ranking: Sequence[int]) -> list[Lane]:
    """The members with the most time get a core each; the rest keep their order on the last core,
    widened to fill it. Cores that are left over go to the best members outside the schedule.
    """
    limit = sum(seconds for _, seconds in schedule)
    scheduled = [member for member, _ in sorted(schedule, key=lambda turn: -turn[1])]
    if len(scheduled) <= cores:
        members = scheduled + [member for member in ranking if member not in scheduled]
        return [[(member, limit)] for member in members[:cores]]
    alone = scheduled[: cores - 1]
    rest = [turn for turn in schedule if turn[0] not in alone]
    return [*([(member, limit)] for member in alone), stretch(rest, limit)]


def stretch(lane: Lane, length: float) -> Lane:
    total = sum(seconds for _, seconds in lane)
    return [(member, seconds / total * length) for member, seconds in lane]


def replay(
    lanes: Sequence[Lane], runs: Sequence[RecordedRun | None], reserve: Sequence[int], limit: float
) -> RecordedRun:
    """A member that fails hands its core to the next turn. The time that this frees goes to the first member
    of `reserve` that has not failed and is not on another core.

    Switching costs nothing here and members share no bounds; a live run differs in both.
    """
    closed_at = math.inf
    solutions: list[tuple[float, float]] = []
    lane_of = {member: number for number, lane in enumerate(lanes) for member, _ in lane}
    for number, lane in enumerate(lanes):
        clock, spent, failed = 0.0, dict[int, float](), set[int]()
        for position, (member, seconds) in enumerate([*lane, *((member, limit) for member in reserve)]):
            if position >= len(lane) and not failed:
                break
            if clock >= min(limit, closed_at):
                break
            if member in failed or lane_of.setdefault(member, number) != number:
                continue
            run, before = runs[member] or RecordedRun("open", limit), spent.get(member, 0.0)
            after = before + min(seconds, limit - clock)
            fresh = -1.0 if member not in spent else before
            solutions += [(clock + at - before, to) for at, to in run.solutions if fresh < at <= after]
            if run.status != "open" and run.time <= after + _SLACK:
                after = run.time
                if run.status == "closed":
                    closed_at = min(closed_at, clock + after - before, limit)
                    break
                failed.add(member)
            clock += after - before
            spent[member] = after
    if closed_at == math.inf:
        return RecordedRun("open", limit, tuple(sorted(solutions)))
    return RecordedRun("closed", closed_at, tuple(sorted(pair for pair in solutions if pair[0] <= closed_at)))
