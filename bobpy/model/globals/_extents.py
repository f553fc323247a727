"""Keeps tasks or boxes from overlapping along one axis."""

from __future__ import annotations

from typing import TYPE_CHECKING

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
