"""Sets of integers, held as ranges so that a wide one costs no more than a narrow one."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator

#: Stands for "no bound". It is far beyond any integer that a problem may hold.
INFINITY = 1 << 200

Span = tuple[int, int]


class Domain:
    """An immutable set of integers: sorted, inclusive `spans` with a gap between each two."""

    __slots__ = ("max", "min", "spans")

    def __init__(self, spans: tuple[Span, ...] = ()) -> None:
        self.spans = spans
        self.min, self.max = (spans[0][0], spans[-1][1]) if spans else (1, 0)

    @staticmethod
    def range(low: int, high: int) -> Domain:
        return Domain(((low, high),)) if low <= high else EMPTY

    @staticmethod
    def of(values: Iterable[int]) -> Domain:
        members = set(values)
        starts = sorted([value for value in members if value - 1 not in members])
        ends = sorted([value for value in members if value + 1 not in members])
        return Domain(tuple(zip(starts, ends)))

    @staticmethod
    def covering(spans: Iterable[Span]) -> Domain:
        """The union of ranges that may overlap, be empty or come in any order."""
        merged: list[Span] = []
        for low, high in sorted(spans):
            if low > high:
                continue
            if merged and low <= merged[-1][1] + 1:
                merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
            else:
                merged.append((low, high))
        return Domain(tuple(merged))

    @property
    def size(self) -> int:
        return sum(high - low + 1 for low, high in self.spans)

    @property
    def fixed(self) -> bool:
        return self.min == self.max

    @property
    def bounded(self) -> bool:
        return self.min > -INFINITY and self.max < INFINITY

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __contains__(self, value: int) -> bool:
        if not self.min <= value <= self.max:
            return False
        spans = self.spans
        return len(spans) == 1 or value <= spans[bisect_right(spans, (value, INFINITY)) - 1][1]

    def __iter__(self) -> Iterator[int]:
        for low, high in self.spans:
            yield from range(low, high + 1)

    def __and__(self, other: Domain) -> Domain:
        if len(other.spans) == 1 and other.min <= self.min and self.max <= other.max:
            return self
        ours, theirs, common = self.spans, other.spans, []
        i = j = 0
        while i < len(ours) and j < len(theirs):
            low, high = max(ours[i][0], theirs[j][0]), min(ours[i][1], theirs[j][1])
            if low <= high:
                common.append((low, high))
            if ours[i][1] < theirs[j][1]:
                i += 1
            else:
                j += 1
        return Domain(tuple(common))

    def __or__(self, other: Domain) -> Domain:
        return Domain.covering(self.spans + other.spans)

    def __invert__(self) -> Domain:
        starts = [-INFINITY, *(high + 1 for _, high in self.spans)]
        ends = [*(low - 1 for low, _ in self.spans), INFINITY]
        return Domain(tuple((low, high) for low, high in zip(starts, ends) if low <= high))

    def __sub__(self, other: Domain) -> Domain:
        return self & ~other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Domain) and self.spans == other.spans

    def __hash__(self) -> int:
        return hash(self.spans)

    def __reduce__(self) -> tuple[type[Domain], tuple[tuple[Span, ...]]]:
        return Domain, (self.spans,)

    def __repr__(self) -> str:
        parts = (str(low) if low == high else f"{low}..{high}" for low, high in self.spans)
        return "{" + ",".join(parts) + "}"


EMPTY = Domain()
BOOLEAN = Domain(((0, 1),))
INTEGERS = Domain(((-INFINITY, INFINITY),))
