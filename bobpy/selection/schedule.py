"""Schedules, how the paper spreads one over several cores, and what every selector provides."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from bobpy.selection.metrics import Floats
from bobpy.selection.neighbours import Neighbours

#: What one core runs, in order: a member and its seconds. A member that comes again is resumed.
Lane = list[tuple[int, float]]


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
