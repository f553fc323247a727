"""`disjunctive(starts, durations)`: no two tasks overlap. `disjunctive_strict` includes empty tasks."""

from __future__ import annotations

from functools import partial
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

from bobpy.model.globals._definition import (
    NATURALS,
    Global,
    Ints,
    same_length,
)

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


#: The variables for where something starts and how long it is.
Extent = tuple[int, int]


def apart(start: int, length: int, other_start: int, other_length: int) -> bool:
    return start + length <= other_start or other_start + other_length <= start


def separate(builder: Builder, orders: list[tuple[Extent, Extent]], excuses: list[int]) -> None:
    """In one of the `orders` the first extent ends before the second starts, or else an excuse holds."""
    domains = builder.domains
    if any(domains[s].max + domains[d].max <= domains[later].min for (s, d), (later, _) in orders):
        return
    ways = [
        ends_by(builder, (s, d), later)
        for (s, d), (later, _) in orders
        if domains[s].min + domains[d].min <= domains[later].max
    ]
    builder.clause(*ways, *excuses)


def ends_by(builder: Builder, extent: Extent, time: int) -> int:
    start, length = extent
    if builder.domains[length].fixed:
        return builder.test([(1, start), (-1, time)], "le", -builder.domains[length].min)
    return builder.test([(1, start), (1, length), (-1, time)], "le", 0)


def _holds_strictly(starts: Ints, durations: Ints) -> bool:
    neighbours = pairwise(sorted(zip(starts, durations)))
    return all(duration >= 0 for duration in durations) and all(apart(*a, *b) for a, b in neighbours)


def _holds(starts: Ints, durations: Ints) -> bool:
    lasting = [at for at, duration in enumerate(durations) if duration]
    return _holds_strictly([starts[at] for at in lasting], [durations[at] for at in lasting])


def _decompose(builder: Builder, starts: Ints, durations: Ints, strict: bool) -> None:
    for duration in durations:
        builder.restrict(duration, NATURALS)
    for a, b in combinations(zip(starts, durations), 2):
        empty = [builder.equals(d, 0) for _, d in (a, b) if not strict and 0 in builder.domains[d]]
        separate(builder, [(a, b), (b, a)], empty)


DEFINED = [
    Global(name, "II", holds, partial(_decompose, strict=strict), same_length(0, 1))
    for name, holds, strict in (("disjunctive", _holds, False), ("disjunctive_strict", _holds_strictly, True))
]
